"""A file or standard input, unpacked and told apart by its content, not by its name."""

import io
import lzma
import os
import sys
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.fs as pafs

from jaxdiff.data.reading.cells import Remarks, listed
from jaxdiff.data.reading.datasets import ARROW_STREAM, locate, naming
from jaxdiff.data.reading.delimited import read_delimited
from jaxdiff.data.reading.workbook import read_sheets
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
    system, path = locate(source)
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
    source: str | os.PathLike[str], options: ReadOptions, remarks: Remarks
) -> Grids | pa.Table:
    """The cells of a text file or workbook, or the table of piped or packed Parquet or Arrow."""
    name = "standard input" if source == "-" else os.fspath(source)
    if name.lower().endswith((".pkl", ".pickle")):
        raise InputError(f"{name} is a pickle, which can run code: save it as Parquet or CSV.")
    data = _unpacked(_bytes(source, name), name)
    if not data or data.isspace():
        raise InputError(f"{name} is empty: export the table again.")
    with naming(name):
        if data.startswith(b"PAR1") and data.endswith(b"PAR1"):
            import pyarrow.parquet as pq

            return pq.read_table(pa.BufferReader(data))
        if data.startswith(b"ARROW1"):
            return pa.ipc.open_file(data).read_all()
        if data.startswith(ARROW_STREAM):
            return pa.ipc.open_stream(data).read_all()
    if data.startswith((_ZIP, _OLD_EXCEL)):
        return Grids(name, read_sheets(data, name, options.sheet))
    grid, likely_decimal = read_delimited(data, name, options, remarks)
    return Grids(name, {"": grid}, likely_decimal)
