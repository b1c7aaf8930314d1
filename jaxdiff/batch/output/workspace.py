"""The hidden folder beside an output: its lock, its manifest and its unfinished work.

The output's folder needs atomic renames and file locks. NFS with locking, Lustre with `flock`,
CephFS and GPFS promise both, but only local disks have been tested. NFS with `nolock` or
`local_lock` and Lustre with `localflock` do not keep two machines from writing one output. On SMB,
a result that someone has open may not be replaced. Mounted buckets copy or refuse renames.
"""

import hashlib
import json
import os
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from jaxdiff.batch.output.checkpoints import dumps_checked, loads_checked
from jaxdiff.batch.output.folders import recover
from jaxdiff.data.write import OutputPath, local_path, replacing, unwritable
from jaxdiff.errors import InputError
from jaxdiff.options.types import Json
from jaxdiff.version import __version__

FORMAT = 3
"""The version of the manifest, and of the layout of the folder. 1 had no checksums."""
_WORK = re.compile(r"split|manifest\.json|(clean|done)-[0-9a-f]{16}")
_held: set["Workspace"] = set()


class UnusableManifestError(Exception):
    """Its text completes "The results were not used, as ..."."""


class Workspace:
    """`drafts` holds what is being written. All else is finished, and came there by a rename."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.drafts = folder / "drafts"

    def manifest(self) -> Json | None:
        """The manifest of an interrupted run; None if there was no such run."""
        try:
            text = (self.folder / "manifest.json").read_bytes()
        except FileNotFoundError:
            if any(self.folder.glob("done-*")):
                raise UnusableManifestError("its manifest was missing") from None
            return None
        if _stated_format(text) not in (None, FORMAT):
            raise UnusableManifestError("the format of its work folder had changed")
        if (saved := loads_checked(text)) is None:
            raise UnusableManifestError("its manifest was damaged")
        return saved

    def save(self, manifest: Json) -> None:
        stamped = manifest | {"format": FORMAT, "version": __version__}
        with replacing(self.folder / "manifest.json", self.drafts) as draft:
            draft.write_text(dumps_checked(stamped), "utf-8")

    def clear(self, keep: tuple[str, ...] = ()) -> None:
        """Delete jaxdiff's own finished work, but for these names."""
        # The manifest goes first, so that it never speaks for work that is half deleted.
        for entry in sorted(self.folder.iterdir(), key=Path.is_dir):
            if _WORK.fullmatch(entry.name) and entry.name not in keep:
                self.discard(entry)

    def discard(self, entry: Path) -> None:
        if not entry.is_dir():
            entry.unlink(missing_ok=True)
            return
        # Out of sight in one step: neither a kill nor a late task may leave half of it in use.
        trash = entry.rename(self.folder / f"trash-{os.urandom(8).hex()}")
        shutil.rmtree(trash, ignore_errors=True)

    def sweep(self) -> None:
        """Delete what no later run can use."""
        try:
            self.discard(self.drafts)
        except PermissionError:
            # Windows moves no folder in which a file is open.
            shutil.rmtree(self.drafts, ignore_errors=True)
        for trash in self.folder.glob("trash-" + "[0-9a-f]" * 16):
            shutil.rmtree(trash, ignore_errors=True)


@contextmanager
def claim(output: OutputPath) -> Iterator[Workspace]:
    """Hold an output against other runs. Its workspace outlives the run only if it has work."""
    if str(output) == "-":
        with tempfile.TemporaryDirectory(prefix="jaxdiff-", ignore_cleanup_errors=True) as name:
            space = Workspace(Path(name))
            space.drafts.mkdir()
            yield space
        return
    place = local_path(output)
    space = Workspace(place.with_name(f".{place.name[:200]}.jaxdiff"))
    lock = _lock(space, output)
    try:
        _held.add(space)
        try:
            recover(place, space.folder)
            space.sweep()
            space.drafts.mkdir(exist_ok=True)
        except OSError as error:
            raise unwritable(output, error) from error
        yield space
    finally:
        with suppress(OSError):
            recover(place, space.folder)
            space.sweep()
        _held.discard(space)
        with suppress(OSError):
            # While it is held, so that the next run makes and locks a file of its own.
            (space.folder / "lock").unlink()
        lock.release()
        with suppress(OSError):
            if os.name == "nt":
                (space.folder / "lock").unlink(missing_ok=True)
            space.folder.rmdir()


def abandon_claims() -> None:
    """Tidy up from another thread, in a process that is about to end without unwinding."""
    for space in list(_held):
        with suppress(OSError):
            space.sweep()
            (space.folder / "lock").unlink()
            space.folder.rmdir()


def fingerprint(*things: object) -> str:
    text = json.dumps([__version__, FORMAT, *things], sort_keys=True, default=str)
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def _lock(space: Workspace, output: OutputPath) -> FileLock:
    lock = FileLock(space.folder / "lock", timeout=0)
    try:
        space.folder.mkdir(exist_ok=True)
        lock.acquire()
    except (Timeout, FileNotFoundError):
        raise InputError(
            f"Another run is writing {output}; wait for it to end, or write elsewhere."
        ) from None
    except NotImplementedError:
        raise InputError(
            f"The file system of {output} has no locks; write to another, then copy the result."
        ) from None
    except OSError as error:
        raise unwritable(output, error) from error
    return lock


def _stated_format(manifest: bytes) -> object:
    try:
        return json.loads(manifest).get("format")
    except (ValueError, AttributeError):
        return None
