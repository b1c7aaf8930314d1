"""A Parquet or Arrow data set as chunks that can be read one at a time, anywhere."""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.dataset as pads
import pyarrow.fs as pafs
import pyarrow.parquet as pq

from jaxdiff.batch.stages import logged
from jaxdiff.data.columns import DriverKind
from jaxdiff.data.reading import Columns, find_columns, open_dataset
from jaxdiff.data.reading.cells import Remarks, distinct, text_column
from jaxdiff.data.reading.drivers import kind_of_texts
from jaxdiff.data.storage.decimals import cast_exactly, plain_type
from jaxdiff.data.storage.faults import naming, retrying
from jaxdiff.data.storage.loading import is_filtered
from jaxdiff.data.storage.schemas import plain_text
from jaxdiff.errors import InputError
from jaxdiff.options import DataOptions

HASHED_BYTES = 4 << 30
"""Local input up to this size is known by its content; other input by its sizes and times."""
_BATCH_ROWS = 1 << 17
_ENOUGH_TEXTS = 100_000
"""So many are numbers, or else far too many labels."""


@dataclass(frozen=True)
class Span:
    """Row groups of one file."""

    system: pafs.FileSystem
    path: str
    groups: list[int] | None
    """None for an Arrow file, which is read from end to end."""
    keys: dict[str, object]
    """The values of the Hive partition that the file is in."""
    first_row: int
    rows: int

    def tables(self, schema: pa.Schema) -> Iterator[pa.Table]:
        """The columns of `schema`, a few rows at a time however large a row group is."""
        rows = 0
        with naming(self.path), self.system.open_input_file(self.path) as file:
            for batch in self._batches(file, schema.names):
                columns = [
                    batch[name] if name in batch.schema.names else self._key(name, len(batch))
                    for name in schema.names
                ]
                yield pa.table(list(map(cast_exactly, columns, schema.types)), schema=schema)
                rows += len(batch)
            if rows != self.rows:
                raise OSError(f"it has {rows:,} rows where its footer says {self.rows:,}")

    def _key(self, name: str, rows: int) -> pa.Array:
        return pa.repeat(self.keys.get(name), rows)

    def _batches(self, file: pa.NativeFile, names: list[str]) -> Iterator[pa.RecordBatch]:
        if self.groups is None:
            arrow = pa.ipc.open_file(file)
            return map(arrow.get_batch, range(arrow.num_record_batches))
        parquet = pq.ParquetFile(
            file, buffer_size=1 << 20, pre_buffer=False, page_checksum_verification=True
        )
        stored = [name for name in names if name in parquet.schema_arrow.names]
        return iter(parquet.iter_batches(_BATCH_ROWS, self.groups, stored, use_threads=False))


@dataclass(frozen=True)
class Scan:
    """A long table on disk."""

    columns: Columns
    schema: pa.Schema
    """The columns in use, in plain types."""
    chunks: list[list[Span]]
    remarks: Remarks
    unused: pa.Schema
    """The other columns."""
    kinds: dict[str, DriverKind]
    """What the drivers that are stored as text hold, which no one partition can tell."""

    @property
    def rows(self) -> int:
        return sum(span.rows for chunk in self.chunks for span in chunk)

    def states(self) -> dict[str, tuple[int, int | None]]:
        """Each file's size and time of change."""
        spans = [span for chunk in self.chunks for span in chunk]
        with naming("the input"):
            infos = spans[0].system.get_file_info(list(dict.fromkeys(s.path for s in spans)))
        return {info.path: (info.size, info.mtime_ns) for info in infos}

    def identities(self) -> Mapping[str, object]:
        """For each file, something that changes when its content does."""
        states, system = self.states(), self.chunks[0][0].system
        size = sum(size or 0 for size, _ in states.values())
        if size > HASHED_BYTES or not isinstance(system, pafs.LocalFileSystem):
            return states
        paths = logged("Recognising the input", list(states))
        return {path: retrying(partial(_content_hash, system, path)) for path in paths}


