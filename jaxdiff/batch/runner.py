"""The one way in: run a job on an input, in memory or in partitions."""

import json
import math
from collections.abc import Iterable, Iterator

import pandas as pd

from jaxdiff.batch.in_memory import InMemoryRun
from jaxdiff.batch.input.scan import scan
from jaxdiff.batch.input.staging import HeldInput, StreamedInput
from jaxdiff.batch.output.delivery import Delivery, Result, SideTables
from jaxdiff.batch.output.parts import part_files, read_digest
from jaxdiff.batch.output.publish import read_parts
from jaxdiff.batch.protocol import Job, NamedTable
from jaxdiff.batch.record import metadata_of
from jaxdiff.batch.resumable import most_values, run_partitioned
from jaxdiff.batch.since import compare, read_earlier
from jaxdiff.data.load import read_sales
from jaxdiff.data.long import LongTable
from jaxdiff.data.write import check_writable, local_path, replacing, to_pandas
from jaxdiff.errors import InputError
from jaxdiff.limits import MAX_PARTITIONS
from jaxdiff.options import DataOptions, RunOptions
from jaxdiff.options.types import Sales


def run(
    job: Job,
    source: Sales | LongTable | None,
    data: DataOptions,
    options: RunOptions,
    *,
    side_tables: SideTables | None = None,
    inputs: Iterable[object] = (),
) -> Result:
    """Run a job on every series of `source`, and deliver its tables.

    `side_tables` says where the job's other tables go, and "moved" is the list for `since`.
    `inputs` are further paths, such as the history's, that no output may replace.
    """
    inputs, files = (source, data.products, *inputs), {"summary": options.summary}
    delivery = Delivery(job.verb, options, side_tables, inputs, files)
    if "moved" in delivery.tables and options.since is None:
        raise InputError("A table of what has moved needs since; give an earlier result.")
    if options.summary is not None:
        check_writable(options.summary, (options.since,))
    # A nightly command compares with its own output, which is not there on the first night.
    own_output = options.since is not None and str(options.since) in map(
        str, delivery.paths.values()
    )
    first_night = own_output and not local_path(str(options.since)).exists()
    earlier = None if options.since is None or first_night else read_earlier(options.since)
    progress = options.progress or (lambda done, total: None)

    with delivery:
        staged = _sized(job, source, data, options) if options.output else source
        statuses: Iterable[pd.DataFrame]
        if isinstance(staged, StreamedInput | HeldInput):
            tables = tuple({*delivery.tables, *(() if earlier is None else ["status"])} - {"moved"})
            folders, summary, metadata = run_partitioned(
                job, staged, data, options, tables, delivery.spaces["main"], progress
            )
            for folder in folders:
                summary.add(read_digest(folder))
            delivery.adopt(folders, metadata)
            statuses = map(to_pandas, read_parts(part_files(folders, "status")))
        else:
            whole = InMemoryRun(job, staged, data)
            summary, pieces, statuses = whole.summary, whole.pieces(progress), []
            delivery.warn(summary.warnings)
            if earlier is not None:
                pieces = _keeping_statuses(pieces, statuses)
            # Only files carry the metadata, and hashing the prior for it takes time.
            metadata = (
                metadata_of(whole.job, whole.record(), whole.timeline) if delivery.paths else {}
            )
            delivery.send(pieces, metadata)
        if earlier is not None:
            summary.since, moved = compare(earlier, statuses, str(options.since))
            delivery.send([("moved", moved)])

    if first_night:
        summary.notes.append(f"There was no {options.since} yet, so nothing is compared.")
    delivery.complete(summary)
    if options.summary is not None:
        with replacing(options.summary) as draft:
            draft.write_text(json.dumps(summary.to_json(), indent=2) + "\n", "utf-8")
    return delivery.result(summary)


def _keeping_statuses(
    pieces: Iterable[NamedTable], statuses: list[pd.DataFrame]
) -> Iterator[NamedTable]:
    for name, piece in pieces:
        if name == "status":
            statuses.append(piece)
        yield name, piece


def _sized(
    job: Job, source: Sales | LongTable | None, data: DataOptions, options: RunOptions
) -> StreamedInput | HeldInput | LongTable:
    """The input in the form that its size calls for. A `LongTable` is run whole."""

    def partitions(rows: int) -> int:
        return min(math.ceil(rows / most_values(job, options)), MAX_PARTITIONS)

    found = scan(source, data, options.partition_rows)
    if found is not None and found.rows > options.partition_rows:
        return StreamedInput(found, data, partitions(found.rows), options.partition_rows)
    long = read_sales(source, data)
    count = partitions(len(long.frame))
    return HeldInput(long, max(count, 1)) if count > 1 or options.clustered else long
