"""Parquet and Arrow data: a file, a folder, a glob, a Hive data set or a URL."""

import glob
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.dataset as pads
import pyarrow.fs as pafs

from jaxdiff.data.reading.cells import listed
from jaxdiff.errors import InputError

_MAGIC = {b"PAR1": "parquet", b"ARRO": "ipc"}
_SUFFIXES = {".parquet": "parquet", ".parq": "parquet", ".pq": "parquet"} | dict.fromkeys(
    (".arrow", ".feather", ".ipc"), "ipc"
)
ARROW_STREAM = b"\xff\xff\xff\xff"


@contextmanager
def naming(name: Any) -> Iterator[None]:
    """Turn a failure to read into an `InputError` that names the file."""
    try:
        yield
    except (OSError, EOFError, pa.ArrowException) as error:
        if isinstance(error, MemoryError):
            raise
        cause = " ".join(str(error).split())[:200].rstrip(".")
        raise InputError(f"Cannot read {name} ({cause}): check it, or save it again.") from error


def locate(source: str | os.PathLike[str]) -> tuple[pafs.FileSystem, str]:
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


def _format(system: pafs.FileSystem, path: str) -> str | None:
    with naming(path), system.open_input_file(path) as file:
        start = file.read(4)
        # Text may begin with the same letters, but does not end with them too.
        file.seek(max(0, file.size() - 6))
        closed = start in file.read(6)
    if start == ARROW_STREAM:
        return None
    return (_MAGIC.get(start) if closed else None) or _SUFFIXES.get(Path(path).suffix.lower())


def _files(system: pafs.FileSystem, path: str, source: Any) -> tuple[list[str], str | None]:
    """The files meant by `path`, and the folder below which names are Hive partitions."""
    kind = system.get_file_info(path).type
    if kind == pafs.FileType.Directory:
        base, pattern = path.rstrip("/"), ".*"
    elif kind != pafs.FileType.NotFound:
        return [path] if kind == pafs.FileType.File else [], None
    elif magic := re.search(r"[*?[]", path):
        base = path[: magic.start()].rpartition("/")[0]
        if isinstance(system, pafs.LocalFileSystem):
            found = sorted(p for p in glob.glob(path, recursive=True) if Path(p).is_file())  # noqa: PTH207
            if not found:
                raise InputError(f"No file matches {source}: check the path.")
            return found, base
        wild = {"**/": "(.*/)?", "*": "[^/]*", "?": "[^/]"}
        pattern = re.sub(r"\*\*/|.", lambda m: wild.get(m[0], re.escape(m[0])), path)
    else:
        raise InputError(f"There is no file {source}: check the path.")
    found = sorted(
        info.path
        for info in system.get_file_info(pafs.FileSelector(base, recursive=True))
        if info.is_file
        and re.fullmatch(pattern, info.path)
        and not re.search(r"/[._][^/=]*(/|$)", info.path[len(base) :])
    )
    if not found:
        raise InputError(f"There are no data files in {source}: check the path.")
    return found, base


def _partitions(files: list[str], base: str) -> pa.Schema:
    """The Hive keys: integers where that loses nothing, so that the id 007 stays text."""
    whole: dict[str, bool] = {}
    for file in files:
        for key, value in re.findall(r"/([^/=]+)=([^/]*)(?=/)", file[len(base) :]):
            plain = re.fullmatch(r"0|-?[1-9]\d{0,17}|__HIVE_DEFAULT_PARTITION__", value)
            whole[key] = whole.get(key, True) and bool(plain)
    return pa.schema({key: pa.int64() if plain else pa.string() for key, plain in whole.items()})


def _common_schema(system: pafs.FileSystem, files: list[str], form: str) -> pa.Schema:
    schema = None
    for file in files:
        with naming(file):
            own = pads.dataset(file, format=form, filesystem=system).schema
        if schema is None or own.equals(schema):
            schema = schema or own
            continue
        if differing := sorted(set(own.names) ^ set(schema.names)):
            raise InputError(
                f"{file} and {files[0]} differ in the columns {listed(differing)}: "
                "give files that have the same columns."
            )
        with naming(f"{file} with {files[0]}"):
            schema = pa.unify_schemas([schema, own], promote_options="permissive")
    return schema


def open_dataset(source: Any) -> pads.Dataset | None:
    """The Parquet or Arrow data at `source`, or None if it is a frame or another kind of file.

    Only footers are read. A missing or corrupt file raises an `InputError` that names it.
    """
    if isinstance(source, pads.Dataset):
        return source
    if not isinstance(source, str | os.PathLike) or source == "-":
        return None
    # Importing this registers the Arrow type in which pandas stores periods.
    import_module("pandas.core.arrays.arrow.extension_types")
    system, path = locate(source)
    if isinstance(system, pafs.LocalFileSystem) and Path(path).is_fifo():
        return None
    with naming(source):
        files, base = _files(system, path, source)
    forms = {file: form for file in files if (form := _format(system, file))}
    if not forms:
        if base is not None:
            raise InputError(
                f"{source} holds no Parquet or Arrow files: give a text file or workbook by name."
            )
        return None
    files, form = list(forms), next(iter(forms.values()))
    schema = _common_schema(system, files, form)
    keys = pa.schema([]) if base is None else _partitions(files, base)
    keys = pa.schema([key for key in keys if key.name not in schema.names])
    for key in keys:
        schema = schema.append(key)
    with naming(source):
        return pads.dataset(
            files,
            schema=schema,
            format=form,
            filesystem=system,
            partitioning=pads.partitioning(keys, flavor="hive") if len(keys) else None,
            partition_base_dir=base,
        )


def load_dataset(dataset: pads.Dataset, columns: list[str] | None = None) -> pa.Table:
    """All rows of `dataset`. A file whose pages are corrupt is named."""
    with naming("the data set"):
        try:
            return dataset.to_table(columns=columns)
        except (OSError, pa.ArrowException):
            for fragment in dataset.get_fragments():
                with naming(getattr(fragment, "path", "the data set")):
                    fragment.to_table(schema=dataset.schema, columns=columns)
            raise
