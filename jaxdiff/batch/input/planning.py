"""From stored partitions to what they share: the calendar, the products, and the job's sample."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial, reduce

import numpy as np
import pandas as pd
import pyarrow as pa

from jaxdiff.batch.executors import Executor
from jaxdiff.batch.input.future import StoredFuture
from jaxdiff.batch.input.partitions import Partition, load_ids, load_series
from jaxdiff.batch.input.staging import Staged
from jaxdiff.batch.kept import KeptWork
from jaxdiff.batch.output.checkpoints import Checkpoint
from jaxdiff.batch.sample import Sampling
from jaxdiff.batch.stages import logged
from jaxdiff.data.aggregate import aggregate_note
from jaxdiff.data.columns import united
from jaxdiff.data.drivers.future import FutureTable
from jaxdiff.data.drivers.rows import driver_columns
from jaxdiff.data.ids import positions_of
from jaxdiff.data.panel import Panel
from jaxdiff.data.products import Products, place_products
from jaxdiff.data.reading.cells import Remarks
from jaxdiff.data.relatives import Families, first_relatives
from jaxdiff.data.timeline import Tally, Timeline, find_calendar, input_warnings, settle
from jaxdiff.data.usage import Usage
from jaxdiff.options import DataOptions

_VALUES_PER_PRODUCT = 50
"""What a product with no sales is reckoned to cost, in values of a partition."""


@dataclass(frozen=True)
class Plan:
    partitions: list[Partition]
    timeline: Timeline
    notes: list[str]
    warnings: list[str]


def plan(
    staged: Staged, table: pd.DataFrame | None, options: DataOptions, most: int, executor: Executor
) -> Plan:
    """Settle the input as `jaxdiff.data.load.load` does, without ever holding all of it."""
    filled = [i for i, stored in enumerate(staged.stored) if stored.series]
    first = filled[0] if filled else 0
    kind = staged.stored[first].time_type
    distinct = np.unique(np.concatenate([stored.distinct for stored in staged.stored]))

    def series_at(stamp: int) -> object:
        holder = next(i for i in filled if stamp in staged.stored[i].distinct)
        return load_series(staged.checkpoints[holder], kind).series_at(stamp)

    calendar, as_of = find_calendar(distinct, kind, options, table, series_at)
    light = replace(options, products=None, future=None)
    drivers = driver_columns(options.drivers or (), *(stored.drivers for stored in staged.stored))
    blank = Partition(staged.checkpoints[first], False, None, calendar, as_of, light, drivers)
    partitions = [replace(blank, stored=staged.checkpoints[i], sold=True) for i in filled]
    launches = None
    if table is not None:
        id_type = load_ids(blank.stored).dtype if filled else None
        products = place_products(table, id_type, calendar, options)
        launches = products.launch
        shares, unsold = _share_out(products, [each.stored for each in partitions], most)
        partitions = [replace(p, products=s) for p, s in zip(partitions, shares, strict=True)]
        partitions += [replace(blank, products=share) for share in unsold]

    def count(timeline: Timeline | None) -> Tally:
        tasks = [partial(each.tally, timeline) for each in partitions]
        return sum(executor.run("Finding the periods", tasks), Tally())

    timeline, tally, notes = settle(count, distinct, calendar, as_of, options, launches, series_at)

    def ids() -> Iterator[pd.Index]:
        yield from (load_ids(staged.checkpoints[i]) for i in filled)
        if table is not None:
            yield products.ids

    return Plan(partitions, timeline, notes, input_warnings(tally, timeline, ids, options))


def with_future(plan: Plan, future: FutureTable, kept: KeptWork, executor: Executor) -> Plan:
    """Store each partition's planned values, unless an interrupted run has."""
    home, own = kept.space.folder / "future", plan.partitions[0].drivers
    folder = home / future.digest[:16]
    if done := kept.checkpoints(home, [folder], executor):
        stored = StoredFuture(done[folder])
    else:
        ids = [each.ids() for each in logged("Matching the future values", plan.partitions)]
        stored = StoredFuture.of(future, ids, plan.timeline, own, folder, kept.space.drafts)
        pa.default_memory_pool().release_unused()
    drivers, said = united(own, stored.columns), stored.remarks
    partitions = [
        replace(each, drivers=drivers, future=partial(stored.rows, number))
        for number, each in enumerate(plan.partitions)
    ]
    return Plan(partitions, plan.timeline, said.notes + plan.notes, said.warnings + plan.warnings)


def survey(
    plan: Plan, sampling: Sampling, usage: Usage, most: int, executor: Executor
) -> tuple[list[int], Panel, Remarks]:
    """Check all series before any is computed. Gives each partition's size, and a sample."""
    tasks = [partial(each.survey, plan.timeline, sampling, usage, most) for each in plan.partitions]
    results = executor.run("Checking the series", tasks)
    sizes, sample, noted, findings = reduce(lambda a, b: a.joined(b, sampling), results)
    notes = noted.notes() + aggregate_note(plan.timeline.calendar, plan.partitions[0].options)
    return sizes, sample, Remarks(notes, usage.warnings_of(findings, sample.calendar))


def _share_out(
    products: Products, partitions: list[Checkpoint], most: int
) -> tuple[list[Products], list[Products]]:
    """The products of each partition, and partitions' worth of those that are in none.

    One with no sales goes where its relatives are.
    """
    families = Families.of(products.ids, products.attributes)
    hashes = None if families is None else families.hashes(products.ids)
    unsold, shares = np.ones(len(products.ids), bool), []
    for stored in logged("Matching the products", partitions):
        rows = products.find(ids := load_ids(stored))
        if families is not None and hashes is not None:
            rows = np.append(rows, np.flatnonzero(positions_of(families.hashes(ids), hashes) >= 0))
        rows = np.unique(rows[rows >= 0])
        unsold[rows] = False
        shares.append(products.take(rows))
    rows, size = np.flatnonzero(unsold), max(most // _VALUES_PER_PRODUCT, 1)
    first = np.arange(len(rows)) if hashes is None else first_relatives(hashes[rows])
    order = np.argsort(first, stable=True)
    numbers = np.searchsorted(first[order], first[order]) // size
    parts = np.split(rows[order], np.flatnonzero(np.diff(numbers)) + 1)
    return shares, [products.take(part) for part in parts if len(part)]
