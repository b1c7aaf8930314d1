"""The files that a path, a folder, a glob or a URL means."""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from fnmatch import fnmatch
from pathlib import Path
from urllib.parse import unquote

import pyarrow.fs as pafs

from jaxdiff.data.storage.faults import naming
from jaxdiff.data.storage.table_formats import refuse_logged_table
from jaxdiff.errors import InputError
from jaxdiff.options.types import FilePath

_WILDCARD = re.compile(r"[*?[]")
_HIVE_KEY = re.compile(r"([^=]+)=(.*)")
_HIVE_NULL = "__HIVE_DEFAULT_PARTITION__"
_MARKER = re.compile(r".*(_\$folder\$|\.crc)|Thumbs\.db|desktop\.ini")
"""What file systems and their tools leave beside data."""
_DATA_SUFFIX = re.compile(r"\.(parquet|parq|pq|arrow|feather|ipc|csv|tsv)(\.\w+)?$", re.IGNORECASE)


@dataclass(frozen=True)
class Listing:
    """Paths are absolute, with forward slashes on every system."""

    system: pafs.FileSystem
    files: list[str]
    base: str | None = None
    """The folder that was searched; None for a single file."""
    warnings: list[str] = field(default_factory=list)

    def name(self, file: str) -> str:
        """The path below the base."""
        return file if self.base is None else file[len(self.base) + 1 :]

    def hive_keys(self, file: str) -> dict[str, str | None]:
        """From the folders named `key=value` between the base and the file."""
        folders = [] if self.base is None else self.name(file).split("/")[:-1]
        pairs = filter(None, map(_HIVE_KEY.fullmatch, folders))
        return {unquote(p[1]): None if p[2] == _HIVE_NULL else unquote(p[2]) for p in pairs}


def locate(source: FilePath) -> tuple[pafs.FileSystem, str]:
    """The file system of a path or URL, and the path within it."""
    text = os.fspath(source)
    if re.match("https?://", text, re.IGNORECASE):
        raise InputError(f"Cannot read {text} over HTTP: download it, and give its path.")
    if re.match(r"[a-zA-Z][a-zA-Z0-9+]+://", text):
        with naming(text):
            return pafs.FileSystem.from_uri(text)
    if not text or "\0" in text:
        raise InputError(f"{text!r} is not a path: give the name of a file.")
    return pafs.LocalFileSystem(), Path(os.path.expanduser(text)).absolute().as_posix()  # noqa: PTH111


def list_files(source: FilePath) -> Listing:
    """A pipe or a device has no files. Names that start with `.` or `_` are left out."""
    system, path = locate(source)
    with naming(source):
        kind = system.get_file_info(path).type
        if kind == pafs.FileType.Directory:
            return _search(system, path.rstrip("/"), ["**", "*"], source)
        if kind != pafs.FileType.NotFound:
            return Listing(system, [path] if kind == pafs.FileType.File else [])
        if not _WILDCARD.search(path):
            raise InputError(f"There is no file {source}: check the path.")
        return _search(system, *_split_glob(system, path), source)


def left_out(names: list[str], reason: str) -> list[str]:
    """A warning that names the first few, or none if there are no names."""
    more = f" and {len(names) - 3:,} more" if len(names) > 3 else ""
    return [f"Left out {', '.join(names[:3])}{more}: {reason}."] if names else []


def _split_glob(system: pafs.FileSystem, path: str) -> tuple[str, list[str]]:
    """The folder to search, whose own name may hold brackets, and a pattern for each level."""
    base, *pattern = path.rstrip("/").split("/")
    while len(pattern) > 1 and (
        not _WILDCARD.search(pattern[0]) or _is_folder(system, f"{base}/{pattern[0]}")
    ):
        base = f"{base}/{pattern.pop(0)}"
    return base, [*pattern, "*"] if pattern[-1] == "**" else pattern


def _is_folder(system: pafs.FileSystem, path: str) -> bool:
    return bool(system.get_file_info(path or "/").type == pafs.FileType.Directory)


