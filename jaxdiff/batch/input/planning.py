"""From stored partitions to what they share: the calendar, the products, and the job's sample."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from jaxdiff.batch.executors import Executor
from jaxdiff.batch.input.partitions import Partition, load_ids, load_series
from jaxdiff.batch.input.staging import Staged
from jaxdiff.batch.output.checkpoints import Checkpoint
from jaxdiff.batch.sample import Sampling, join_panels
from jaxdiff.batch.stages import logged
from jaxdiff.data.aggregate import aggregate_note
from jaxdiff.data.panel import Panel
from jaxdiff.data.products import Products, place_products
from jaxdiff.data.timeline import Tally, Timeline, find_calendar, input_warnings, settle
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
    blank = Partition(
        staged.checkpoints[first], False, None, calendar, as_of, replace(options, products=None)
    )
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


def survey(
    plan: Plan, sampling: Sampling, executor: Executor
) -> tuple[list[int], Panel, list[str]]:
    """Check all series before any is computed. Gives each partition's size, a sample and notes."""
    tasks = [partial(each.survey, plan.timeline, sampling) for each in plan.partitions]
    results = executor.run("Checking the series", tasks)
    size, sample, noted = next(results)
    sizes = [size]
    for size, more, more_noted in results:
        sizes.append(size)
        sample = sampling.take(join_panels(sample, more))
        noted = noted.joined(more_noted)
    options = plan.partitions[0].options
    notes = noted.notes() + aggregate_note(plan.timeline.calendar, options)
    return sizes, sampling.take(sample), notes


def _share_out(
    products: Products, partitions: list[Checkpoint], most: int
) -> tuple[list[Products], list[Products]]:
    """The products of each partition, and partitions' worth of those that are in none."""
    unsold, shares = np.ones(len(products.ids), bool), []
    for stored in logged("Matching the products", partitions):
        rows = products.find(load_ids(stored))
        rows = np.unique(rows[rows >= 0])
        unsold[rows] = False
        shares.append(products.take(rows))
    rows, size = np.flatnonzero(unsold), max(most // _VALUES_PER_PRODUCT, 1)
    return shares, [products.take(rows[at : at + size]) for at in range(0, len(rows), size)]
