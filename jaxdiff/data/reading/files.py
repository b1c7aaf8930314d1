"""A file, a folder of text files or standard input, unpacked and told apart by its content."""

import io
import lzma
import os
import sys
import zipfile
import zlib
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.fs as pafs

from jaxdiff.data.reading.cells import Remarks, counted, listed
from jaxdiff.data.reading.datasets import columns_to_drop, differing_columns, pass_on
from jaxdiff.data.reading.delimited import read_delimited
from jaxdiff.data.reading.workbook import read_sheets
from jaxdiff.data.storage.faults import naming, retrying
from jaxdiff.data.storage.file_kinds import ARROW_STREAM, sort_files
from jaxdiff.data.storage.listing import Listing, left_out, list_files, locate
from jaxdiff.data.storage.text_parts import TextPart, joined_grid, unshared_columns
from jaxdiff.errors import InputError
from jaxdiff.options.reading import ReadOptions

_CODECS = {b"\x1f\x8b": "gzip", b"BZh": "bz2", b"\x28\xb5\x2f\xfd": "zstd", b'\x04"M\x18': "lz4"}
_ZIP, _OLD_EXCEL, _XZ = b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\xfd7zXZ"
_MAX_BYTES = 2**31 - 1


@dataclass(frozen=True)
class Grids:
    """The cells of a file by sheet; a text file has one, with no name."""

    name: str
    sheets: dict[str, pd.DataFrame]
    likely_decimal: str | None = None


def _bytes(source: str | os.PathLike[str], name: str) -> bytes:
    if source == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError("Nothing is piped to standard input: pipe a table, or give a path.")
        return (
            sys.stdin.buffer.read() if hasattr(sys.stdin, "buffer") else sys.stdin.read().encode()
        )
    return retrying(partial(_stored_bytes, *locate(source), name))


def _stored_bytes(system: pafs.FileSystem, path: str, name: str) -> bytes:
    with naming(name):
        if isinstance(system, pafs.LocalFileSystem):
            return Path(path).read_bytes()
        with system.open_input_stream(path, compression=None) as stream:
            return stream.read()


def _from_zip(data: bytes, name: str) -> io.BufferedIOBase | None:
    """The one data file in an archive, or None if the archive is a workbook."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    names = archive.namelist()
    if "[Content_Types].xml" in names or "content.xml" in names:
        return None
    skipped = (".", "__macosx", "metadata", "readme", "license")
    members = [
        member
        for member in names
        if not member.endswith("/")
        and not any(part.lower().startswith(skipped) for part in member.split("/"))
    ]
    if len(members) != 1:
        raise InputError(f"{name} holds {listed(names)}: unpack it, and give the file to read.")
    return archive.open(members[0])  # type: ignore[return-value]


def _unpacked(data: bytes, name: str) -> bytes:
    try:
        if codec := next((c for magic, c in _CODECS.items() if data.startswith(magic)), None):
            stream = pa.CompressedInputStream(pa.BufferReader(data), codec)
        elif data.startswith(_XZ):
            stream = lzma.LZMAFile(io.BytesIO(data))  # noqa: SIM115
        elif not data.startswith(_ZIP) or (stream := _from_zip(data, name)) is None:
            return data
        unpacked = bytearray()
        while len(unpacked) <= _MAX_BYTES and (block := stream.read(1 << 22)):
            unpacked += block
    except (OSError, EOFError, RuntimeError, lzma.LZMAError, zipfile.BadZipFile, zlib.error):
        raise InputError(
            f"{name} is cut short, damaged or locked: save or download it again."
        ) from None
    if len(unpacked) > _MAX_BYTES:
        raise InputError(f"{name} unpacks to over 2 GB: convert it to Parquet.")
    return bytes(unpacked)


def read_file(
    source: str | os.PathLike[str], options: ReadOptions | None, remarks: Remarks | None
) -> Grids | pa.Table:
    """The cells of a text file or workbook, or the table of piped or packed Parquet or Arrow.

    `options` and `remarks` are as for `open_dataset`.
    """
    name = "standard input" if source == "-" else os.fspath(source)
    if name.lower().endswith((".pkl", ".pickle")):
        raise InputError(f"{name} is a pickle, which can run code: save it as Parquet or CSV.")
    if source != "-" and (listing := retrying(partial(list_files, source))).base is not None:
        return _read_parts(listing, name, options, remarks)
    return _content(_bytes(source, name), name, options or ReadOptions(), remarks or Remarks())


def _read_parts(
    listing: Listing, name: str, sales: ReadOptions | None, given: Remarks | None
) -> Grids:
    """The text files of a folder or glob, each with a header, as one."""
    kinds, options, remarks = sort_files(listing), sales or ReadOptions(), Remarks()
    if not kinds.text:
        raise InputError(f"{name} holds no Parquet, Arrow or CSV files: give a file by its name.")
    strays = left_out(list(map(listing.name, kinds.other)), "no part of the table beside it")
    remarks.warnings += listing.warnings + strays
    parts, decimals = [], {}
    for file in kinds.text:
        data = retrying(partial(_stored_bytes, listing.system, file, file))
        content = _content(data, file, options, remarks)
        if not isinstance(content, Grids) or "" not in content.sheets:
            raise InputError(f"{file} is not text, as the other parts are: convert it, or move it.")
        keys = listing.hive_keys(file)
        parts.append(TextPart.of(file, content.sheets[""], options.header_row, keys))
        decimals[content.likely_decimal] = file
    if len(decimals) > 1 and not options.decimal:
        raise InputError(
            f"{' and '.join(decimals.values())} have different separators, and so perhaps "
            "different decimal marks: export them alike, or give decimal."
        )
    faults = unshared_columns(parts)
    names = list(dict.fromkeys(label for part in parts for label in part.body.columns))
    unused = columns_to_drop(names, faults, sales)
    differing_columns(faults, unused is not None, remarks)
    remarks.notes.append(f"Read {counted(len(parts), 'text file')} as one table.")
    pass_on(remarks, given)
    return Grids(name, {"": joined_grid(parts, unused or ())}, next(iter(decimals)))


def _content(data: bytes, name: str, options: ReadOptions, remarks: Remarks) -> Grids | pa.Table:
    data = _unpacked(data, name)
    if not data or data.isspace():
        raise InputError(f"{name} is empty: export the table again.")
    with naming(name):
        if data.startswith(b"PAR1") and data.endswith(b"PAR1"):
            import pyarrow.parquet as pq

            return pq.read_table(pa.BufferReader(data), page_checksum_verification=True)
        if data.startswith(b"ARROW1"):
            return pa.ipc.open_file(data).read_all()
        if data.startswith(ARROW_STREAM):
            return pa.ipc.open_stream(data).read_all()
    if data.startswith((_ZIP, _OLD_EXCEL)):
        return Grids(name, read_sheets(data, name, options.sheet))
    grid, likely_decimal = read_delimited(data, name, options, remarks)
    return Grids(name, {"": grid}, likely_decimal)
