"""Which files of a listing are Parquet or Arrow parts, which are text, and which are damaged."""

import re
from dataclasses import dataclass
from pathlib import PurePosixPath

from jaxdiff.data.storage.faults import naming
from jaxdiff.data.storage.listing import Listing
from jaxdiff.errors import InputError

ARROW_STREAM = b"\xff\xff\xff\xff"
_MAGIC = {b"PAR1": "parquet", b"ARRO": "ipc"}
_SUFFIXES = {".parquet": "parquet", ".parq": "parquet", ".pq": "parquet"} | dict.fromkeys(
    (".arrow", ".feather", ".ipc"), "ipc"
)
_PACKED = r"(\.(gz|bz2|xz|zst|lz4|zip))?"
_CSV = re.compile(rf".*\.[ct]sv{_PACKED}", re.IGNORECASE)
_OTHER_TEXT = re.compile(rf"(?!readme|licen[cs]e)(.*\.(txt|dat)|[^.]*\d[^.]*){_PACKED}", re.I)
_PART = re.compile(
    r"(\d{5,}_\d+(_copy_\d+)?|part[-_]([mr]-)?\d+(-[0-9a-f-]+)?|\d{8}_\d{6}_\d{5}_[\w-]+"
    r"|(.*\D)?\d{4}_part_\d+)(\.(c\d+|snappy|gz|zstd?|lz4|[ct]sv))*"
)
"""As Hive, Spark, Trino and Redshift name their parts."""


@dataclass(frozen=True)
class FileKinds:
    columnar: dict[str, str]
    """The format of each Parquet or Arrow file: "parquet" or "ipc"."""
    text: list[str]
    other: list[str]


def sort_files(listing: Listing) -> FileKinds:
    """By content where that tells. A file that should be a Parquet or Arrow part is refused."""
    formats = {file: _format(listing, file) for file in listing.files}
    columnar = {file: form for file, form in formats.items() if form}
    names = {file: PurePosixPath(file).name for file in listing.files if file not in columnar}
    text = {file for file, name in names.items() if _CSV.fullmatch(name)}
    if not columnar and not text:
        text = {file for file, name in names.items() if _OTHER_TEXT.fullmatch(name)}
    other = [file for file in names if file not in text]
    shapes = {_shape(PurePosixPath(file).name) for file in columnar}
    for file in other if columnar else ():
        if _PART.fullmatch(names[file]) or _shape(names[file]) in shapes:
            raise damaged_part(listing, file)
    stems = {shape.partition(".")[0] for shape in shapes}
    for file in sorted(text) if columnar else ():
        named_so = _PART.fullmatch(names[file]) or _shape(names[file]).partition(".")[0] in stems
        if named_so and listing.system.get_file_info(file).size == 0:
            raise damaged_part(listing, file)
    return FileKinds(columnar, sorted(text), other)


def damaged_part(listing: Listing, file: str) -> InputError:
    empty = listing.system.get_file_info(file).size == 0
    state = "empty" if empty else "cut short, damaged, or of another format"
    return InputError(f"The part {file} is {state}: write it again, or remove it.")


def _format(listing: Listing, file: str) -> str | None:
    with naming(file), listing.system.open_input_file(file) as content:
        start = content.read(4)
        content.seek(max(0, content.size() - 6))
        end = content.read(6)
    if start == ARROW_STREAM and listing.base is None:
        return None
    # Text may begin with the same letters, but does not end with them too.
    if start in _MAGIC and start in end:
        return _MAGIC[start]
    name = PurePosixPath(file)
    half_there = start in (b"PAR1", ARROW_STREAM) or end.endswith((b"PAR1", b"ARROW1"))
    if listing.base is not None and half_there and not _CSV.fullmatch(name.name):
        raise damaged_part(listing, file)
    return _SUFFIXES.get(name.suffix.lower())


def _shape(name: str) -> str:
    """What the names of a table's parts have in common: all but their numbers and hashes."""
    return re.sub(r"[0-9a-f-]*\d[0-9a-f-]*", "#", name)
