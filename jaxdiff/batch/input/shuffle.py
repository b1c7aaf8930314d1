"""Rows in any order on disk to partitions of whole series, in two steps of bounded memory.

`split` sorts a chunk of the input by the hash of its ids, or of their families, into files with one
record batch for each partition. `gather` reads one partition's batch from every file, and cleans
and stores it.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from jaxdiff.batch.input.partitions import save_series
from jaxdiff.batch.input.scan import Scan, Span
from jaxdiff.batch.input.unlabelled import Unlabelled, nameless_warnings
from jaxdiff.batch.output.checkpoints import Checkpoint, DamagedWorkError, Draft, reading_work
from jaxdiff.batch.stages import logged
from jaxdiff.data.columns import DriverKind, PeriodColumn
from jaxdiff.data.grouping import Grouped, group_rows
from jaxdiff.data.ids import id_hashes, id_text
from jaxdiff.data.long import LongTable
from jaxdiff.data.placed_rows import DuplicateRows
from jaxdiff.data.ragged import offsets_of
from jaxdiff.data.reading import Columns, read_long
from jaxdiff.data.reading.cells import Remarks
from jaxdiff.data.reading.frames import from_arrow
from jaxdiff.data.relatives import Families
from jaxdiff.data.time.frequency import infer_calendar
from jaxdiff.data.time.stamps import TimeType, to_stamps
from jaxdiff.errors import InputError
from jaxdiff.options import DataOptions

_LABELS = 200_000
"""More distinct dates than this in a chunk are the time stamps of single sales."""
_PARTICULARS = r"'[^']*'|[\d,.]+|s\b"


@dataclass(frozen=True)
class Stored:
    """What the run needs to know of a stored partition."""

    series: int
    time_type: TimeType
    distinct: np.ndarray
    notes: list[str]
    warnings: list[str]
    drivers: tuple[PeriodColumn, ...]

    @classmethod
    def of(cls, partition: Checkpoint) -> "Stored":
        saved = partition.digest
        time_type, distinct = TimeType(**saved["time_type"]), np.array(saved["distinct"], np.int64)
        drivers = tuple(map(PeriodColumn.loads, saved.get("drivers", ())))
        return cls(saved["series"], time_type, distinct, saved["notes"], saved["warnings"], drivers)


@dataclass(frozen=True)
class Reading:
    """How every partition is read. Times are interpreted once, as 01/02/24 needs all the rest."""

    columns: Columns
    options: DataOptions
    labels: pa.Array | None = None
    times: pa.Array | None = None
    notes: tuple[str, ...] = ()
    """How the times were understood."""
    warnings: tuple[str, ...] = ()
    """What was left out before the rows reached their partitions."""
    kinds: Mapping[str, DriverKind] | None = None


def split(
    chunk: list[Span],
    schema: pa.Schema,
    count: int,
    most: int,
    summing: bool,
    families: Families | None,
    folder: Path,
    drafts: Path,
) -> Checkpoint:
    """Spread a chunk over `count` partitions. `schema` starts with the id and the time."""
    with Draft(drafts) as draft:
        labels: pa.Array | None = pa.array([], schema[1].type)
        unlabelled = Unlabelled()
        for number, table in enumerate(_blocks(chunk, schema, most, summing, unlabelled)):
            hashes = (id_hashes if families is None else families.hashes)(table.column(0))
            buckets = (hashes % np.uint64(count)).astype(np.uint16)
            (batch,) = table.take(np.argsort(buckets, kind="stable")).combine_chunks().to_batches()
            bounds = offsets_of(np.bincount(buckets, minlength=count)).tolist()
            batches = [batch.slice(low, high - low) for low, high in pairwise(bounds)]
            draft.save_batches(f"rows.{number:09d}", schema, batches)
            if labels is not None and not isinstance(labels.type, pa.BaseExtensionType):
                labels = pc.unique(pa.chunked_array([labels, *table.column(1).chunks]))
                if len(labels) > _LABELS and pa.types.is_temporal(labels.type):
                    labels = None
        if labels is not None and len(labels):
            draft.save("labels", pa.table([labels], [schema[1].name]))
        return draft.commit(folder, asdict(unlabelled))


def settle_reading(splits: list[Checkpoint], scan: Scan, options: DataOptions) -> Reading:
    """Decide what takes all chunks to decide: the times, and the rows that were left out."""
    unlabelled = [Unlabelled(**each.digest) for each in splits]
    warnings = nameless_warnings(unlabelled, str(scan.columns.id))
    filled = [each for each in splits if each.files]
    if not filled:
        raise InputError("No row of the input has both an id and a time: check its columns.")
    reading = _interpret_times(filled, scan.columns, options)
    refusals = {what: text for each in unlabelled[::-1] for what, text in each.refusals.items()}
    strict = bool(refusals) and not options.cumulative
    if strict and not _drops_empty_rows(reading, options, "date" in refusals):
        raise InputError(refusals.get("date") or refusals["id"])
    return replace(reading, warnings=warnings, kinds=scan.kinds)


def explain_duplicates(scan: Scan, options: DataOptions, series: object) -> None:
    """Read one series again with all columns, for the reader to say how its rows differ."""
    if len(scan.unused) == 0:
        return
    schema, wanted = pa.schema([*scan.schema, *scan.unused]), id_text([series])[0]
    pieces = [
        table.filter(pc.equal(id_text(table.column(0)), wanted))
        for chunk in logged("Looking at the duplicate rows", scan.chunks)
        for span in chunk
        for table in span.tables(schema)
    ]
    try:
        read_long(pa.concat_tables(pieces), _by_name(scan.columns, options), thorough=True)
    except InputError as error:
        # One series alone may raise doubts that the whole input does not.
        if str(error).startswith("Duplicate rows"):
            raise InputError(f"{error} (Rows are counted within that series.)") from error


def _by_name(columns: Columns, options: DataOptions) -> DataOptions:
    named = {"id_col": columns.id, "time_col": columns.time, "target_col": columns.target}
    return replace(options, products=None, future=None, layout="long", **named)  # type: ignore[arg-type]


def _read_labels(labels: pa.Array, columns: Columns, options: DataOptions) -> LongTable:
    """Each label as a series of its own, with no value."""
    count = len(labels)
    table = pa.table([np.arange(count), labels, np.full(count, np.nan)], columns.names[:3])
    duplicates = "error" if options.cumulative else options.duplicates
    unasked = dict.fromkeys(column.option for column in columns.per_period)
    alone = replace(options, cumulative=False, duplicates=duplicates, **unasked)  # type: ignore[arg-type]
    return _read(table, alone, "among the distinct times")


def _drops_empty_rows(reading: Reading, options: DataOptions, undated: bool) -> bool:
    """The reader drops unlabelled rows with no value where it has to convert the times."""
    if reading.labels is None:
        return False
    labels = pa.concat_arrays([reading.labels, pa.nulls(int(undated), reading.labels.type)])
    read = _read_labels(labels, reading.columns, _by_name(reading.columns, options)).frame
    stored = from_arrow(pa.table({"ds": labels}))
    return len(read) < len(stored) or read["ds"].dtype != stored["ds"].dtype


def _interpret_times(splits: list[Checkpoint], columns: Columns, options: DataOptions) -> Reading:
    """Interpret the distinct times of all chunks."""
    options = _by_name(columns, options)
    if not all("labels" in each.files for each in splits):
        return Reading(columns, options)
    by_chunk = [each.table("labels").column(0) for each in splits]
    labels = pc.unique(pa.chunked_array([chunk for each in by_chunk for chunk in each.chunks]))
    count = len(labels)
    long = _read_labels(labels, columns, options)
    times = long.frame.set_index("unique_id")["ds"]
    if options.cumulative and options.freq is None and times.nunique() > 1:
        stamps, kind = to_stamps(times)
        calendar = infer_calendar(np.unique(stamps), kind)
        options = replace(options, freq=calendar.freq or str(calendar.step))
    elif not options.cumulative:
        options = replace(options, freq=None)
    typed = pa.array(times).take(pc.index_in(np.arange(count), pa.array(times.index)))
    return Reading(columns, replace(options, date_format=None), labels, typed, tuple(long.notes))


def row_files(splits: list[Checkpoint]) -> dict[Path, int]:
    """The files that `gather` reads, with their sizes."""
    return {
        each.folder / name: stored.size
        for each in splits
        for name, stored in each.files.items()
        if name != "labels"
    }


def stored_batch(path: Path, size: int, number: int) -> pa.RecordBatch:
    with reading_work(path), pa.OSFile(str(path)) as file:
        if file.size() != size:
            raise DamagedWorkError(path)
        return pa.ipc.open_file(file).get_batch(number)


def gather(
    files: dict[Path, int], number: int, reading: Reading, folder: Path, drafts: Path
) -> Checkpoint:
    """Clean and store partition `number`."""
    batches = [stored_batch(path, size, number) for path, size in files.items()]
    table = pa.Table.from_batches(batches).combine_chunks()
    del batches
    if reading.times is not None:
        times = reading.times.take(pc.index_in(table.column(1), reading.labels))
        table = table.set_column(1, reading.columns.time, times)
    long = LongTable(pd.DataFrame({"unique_id": [], "ds": [], "y": []}))
    if len(table):
        try:
            long = _read(table, reading.options, "within one partition of the input", reading.kinds)
        except InputError as error:
            keys = from_arrow(table.select([0, 1]))
            again = keys.loc[keys.duplicated()]
            if len(again) and str(error).startswith("Duplicate rows"):
                raise DuplicateRows(str(error), again.iloc[0, 0]) from error
            raise
    remarks = Remarks([*reading.notes, *long.notes], [*reading.warnings, *long.warnings])
    return store(group_rows(long), remarks, folder, drafts)


def store(grouped: Grouped, remarks: Remarks, folder: Path, drafts: Path) -> Checkpoint:
    digest = {
        "series": len(grouped.ids),
        "time_type": asdict(grouped.time_type),
        "distinct": grouped.distinct().tolist(),
        "notes": remarks.notes,
        "warnings": remarks.warnings,
    }
    if drivers := [column.dumps() for column in grouped.columns.arrays if column.driver]:
        digest["drivers"] = drivers
    with Draft(drafts) as draft:
        save_series(grouped, draft)
        return draft.commit(folder, digest)


def merged_remarks(remarks: list[list[str]]) -> list[str]:
    """One of each kind of the partitions' sentences, which differ in their counts and examples."""
    kinds: dict[str, list[str]] = {}
    everywhere = set(remarks[0]).intersection(*remarks)
    for sentence in (sentence for each in remarks for sentence in each):
        kind = sentence if sentence in everywhere else re.sub(_PARTICULARS, "", sentence)
        kinds.setdefault(kind, []).append(sentence)
    return [
        same[0] if len(set(same)) == 1 else f"In one of {len(same):,} such partitions: {same[0]}"
        for same in kinds.values()
    ]


def _read(
    table: pa.Table,
    options: DataOptions,
    counted: str,
    kinds: Mapping[str, DriverKind] | None = None,
) -> LongTable:
    try:
        return read_long(table, options, kinds=kinds)
    except InputError as error:
        if re.search(r"\brows? \d", str(error)):
            raise InputError(f"{error} (Rows are counted {counted}.)") from error
        raise


def _blocks(
    chunk: list[Span], schema: pa.Schema, most: int, summing: bool, unlabelled: Unlabelled
) -> Iterator[pa.Table]:
    held: list[pa.Table] = []
    rows = 0
    for span in chunk:
        done = span.first_row
        for table in span.tables(schema):
            held.append(unlabelled.sift(table, summing, span.path, done))
            rows, done = rows + len(held[-1]), done + len(table)
            if rows >= most:
                yield pa.concat_tables(held)
                held, rows = [], 0
    if rows:
        yield pa.concat_tables(held)