def _search(system: pafs.FileSystem, base: str, pattern: list[str], source: FilePath) -> Listing:
    if not _is_folder(system, base):
        raise InputError(f"No file matches {source}: check the path.")
    below = sorted(_walk(system, base, pattern))
    matched = [names for names in below if _matches(names, pattern)]
    in_folders = [names for names in below if _matches(names, [*pattern, "*", "**"])]
    warnings = []
    if not any(_is_visible(names, pattern) for names in matched):
        matched += [names for names in in_folders if not _matches(names, pattern)]
    elif "**" not in pattern:
        folders = {names[: len(pattern)] for names in in_folders if _is_visible(names, pattern)}
        warnings = left_out(sorted(map("/".join, folders)), "the glob matches files and folders")
    visible = [names for names in matched if _is_visible(names, pattern)]
    refuse_logged_table(system, base, visible)
    hidden = ["/".join(n) for n in matched if not _is_visible(n, pattern) and _may_be_data(n)]
    warnings += left_out(hidden, "a name that starts with _ marks unfinished or auxiliary files")
    files = ["/".join((base, *names)) for names in visible if not _MARKER.fullmatch(names[-1])]
    if not files:
        whole = pattern == ["**", "*"]
        cause = f"There are no data files in {source}" if whole else f"No file matches {source}"
        raise InputError(f"{cause}: check the path.")
    if isinstance(system, pafs.LocalFileSystem):
        for file in files:
            _refuse_unless_file(Path(file))
    return Listing(system, files, base, warnings)


def _refuse_unless_file(path: Path) -> None:
    if path.is_symlink() and not path.exists():
        raise InputError(
            f"{path} is a link to {path.readlink()}, which is not there: restore that, "
            "or remove the link."
        )
    if not path.is_file():
        raise InputError(f"{path} is no ordinary file: move it away from the data.")


def _walk(system: pafs.FileSystem, base: str, pattern: list[str]) -> Iterator[tuple[str, ...]]:
    """Each file that may match, as its names below the base. A broken link counts as a file."""
    if not isinstance(system, pafs.LocalFileSystem):
        for info in system.get_file_info(pafs.FileSelector(base, recursive=True)):
            if info.is_file:
                yield tuple(info.path[len(base) + 1 :].split("/"))
        return
    # Both pyarrow and `glob` pass over broken links, and `glob` over unreadable folders.
    folders: list[tuple[tuple[str, ...], tuple[Path, ...]]] = [((), ())]
    while folders:
        names, ancestors = folders.pop()
        folder = Path(f"{base}/", *names).resolve()
        if folder in ancestors:
            continue
        with os.scandir(folder) as entries:
            for entry in entries:
                inner = (*names, entry.name)
                if not entry.is_dir():
                    yield inner
                elif _may_hold_matches(inner, pattern):
                    folders.append((inner, (*ancestors, folder)))


def _may_hold_matches(names: tuple[str, ...], pattern: list[str]) -> bool:
    if names[-1].startswith(".") and not _is_spelt_out(names[-1], pattern):
        return False
    fixed = pattern[: pattern.index("**")] if "**" in pattern else pattern
    return all(map(fnmatch, names, fixed))


def _matches(names: tuple[str, ...], pattern: list[str]) -> bool:
    if not pattern:
        return not names
    if pattern[0] == "**":
        return any(_matches(names[skip:], pattern[1:]) for skip in range(len(names) + 1))
    return bool(names) and fnmatch(names[0], pattern[0]) and _matches(names[1:], pattern[1:])


def _is_visible(names: tuple[str, ...], pattern: list[str]) -> bool:
    return all(
        name[:1] not in "._" or _is_spelt_out(name, pattern) or (name[0] == "_" and "=" in name)
        for name in names
        if name
    )


def _is_spelt_out(name: str, pattern: list[str]) -> bool:
    return any(level[:1] == name[0] and fnmatch(name, level) for level in pattern)


def _may_be_data(names: tuple[str, ...]) -> bool:
    if any(name.startswith(".") for name in names):
        return False
    return "_temporary" in names or bool(_DATA_SUFFIX.search(names[-1]))
