"""Finished work: a folder that appears whole, with a record by which it is checked later."""

import json
import os
import shutil
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, Self

import pyarrow as pa

from jaxdiff.data.write import sync
from jaxdiff.errors import InputError
from jaxdiff.options.types import Json

RECORD = "contents.json"
_BLOCK_BYTES = 1 << 22


class DamagedWorkError(InputError):
    """A file of finished work is missing, or is not what was written. Its argument is the path."""

    def __str__(self) -> str:
        return f"The work file {self.args[0]} is missing or damaged; run the same again."


class StoredFile(NamedTuple):
    rows: int
    size: int
    crc32: int


@dataclass(frozen=True)
class Checkpoint:
    """Tasks return this, so that nobody has to look in the folder to learn what it holds."""

    folder: Path
    files: dict[str, StoredFile]
    digest: Json
    """What the run needs to know of the work, without reading it."""

    @classmethod
    def find(cls, folder: Path) -> Self | None:
        """The checkpoint in `folder`, if its record and every file are as they were written."""
        try:
            with reading_work(folder / RECORD):
                saved = loads_checked((folder / RECORD).read_bytes())
            if saved is None or saved["folder"] != _label(folder):
                return None
            files = {name: StoredFile(**entry) for name, entry in saved["files"].items()}
            checkpoint = cls(folder, files, saved["digest"])
            checkpoint.verify()
        except DamagedWorkError:
            return None
        return checkpoint

    def verify(self) -> None:
        for name, stored in self.files.items():
            with reading_work(self.folder / name) as path:
                if _measured(path, stored.rows) != stored:
                    raise DamagedWorkError(path)

    def table(self, name: str) -> pa.Table:
        """One of its Arrow files, checked as it is read."""
        with reading_work(self.folder / name) as path, pa.OSFile(str(path)) as file:
            content = file.read_buffer()
            if zlib.crc32(content) != self.files[name].crc32:
                raise DamagedWorkError(path)
            return pa.ipc.open_file(content).read_all()


class Draft:
    """A folder that is being filled. Only the files in `rows` count."""

    def __init__(self, drafts: Path) -> None:
        self.folder = drafts / os.urandom(8).hex()
        self.folder.mkdir()
        self.rows: dict[str, int] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.discard()

    def save(self, name: str, table: pa.Table) -> None:
        """As an Arrow file."""
        self.save_batches(name, table.schema, table.to_batches())

    def save_batches(self, name: str, schema: pa.Schema, batches: list[pa.RecordBatch]) -> None:
        with pa.OSFile(str(self.folder / name), "wb") as file, pa.ipc.new_file(file, schema) as to:
            for batch in batches:
                to.write_batch(batch)
        self.rows[name] = sum(map(len, batches))

    def commit(self, folder: Path, digest: Json) -> Checkpoint:
        """Become `folder`, in one step."""
        files = {name: _measured(self.folder / name, rows) for name, rows in self.rows.items()}
        entries = {name: stored._asdict() for name, stored in files.items()}
        record = {"folder": _label(folder), "files": entries, "digest": digest}
        (self.folder / RECORD).write_text(dumps_checked(record), "utf-8")
        for name in (*files, RECORD):
            sync(self.folder / name)
        try:
            self.folder.rename(folder)
        except OSError:
            # Dask may run a task twice, and both results are the same.
            if not is_visible(folder):
                raise
            if (earlier := Checkpoint.find(folder)) is None:
                raise DamagedWorkError(folder) from None
            return earlier
        return Checkpoint(folder, files, digest)

    def discard(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)


@contextmanager
def reading_work(path: Path) -> Iterator[Path]:
    """Turn signs of damage into a `DamagedWorkError`. A failure of the disk stays as it is."""
    if not is_visible(path):
        raise DamagedWorkError(path)
    try:
        yield path
    except (FileNotFoundError, IsADirectoryError, pa.ArrowInvalid) as error:
        raise DamagedWorkError(path) from error
    except OSError as error:
        if error.errno is not None:
            raise
        raise DamagedWorkError(path) from error


def is_visible(path: Path) -> bool:
    """Whether it exists. NFS remembers that a name was missing, until its folder is opened."""
    if path.exists():
        return True
    for folder in (path.parent.parent, path.parent):
        with suppress(OSError), os.scandir(folder) as entries:
            next(entries, None)
    return path.exists()


def dumps_checked(content: Json) -> str:
    """JSON with a checksum of the rest."""
    plain = json.loads(json.dumps(content))
    return json.dumps(plain | {"checksum": zlib.crc32(json.dumps(plain).encode())})


def loads_checked(text: bytes) -> Json | None:
    """None if the text is not what `dumps_checked` made."""
    try:
        content = json.loads(text)
    except ValueError:
        return None
    if not isinstance(content, dict):
        return None
    checksum = content.pop("checksum", None)
    return content if checksum == zlib.crc32(json.dumps(content).encode()) else None


def _measured(path: Path, rows: int) -> StoredFile:
    size = checksum = 0
    with path.open("rb") as file:
        while block := file.read(_BLOCK_BYTES):
            size, checksum = size + len(block), zlib.crc32(block, checksum)
    return StoredFile(rows, size, checksum)


def _label(folder: Path) -> str:
    return f"{folder.parent.name}/{folder.name}"
