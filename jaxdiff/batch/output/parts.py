"""A job's pieces to Parquet part files, written behind the computing."""

import json
import os
import shutil
from collections import deque
from collections.abc import Callable, Collection, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow.parquet as pq

from jaxdiff.batch.output.workspace import commit, new_draft
from jaxdiff.batch.summary import Digest
from jaxdiff.data.write import parquet_writer, to_arrow

_WAITING = 3
"""Pieces that may wait for the disk before the computing does."""


class PartWriter:
    """Writes the named tables of one partition after another, on a thread of its own.

    A partition is a folder of `<table>.<number>.parquet` files and a digest, which appears whole.
    A failure to write is raised by a later call, at the latest on leaving the `with` block.
    """

    def __init__(self, drafts: Path, tables: Collection[str], metadata: dict[str, Any]) -> None:
        self._drafts, self._tables, self._metadata = drafts, tables, metadata
        self._thread = ThreadPoolExecutor(1)
        self._waiting: deque[Future[None]] = deque()
        self._open: dict[str, pq.ParquetWriter] = {}
        self._files = 0
        self._broken = False

    def __enter__(self) -> "PartWriter":
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        # What is waiting gets written even after Ctrl-C: it may finish a partition.
        self._thread.shutdown()
        try:
            self._close()
        except OSError:
            if kind is None and not self._broken:
                raise
        while kind is None and self._waiting:
            self._waiting.popleft().result()

    def write(self, pieces: Iterable[tuple[str, pd.DataFrame]], folder: Path) -> None:
        draft, digest = new_draft(self._drafts), Digest()
        for name, piece in pieces:
            digest.see(name, piece)
            if name in self._tables:
                self._later(self._append, draft, name, piece)
        self._later(self._finish, draft, digest, folder)

    def _later(self, step: Callable[..., None], *arguments: Any) -> None:
        def guarded() -> None:
            # A partition that has lost a piece must never be committed.
            if not self._broken:
                self._broken = True
                step(*arguments)
                self._broken = False

        self._waiting.append(self._thread.submit(guarded))
        while self._waiting and (len(self._waiting) > _WAITING or self._waiting[0].done()):
            self._waiting.popleft().result()

    def _append(self, draft: Path, name: str, piece: pd.DataFrame) -> None:
        table = to_arrow(piece)
        if name in self._open and not self._open[name].schema.equals(table.schema):
            self._open.pop(name).close()
        if name not in self._open:
            self._files += 1
            path = draft / f"{name}.{self._files:09d}.parquet"
            self._open[name] = parquet_writer(path, table.schema, self._metadata)
        self._open[name].write_table(table)

    def _finish(self, draft: Path, digest: Digest, folder: Path) -> None:
        self._close()
        (draft / "digest.json").write_text(json.dumps(asdict(digest)), "utf-8")
        commit(draft, folder)
        shutil.rmtree(draft, ignore_errors=True)

    def _close(self) -> None:
        while self._open:
            self._open.popitem()[1].close()


def read_digest(folder: Path) -> Digest:
    return Digest(**json.loads((folder / "digest.json").read_text("utf-8")))


def part_files(folders: Iterable[Path], table: str) -> list[Path]:
    return [path for folder in folders for path in sorted(folder.glob(f"{table}.*.parquet"))]


def link_or_copy(source: Path, target: Path) -> None:
    try:
        os.link(source, target)
    except OSError:
        shutil.copyfile(source, target)
