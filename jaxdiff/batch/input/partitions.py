"""A stored partition of whole series."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from jaxdiff.batch.output.checkpoints import Checkpoint, Draft
from jaxdiff.batch.sample import Sampling, join_panels
from jaxdiff.data.aggregate import aggregate
from jaxdiff.data.build import Layout, Noted, lay_out
from jaxdiff.data.columns import PeriodColumn, PeriodColumns
from jaxdiff.data.drivers.rows import DriverRows, FutureRows
from jaxdiff.data.grouping import Grouped
from jaxdiff.data.panel import Panel
from jaxdiff.data.placed_rows import Rows, place_rows
from jaxdiff.data.products import Products, joined_ids
from jaxdiff.data.runs import even_step
from jaxdiff.data.time.calendar import Calendar
from jaxdiff.data.time.stamps import TimeType
from jaxdiff.data.timeline import Tally, Timeline, tally_rows
from jaxdiff.data.usage import Findings, Usage
from jaxdiff.data.write import to_arrow, to_pandas
from jaxdiff.options import DataOptions


def save_series(grouped: Grouped, draft: Draft) -> None:
    """Store the ids apart from the rows, so that they can be read alone."""
    heads = pd.DataFrame({"unique_id": grouped.ids, "end": grouped.offsets[1:]})
    rows = pa.table(
        {"ds": grouped.stamps, "y": grouped.y} | grouped.columns.by_name(),
        metadata={column.name: column.dumps() for column in grouped.columns.arrays},
    )
    draft.save("ids", to_arrow(heads))
    draft.save("rows", rows)


def load_ids(stored: Checkpoint) -> pd.Index:
    return pd.Index(to_pandas(stored.table("ids"))["unique_id"].array)


def load_series(stored: Checkpoint, time_type: TimeType) -> Grouped:
    offsets = np.append(0, stored.table("ids")["end"].to_numpy())
    rows = stored.table("rows")
    stamps, y = rows["ds"].to_numpy(), rows["y"].to_numpy()
    declared = map(PeriodColumn.loads, (rows.schema.metadata or {}).values())
    columns = PeriodColumns({column: rows[column.name].to_numpy() for column in declared})
    step = even_step(stamps, offsets[:-1])
    return Grouped(load_ids(stored), offsets, stamps, time_type, y, columns, step)


class Survey(NamedTuple):
    """What is found by checking every series of some partitions."""

    sizes: list[int]
    """Each one's number of series."""
    sample: Panel
    noted: Noted
    findings: Findings

    def joined(self, other: "Survey", sampling: Sampling) -> "Survey":
        return Survey(
            self.sizes + other.sizes,
            sampling.take(join_panels(self.sample, other.sample)),
            self.noted.joined(other.noted),
            self.findings + other.findings,
        )


@dataclass(frozen=True)
class Partition:
    """All that a worker needs to make a partition's panel."""

    stored: Checkpoint
    sold: bool
    """False for a partition of products alone, which takes only the ids' type from `stored`."""
    products: Products | None
    calendar: Calendar
    as_of: int | None
    options: DataOptions
    drivers: Sequence[PeriodColumn] = ()
    """Those of the whole input, with every label."""
    future: Callable[[Sequence[PeriodColumn]], FutureRows] | None = None

    def ids(self) -> pd.Index:
        """Of its sales, and then of its products that have none."""
        ids = load_ids(self.stored)[: None if self.sold else 0]
        if (products := self.products) is None:
            return ids
        unsold = np.setdiff1d(np.arange(len(products.ids)), products.find(ids))
        return joined_ids(ids, products.ids.take(unsold))

    def tally(self, timeline: Timeline | None) -> Tally:
        rows = self._rows().until(self.as_of)
        return tally_rows(rows if timeline is None else timeline.past(rows), self.calendar)

    def layout(self, timeline: Timeline) -> Layout:
        rows = self._rows()
        layout = lay_out(rows.until(self.as_of), timeline, self.products)
        if not self.drivers:
            return layout
        planned = None if self.future is None else self.future(self.drivers)
        drivers = DriverRows(self.drivers, rows, planned, self.calendar, self.options.duplicates)
        return replace(layout, drivers=drivers)

    def survey(self, timeline: Timeline, sampling: Sampling, usage: Usage, most: int) -> Survey:
        """Check every series, `most` values at a time."""
        layout, findings = self.layout(timeline), Findings()
        sample = aggregate(layout.panel(np.arange(0)), self.options)
        if sampling.size or sampling.per_group or self.drivers or layout.families is not None:
            for piece in layout.pieces(most):
                panel = aggregate(piece, self.options)
                findings += usage.findings(panel)
                sample = sampling.take(join_panels(sample, sampling.take(panel)))
        return Survey([len(layout.ids)], sample, layout.noted, findings)

    def _rows(self) -> Rows:
        grouped = load_series(self.stored, self.calendar.type)
        grouped = grouped if self.sold else grouped.between(0, 0)
        return place_rows(grouped, self.calendar, self.options.duplicates)