def scan(source: object, options: DataOptions, chunk_rows: int) -> Scan | None:
    """The source in chunks of about `chunk_rows`, or None if it can only be read whole.

    Only footers are read. Streaming needs a long table whose columns are known by their names.
    """
    remarks = Remarks()
    dataset = open_dataset(source, options, remarks)
    if not isinstance(dataset, pads.FileSystemDataset) or options.layout not in (None, "long"):
        return None
    try:
        columns = find_columns(dataset.schema, options)
    except InputError:
        return None
    schema = pa.schema(
        {name: plain_text(dataset.schema.field(name).type) for name in columns.names}
    )
    # Whether 1,234 has a decimal comma is decided from all the numbers.
    drivers = {column.driver: name for column, name in columns.per_period.items() if column.driver}
    beside = [name for c, name in columns.per_period.items() if c.dtype != "bool" and not c.driver]
    types = [schema.field(name).type for name in (columns.target, *beside)]
    textual = pa.large_string() in types and not options.decimal
    if columns.id is None or textual or is_filtered(dataset):
        return None
    chunks: list[list[Span]] = []
    room = 0
    for fragment in logged("Opening the input's files", list(dataset.get_fragments())):
        if not isinstance(fragment.format, pads.ParquetFileFormat | pads.IpcFileFormat):
            return None
        for span in retrying(partial(_spans, fragment, chunk_rows)):
            if span.rows > room:
                chunks.append([])
                room = chunk_rows
            chunks[-1].append(span)
            room -= span.rows
    for at, field in enumerate(schema):
        if pa.types.is_decimal(field.type):
            is_label = field.name in (columns.id, columns.time)
            kind = (
                _label_type(field, chunks, field.name == columns.id) if is_label else pa.float64()
            )
            schema = schema.set(at, field.with_type(kind))
    kinds = {
        driver: _driver_kind(schema.field(name), chunks)
        for driver, name in drivers.items()
        if schema.field(name).type == pa.large_string()
    }
    if "number" in kinds.values() and not options.decimal:
        return None
    unused = {f.name: plain_text(f.type) for f in dataset.schema if f.name not in schema.names}
    return Scan(columns, schema, chunks, remarks, pa.schema(unused), kinds)


def _driver_kind(texts: pa.Field, chunks: list[list[Span]]) -> DriverKind:
    seen = pa.array([], texts.type)
    for chunk in logged(f"Finding what {texts.name} holds", chunks):
        for table in (table for span in chunk for table in span.tables(pa.schema([texts]))):
            seen = pc.unique(pa.chunked_array([seen, *table.column(0).chunks]))
        if len(seen) > _ENOUGH_TEXTS:
            break
    return kind_of_texts(distinct(text_column(seen))[1])


def _label_type(decimals: pa.Field, chunks: list[list[Span]], ids: bool) -> pa.DataType:
    """Decided from all the values, so that every partition has the type of a run in memory."""
    tables = (
        table
        for chunk in logged(f"Finding the type of {decimals.name}", chunks)
        for span in chunk
        for table in span.tables(pa.schema([decimals]))
    )
    return plain_type(decimals.type, (table.column(0) for table in tables), ids)


def _content_hash(system: pafs.FileSystem, path: str) -> str:
    content = hashlib.sha256()
    with naming(path), system.open_input_file(path) as file:
        while block := file.read(1 << 22):
            content.update(block)
    return content.hexdigest()


def _spans(fragment: pads.FileFragment, most: int) -> list[Span]:
    keys = pads.get_partition_keys(fragment.partition_expression)
    system, path = fragment.filesystem, fragment.path
    with naming(path):
        if not isinstance(fragment, pads.ParquetFileFragment):
            rows = fragment.count_rows()
            return [Span(system, path, None, keys, 0, rows)] if rows else []
        sizes = {group.id: group.num_rows for group in fragment.row_groups}
    spans: list[Span] = []
    groups: list[int] = []
    done = rows = 0
    for group, size in sizes.items():
        if rows and rows + size > most:
            spans.append(Span(system, path, groups, keys, done, rows))
            groups, done, rows = [], done + rows, 0
        groups.append(group)
        rows += size
    return spans + [Span(system, path, groups, keys, done, rows)] * (rows > 0)
