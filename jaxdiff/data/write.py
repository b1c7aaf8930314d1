"""Tables to Parquet or CSV files, which appear whole or not at all."""

import json
import os
import secrets
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from fnmatch import fnmatch
from pathlib import Path
from typing import IO

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from jaxdiff.errors import InputError
from jaxdiff.options.types import FilePath, Json
from jaxdiff.version import __version__

FORMAT = 1
"""The version of the metadata that a Parquet result carries."""
_KEY = b"jaxdiff"
_FORMATS = {".parquet": "parquet", ".pq": "parquet", ".csv": "csv"}

OutputPath = FilePath
"""Where a table goes. It may be "-", for standard output."""


def write_table(frame: pd.DataFrame, path: OutputPath, metadata: Json | None = None) -> None:
    """Write Parquet or CSV by the suffix, or CSV to standard output for "-"."""
    if str(path) == "-":
        write_csv(frame, sys.stdout)
    elif table_format(path) == "csv":
        with replacing(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
            write_csv(frame, file)
    else:
        table = to_arrow(frame)
        with replacing(path) as draft, parquet_writer(draft, table.schema, metadata) as writer:
            writer.write_table(table)


def check_output(path: OutputPath, inputs: Iterable[object] = (), overwrite: bool = False) -> None:
    """Refuse, before any computing, a table that could not or should not be written."""
    if str(path) == "-":
        return
    kind = table_format(path)
    check_writable(path, inputs)
    place = local_path(path)
    if kind == "parquet" and not overwrite and place.is_file():
        try:
            foreign = _KEY not in (pq.read_schema(place).metadata or {})
        except (pa.ArrowException, OSError):
            foreign = False
        if foreign:
            raise InputError(
                f"{path} holds data that jaxdiff did not write; "
                "choose another name, or replace it with overwrite."
            )


def check_writable(path: OutputPath, inputs: Iterable[object] = (), folder: bool = False) -> None:
    """Refuse a place that cannot be written, or is one of `inputs`, or lies inside one."""
    place = local_path(path)
    if place.exists() and not (place.is_dir() if folder else place.is_file()):
        raise InputError(f"{path} is not a {'folder' if folder else 'file'}; choose another name.")
    if not place.parent.is_dir():
        raise InputError(f"There is no folder {place.parent} for {path}; create it first.")
    if not os.access(place.parent, os.W_OK | os.X_OK) or (
        place.exists() and not os.access(place, os.W_OK)
    ):
        raise InputError(f"{path} cannot be written; choose a place where you have permission.")
    for source in inputs:
        if not isinstance(source, str | os.PathLike) or is_remote(source):
            continue
        read = local_path(source)
        same = place.exists() and read.exists() and place.samefile(read)
        matched = any(sign in str(source) for sign in "*?[") and place.match(str(read))
        matched |= "**" in str(source) and fnmatch(str(place), str(read).replace("**/", "*"))
        if same or matched or place.is_relative_to(read) or read.is_relative_to(place):
            raise InputError(f"Writing {path} would change the input {source}; write elsewhere.")


def table_format(path: OutputPath) -> str:
    suffix = Path(path).suffix.lower()
    if suffix not in _FORMATS:
        raise InputError(f"The format of {path} is unknown; end its name in .parquet or .csv.")
    return _FORMATS[suffix]


def local_path(path: OutputPath) -> Path:
    """The absolute path, with links followed, of a path or a file:// URL."""
    if is_remote(path):
        raise InputError(f"{path} is not a local or mounted path; write to one, then copy it.")
    if str(path).startswith("file://"):
        from urllib.request import url2pathname

        path = url2pathname(str(path).removeprefix("file://"))
    return Path(path).expanduser().resolve()


@contextmanager
def replacing(path: OutputPath, drafts: Path | None = None) -> Iterator[Path]:
    """A draft to write, beside `path` or in `drafts`, which then takes its place in one step."""
    place = local_path(path)
    draft = (drafts or place.parent) / f".{place.name[:100]}.{secrets.token_hex(4)}.draft"
    try:
        yield draft
        sync(draft)
        put_in_place(draft, place)
    except OSError as error:
        raise unwritable(path, error) from error
    finally:
        draft.unlink(missing_ok=True)


def sync(path: Path) -> None:
    """Wait until the file is on the disk."""
    with path.open("r+b") as file:
        os.fsync(file.fileno())


def put_in_place(draft: Path, place: Path) -> None:
    """In one step, and with the permissions of the file that it replaces."""
    if place.is_file():
        draft.chmod(place.stat().st_mode & 0o777)
    draft.replace(place)


def unwritable(path: OutputPath, error: OSError) -> InputError:
    reason = (
        os.strerror(error.errno)
        if error.errno
        else (str(error) or type(error).__name__).splitlines()[0]
    )
    return InputError(f"Cannot write {path}: {reason}; put that right, and run the same again.")


def to_arrow(frame: pd.DataFrame) -> pa.Table:
    """With plain columns for categorical ones, so that pieces agree and any reader opens them."""
    columns = {}
    for name, column in frame.items():
        try:
            array = pa.array(column, from_pandas=True)
        except pa.ArrowException:
            array = pa.array(column.astype(object).map(str, na_action="ignore"), from_pandas=True)
        if pa.types.is_dictionary(array.type):
            array = array.cast(array.type.value_type)
        columns[str(name)] = array.cast(pa.large_string()) if array.type == pa.string() else array
    return pa.table(columns)


def to_pandas(table: pa.Table) -> pd.DataFrame:
    """Integer columns with nulls stay integers."""
    frame = table.to_pandas()
    for name in table.column_names:
        if pa.types.is_integer(table[name].type) and table[name].null_count:
            frame[name] = pd.arrays.ArrowExtensionArray(table[name])
    return frame


def parquet_writer(path: Path, schema: pa.Schema, metadata: Json | None = None) -> pq.ParquetWriter:
    stamp = {"format": FORMAT, "version": __version__} | (metadata or {})
    # Dictionaries only slow the writing of floats, which seldom repeat.
    repeating = [field.name for field in schema if not pa.types.is_floating(field.type)]
    schema = schema.with_metadata({_KEY: json.dumps(stamp, default=str)})
    return pq.ParquetWriter(path, schema, use_dictionary=repeating, write_page_checksum=True)


def read_metadata(path: OutputPath) -> Json | None:
    """What jaxdiff recorded in a Parquet file; None if something else wrote it."""
    saved = (pq.read_schema(path).metadata or {}).get(_KEY)
    if saved is None:
        return None
    metadata = json.loads(saved)
    if metadata["format"] > FORMAT:
        raise InputError(f"{path} is from the newer jaxdiff {metadata['version']}; upgrade.")
    return dict(metadata)


def write_csv(frame: pd.DataFrame, file: IO[str], header: bool = True) -> None:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    safe = frame.reset_index(drop=True)
    for name, column in frame.items():
        if column.dtype.kind in "OU" and not isinstance(column.dtype, pd.PeriodDtype):
            codes, distinct = pd.factorize(column)
            escaped = pd.Series([*map(_escaped, distinct), None], dtype=object)
            safe[name] = escaped.to_numpy()[codes]
    names = [_escaped(str(name)) for name in frame.columns] if header else False
    # With this line ending, text that holds a bare carriage return is quoted too.
    text = safe.to_csv(index=False, header=names, lineterminator="\r\n")
    parts = text.split('"')
    parts[::2] = [part.replace("\r\n", "\n") for part in parts[::2]]
    file.write('"'.join(parts))


def _escaped(value: object) -> object:
    risky = isinstance(value, str) and value.startswith(tuple("=+-@\t\r"))
    return f"'{value}" if risky else value


def is_remote(path: OutputPath) -> bool:
    return "://" in str(path) and not str(path).startswith("file://")
