"""The hidden folder beside an output: its lock, its manifest and its unfinished work."""

import hashlib
import json
import os
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from jaxdiff.batch.output.folders import recover
from jaxdiff.data.write import OutputPath, local_path, replacing, unwritable
from jaxdiff.errors import InputError
from jaxdiff.version import __version__

FORMAT = 1
"""The version of the manifest, and of the layout of the folder."""
_OWN = re.compile(r"drafts|split|manifest\.json|(clean|done)-[0-9a-f]{16}")


class Workspace:
    """`drafts` holds what is being written. All else is finished, and came there by a rename."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.drafts = folder / "drafts"

    def manifest(self) -> dict[str, Any] | None:
        """The manifest of an interrupted run; empty if it cannot be used."""
        try:
            saved = json.loads((self.folder / "manifest.json").read_text("utf-8"))
        except FileNotFoundError:
            return None
        except ValueError:
            return {}
        return saved if isinstance(saved, dict) and saved.get("format") == FORMAT else {}

    def save(self, manifest: dict[str, Any]) -> None:
        stamped = manifest | {"format": FORMAT, "version": __version__}
        self.write(self.folder / "manifest.json", json.dumps(stamped))

    def write(self, path: Path, text: str) -> None:
        with replacing(path, self.drafts) as draft:
            draft.write_text(text, "utf-8")

    def clear(self, keep: tuple[str, ...] = ()) -> None:
        """Delete jaxdiff's own work, but for these names."""
        # The manifest goes first, so that it never speaks for work that is half deleted.
        for entry in sorted(self.folder.iterdir(), key=Path.is_dir):
            if _OWN.fullmatch(entry.name) and entry.name not in keep:
                self.discard(entry)

    def discard(self, entry: Path) -> None:
        if not entry.is_dir():
            entry.unlink(missing_ok=True)
        elif entry == self.drafts:
            shutil.rmtree(entry, ignore_errors=True)
        else:
            # Out of sight in one step: a kill must not leave half of a finished thing.
            bin_ = self.drafts / f"{entry.name}-{os.urandom(4).hex()}"
            self.drafts.mkdir(exist_ok=True)
            entry.rename(bin_)
            shutil.rmtree(bin_, ignore_errors=True)


@contextmanager
def claim(output: OutputPath) -> Iterator[Workspace]:
    """Hold an output against other runs. Its workspace outlives the run only if it has work."""
    if str(output) == "-":
        with tempfile.TemporaryDirectory(prefix="jaxdiff-") as name:
            space = Workspace(Path(name))
            space.drafts.mkdir()
            yield space
        return
    place = local_path(output)
    space = Workspace(place.with_name(f".{place.name[:200]}.jaxdiff"))
    lock = FileLock(space.folder / "lock", timeout=0)
    try:
        space.folder.mkdir(exist_ok=True)
        lock.acquire()
    except (Timeout, FileNotFoundError):
        raise InputError(
            f"Another run is writing {output}; wait for it to end, or write elsewhere."
        ) from None
    except OSError as error:
        raise unwritable(output, error) from error
    try:
        recover(place, space.folder)
        space.discard(space.drafts)
        space.drafts.mkdir(exist_ok=True)
        yield space
    finally:
        with suppress(OSError):
            recover(place, space.folder)
            space.discard(space.drafts)
            # While it is held, so that the next run makes and locks a file of its own.
            (space.folder / "lock").unlink()
        lock.release()
        with suppress(OSError):
            if os.name == "nt":
                (space.folder / "lock").unlink(missing_ok=True)
            space.folder.rmdir()


@contextmanager
def committing(folder: Path, drafts: Path) -> Iterator[Path]:
    """A draft folder to fill, which then becomes `folder` in one step, unless that exists."""
    draft = new_draft(drafts)
    try:
        yield draft
        commit(draft, folder)
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def new_draft(drafts: Path) -> Path:
    draft = drafts / os.urandom(8).hex()
    draft.mkdir()
    return draft


def commit(draft: Path, folder: Path) -> None:
    for path in draft.iterdir():
        with path.open("r+b") as file:
            os.fsync(file.fileno())
    try:
        draft.rename(folder)
    except OSError:
        # Dask may run a task twice, and both results are the same.
        if not folder.is_dir():
            raise


def fingerprint(*things: Any) -> str:
    text = json.dumps([__version__, FORMAT, *things], sort_keys=True, default=str)
    return hashlib.sha256(text.encode()).hexdigest()[:16]
