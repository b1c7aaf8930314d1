"""A folder as an output: replaced in one step, and never at the cost of someone else's file.

Where the system cannot exchange two folders, as outside Linux, the output is briefly absent.
"""

import ctypes
import os
import re
import sys
from collections.abc import Iterable
from pathlib import Path

import pyarrow as pa

from jaxdiff.data.write import OutputPath, check_writable, local_path, read_metadata
from jaxdiff.errors import InputError

_AT_FDCWD, _RENAME_EXCHANGE = -100, 2


def is_folder(output: OutputPath) -> bool:
    """A path is a data set if it is a folder, ends in a slash, or has no suffix."""
    if str(output) == "-":
        return False
    place = local_path(output)
    return place.is_dir() or str(output).endswith(("/", os.sep)) or not Path(output).suffix


def check_folder(output: OutputPath, inputs: Iterable[object]) -> None:
    check_writable(output, inputs, folder=True)
    place = local_path(output)
    if not place.exists():
        return
    if os.path.ismount(place) or Path.cwd().is_relative_to(place):
        raise InputError(f"The folder {output} cannot be replaced whole; name a new one inside it.")
    entries = [entry for entry in place.iterdir() if not entry.name.startswith(".")]
    foreign = [entry for entry in entries if not _is_part(entry)]
    tables = [entry for entry in foreign if entry.suffix == ".parquet"]
    if tables or (foreign and foreign == entries):
        raise InputError(
            f"The folder {output} holds {(tables or foreign)[0].name}, which is no part of a "
            "jaxdiff result; name a new or empty folder, or a file."
        )


def swap_in(draft: Path, place: Path, workspace: Path) -> None:
    """Put the folder `draft` at `place`. Other people's files there stay there."""
    if not place.exists():
        draft.rename(place)
        return
    draft.chmod(place.stat().st_mode & 0o7777)
    # Not under drafts, which is deleted unseen: after the exchange this is the old folder.
    incoming = draft.rename(workspace / "incoming")
    if not _exchange(incoming, place):
        place.rename(workspace / "outgoing")
        incoming.rename(place)
    recover(place, workspace)


def recover(place: Path, workspace: Path) -> None:
    """Finish or undo a swap, however far it got."""
    if (workspace / "outgoing").is_dir() and not place.exists():
        (workspace / "outgoing").rename(place)
    for spare in (workspace / "incoming", workspace / "outgoing"):
        if not spare.is_dir():
            continue
        for entry in list(spare.iterdir()):
            if _is_part(entry):
                entry.unlink()
            else:
                place.mkdir(exist_ok=True)
                target = place / entry.name
                while target.exists():
                    target = target.with_name(f"{target.name}.kept")
                entry.rename(target)
        spare.rmdir()


def _is_part(entry: Path) -> bool:
    if not re.fullmatch(r"part-\d+\.parquet", entry.name):
        return False
    try:
        return read_metadata(entry) is not None
    except (OSError, pa.ArrowException):
        return False


def _exchange(one: Path, other: Path) -> bool:
    """Swap two folders atomically, where the system can."""
    rename = getattr(ctypes.CDLL(None), "renameat2", None) if sys.platform == "linux" else None
    if rename is None:
        return False
    return bool(rename(_AT_FDCWD, bytes(one), _AT_FDCWD, bytes(other), _RENAME_EXCHANGE) == 0)
