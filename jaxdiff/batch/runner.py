"""The one way in: run a job on an input, in memory or in partitions."""

import logging
import math
from collections.abc import Iterable, Iterator
from functools import partial
from typing import NamedTuple

import pandas as pd

from jaxdiff.batch.in_memory import InMemoryRun
from jaxdiff.batch.input.scan import scan
from jaxdiff.batch.input.staging import HeldInput, StreamedInput
from jaxdiff.batch.input.unlabelled import NeedsWholeInput
from jaxdiff.batch.output.checkpoints import Checkpoint
from jaxdiff.batch.output.delivery import Delivery, Result, SideTables
from jaxdiff.batch.output.parts import parts_of
from jaxdiff.batch.protocol import Job, NamedTable
from jaxdiff.batch.record import metadata_of
from jaxdiff.batch.resumable import ResumableRun, most_values
from jaxdiff.batch.since.changes import Pieces, no_changes
from jaxdiff.batch.since.earlier import open_earlier
from jaxdiff.batch.stages import begin
from jaxdiff.batch.summary import check_printed_summary, write_summary
from jaxdiff.data.load import read_sales
from jaxdiff.data.long import LongTable
from jaxdiff.data.timeline import Timeline
from jaxdiff.data.write import (
    OutputPath,
    check_writable,
    is_remote,
    local_path,
    to_pandas,
)
from jaxdiff.errors import InputError
from jaxdiff.limits import MAX_PARTITIONS
from jaxdiff.options import DataOptions, RunOptions
from jaxdiff.options.types import Progress, Sales

_log = logging.getLogger("jaxdiff")


class Outcome(NamedTuple):
    result: Result
    job: Job
    """With what it learnt."""
    timeline: Timeline


def run(
    job: Job,
    source: Sales | LongTable | None,
    data: DataOptions,
    options: RunOptions,
    *,
    side_tables: SideTables | None = None,
    inputs: Iterable[object] = (),
) -> Result:
    return run_to_outcome(job, source, data, options, side_tables=side_tables, inputs=inputs).result


def run_to_outcome(
    job: Job,
    source: Sales | LongTable | None,
    data: DataOptions,
    options: RunOptions,
    *,
    side_tables: SideTables | None = None,
    inputs: Iterable[object] = (),
) -> Outcome:
    """Run a job on every series of `source`, and deliver its tables.

    `side_tables` says where the job's other tables go. `inputs` are further paths, such as the
    history's, that no output may replace.
    """
    side_tables = {**(side_tables or {}), **options.side_tables()}
    check_printed_summary(options.summary, (options.output, *side_tables.values()))
    summary_file = None if str(options.summary) == "-" else options.summary
    inputs, files = (source, *data.tables, *inputs), {"summary": summary_file}
    delivery = Delivery(job.verb, options, side_tables, inputs, files)
    if "moved" in delivery.tables and options.since is None:
        raise InputError("A table of what has moved needs since; give an earlier result.")
    if summary_file is not None:
        check_writable(summary_file, (options.since,))
    progress = options.progress or (lambda done, total: None)

    with delivery:
        # Only now is an output that a kill left half replaced back in its place.
        first_night = _is_first_night(options.since, delivery.paths.values())
        earlier = None if options.since is None or first_night else open_earlier(options.since, job)
        compared = () if earlier is None else earlier.tables
        begin("Reading the input")
        sized = _sized(job, source, data, options)
        if isinstance(sized, LongTable):
            whole = InMemoryRun(job, sized, data, not options.output)
            del sized
            summary, learnt, timeline = whole.summary, whole.job, whole.timeline
            pieces = _send_whole(whole, delivery, progress, compared)
        else:
            tables = tuple({*delivery.tables, *compared} - {"moved"})
            rest = data, options, tables, delivery.spaces["main"]
            try:
                finished = ResumableRun(job, sized, *rest).finish(progress)
            except NeedsWholeInput as cause:
                _log.warning("Reading the input whole, since %s", cause)
                held = _held(job, read_sales(source, data), options)
                finished = ResumableRun(job, held, *rest).finish(progress)
                finished.summary.notes.append(f"Read the input whole, since {cause}.")
            partitions, summary, learnt, timeline, metadata = finished
            delivery.adopt(partitions, metadata)
            pieces = partial(_stored, partitions)
        if earlier is not None:
            begin(f"Comparing with {options.since}")
            summary.since, moved = earlier.compare(pieces, summary.notes)
            delivery.send([("moved", moved)])
        elif first_night:
            summary.notes.append(f"There was no {options.since} yet, so nothing is compared.")
            delivery.send([("moved", no_changes())])

    if options.restart and options.output in (None, "-"):
        summary.notes.append("restart had no effect, since only a run to a file is resumed.")
    delivery.remark(summary, *job.remarks(summary.to_json()))
    delivery.complete(summary)
    if options.summary is not None:
        write_summary(summary, options.summary)
    return Outcome(delivery.result(summary), learnt, timeline)


def _is_first_night(since: OutputPath | None, outputs: Iterable[OutputPath]) -> bool:
    """A nightly command compares with its own output, which is not there on the first night."""
    if since is None or str(since) == "-" or is_remote(since):
        return False
    place = local_path(since)
    is_absent = not place.exists() or (place.is_dir() and not any(place.iterdir()))
    return is_absent and place in map(local_path, outputs)


def _stored(partitions: list[Checkpoint], name: str) -> Iterator[pd.DataFrame]:
    return (to_pandas(table) for part in parts_of(name, partitions) for table in part.tables())


def _send_whole(
    whole: InMemoryRun, delivery: Delivery, progress: Progress, compared: tuple[str, ...]
) -> Pieces:
    """Returns the pieces of the tables that are to be `compared`."""
    kept: dict[str, list[pd.DataFrame]] = {name: [] for name in compared}

    def pieces() -> Iterator[NamedTable]:
        for name, piece in whole.pieces(progress):
            if name in kept:
                kept[name].append(piece)
            yield name, piece

    delivery.warn(whole.summary.warnings)
    # Only files carry the metadata, and hashing the prior for it takes time.
    metadata = metadata_of(whole.job, whole.record(), whole.timeline) if delivery.paths else {}
    delivery.send(pieces(), metadata)
    return kept.__getitem__


def _sized(
    job: Job, source: Sales | LongTable | None, data: DataOptions, options: RunOptions
) -> StreamedInput | HeldInput | LongTable:
    """The input in the form that its size calls for. A `LongTable` is run whole."""
    if not options.output:
        return read_sales(source, data)
    on_disk = scan(source, data, options.partition_rows)
    if on_disk is not None and on_disk.rows > options.partition_rows:
        # Two drivers with their planned values take about as much memory as the sales.
        count = _partitions(job, on_disk.rows * (2 + len(data.drivers or ())) // 2, options)
        return StreamedInput(on_disk, data, count, options.partition_rows)
    long = read_sales(source, data)
    fits = _partitions(job, len(long.frame), options) == 1 and not options.clustered
    return long if fits else _held(job, long, options)


def _held(job: Job, long: LongTable, options: RunOptions) -> HeldInput:
    return HeldInput(long, _partitions(job, len(long.frame), options))


def _partitions(job: Job, rows: int, options: RunOptions) -> int:
    return min(max(math.ceil(rows / most_values(job, options)), 1), MAX_PARTITIONS)
