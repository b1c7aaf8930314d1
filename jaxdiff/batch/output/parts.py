"""A job's pieces to Parquet part files, written behind the computing, and read back."""

from collections import deque
from collections.abc import Callable, Collection, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import NamedTuple, Self

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from jaxdiff.batch.output.checkpoints import Checkpoint, DamagedWorkError, Draft, reading_work
from jaxdiff.batch.protocol import NamedTable
from jaxdiff.batch.summary import Digest
from jaxdiff.data.storage.partial_sums import LABELS, SUMS
from jaxdiff.data.write import parquet_writer, to_arrow
from jaxdiff.options.types import Json

_WAITING = 3
"""Pieces that may wait for the disk before the computing does."""
_BATCH_ROWS = 1 << 17


class PartWriter:
    """Writes the named tables of one partition after another, on a thread of its own.

    A partition is a checkpoint of `<table>.<number>.parquet` files. A failure to write is raised
    by a later call, at the latest on leaving the `with` block. Only then is `finished` complete.
    """

    def __init__(self, drafts: Path, tables: Collection[str], metadata: Json) -> None:
        self.finished: list[Checkpoint] = []
        self._drafts, self._tables, self._metadata = drafts, tables, metadata
        self._thread = ThreadPoolExecutor(1)
        self._waiting: deque[Future[None]] = deque()
        self._open: dict[str, tuple[str, pq.ParquetWriter]] = {}
        self._broken = False

    def __enter__(self) -> Self:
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

    def write(self, pieces: Iterable[NamedTable], folder: Path) -> None:
        draft, digest = Draft(self._drafts), Digest()
        for name, piece in pieces:
            digest.see(name, piece)
            if name == SUMS:
                self._later(partial(_save_sums, draft, piece))
            elif name in self._tables:
                self._later(partial(self._append, draft, name, piece))
        self._later(partial(self._finish, draft, digest, folder))

    def _later(self, step: Callable[[], None]) -> None:
        def guarded() -> None:
            # A partition that has lost a piece must never be committed.
            if not self._broken:
                self._broken = True
                step()
                self._broken = False

        self._waiting.append(self._thread.submit(guarded))
        while self._waiting and (len(self._waiting) > _WAITING or self._waiting[0].done()):
            self._waiting.popleft().result()

    def _append(self, draft: Draft, name: str, piece: pd.DataFrame) -> None:
        table = to_arrow(piece)
        if name in self._open and not self._open[name][1].schema.equals(table.schema):
            self._open.pop(name)[1].close()
        if name not in self._open:
            file = f"{name}.{len(draft.rows):09d}.parquet"
            draft.rows[file] = 0
            self._open[name] = (
                file,
                parquet_writer(draft.folder / file, table.schema, self._metadata),
            )
        file, writer = self._open[name]
        writer.write_table(table)
        draft.rows[file] += len(table)

    def _finish(self, draft: Draft, digest: Digest, folder: Path) -> None:
        with draft:
            self._close()
            self.finished.append(draft.commit(folder, asdict(digest)))

    def _close(self) -> None:
        while self._open:
            _, (_, writer) = self._open.popitem()
            writer.close()


def _save_sums(draft: Draft, sums: pd.DataFrame) -> None:
    """As an Arrow file, from which a few rows can be read."""
    table = to_arrow(sums[[name for name in LABELS if name in sums]])
    for name in sums.columns.difference(LABELS, sort=False):
        table = table.append_column(name, pa.array(sums[name]))
    draft.save(f"{SUMS}.{len(draft.rows):09d}.arrow", table.combine_chunks())


class Part(NamedTuple):
    """A file of one table, and the rows that were written to it."""

    path: Path
    rows: int

    def schema(self) -> pa.Schema:
        with reading_work(self.path), pq.ParquetFile(self.path) as file:
            if file.metadata.num_rows != self.rows:
                raise DamagedWorkError(self.path)
            return file.schema_arrow.remove_metadata()

    def tables(self) -> Iterator[pa.Table]:
        """Its rows, a few at a time."""
        rows = 0
        with (
            reading_work(self.path),
            pq.ParquetFile(self.path, page_checksum_verification=True) as file,
        ):
            for batch in file.iter_batches(_BATCH_ROWS):
                rows += len(batch)
                yield pa.Table.from_batches([batch])
        if rows != self.rows:
            raise DamagedWorkError(self.path)


def parts_of(table: str, partitions: Iterable[Checkpoint]) -> list[Part]:
    return [
        Part(partition.folder / name, stored.rows)
        for partition in partitions
        for name, stored in partition.files.items()
        if name.startswith(f"{table}.")
    ]
