"""A stored partition of whole series."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

from jaxdiff.batch.output.checkpoints import Checkpoint, Draft
from jaxdiff.batch.sample import Sampling
from jaxdiff.data.aggregate import aggregate
from jaxdiff.data.build import Layout, Noted, lay_out
from jaxdiff.data.columns import PeriodColumn, PeriodColumns
from jaxdiff.data.grouping import Grouped
from jaxdiff.data.panel import Panel
from jaxdiff.data.placed_rows import Rows, place_rows
from jaxdiff.data.products import Products
from jaxdiff.data.runs import even_step
from jaxdiff.data.time.calendar import Calendar
from jaxdiff.data.time.stamps import TimeType
from jaxdiff.data.timeline import Tally, Timeline, tally_rows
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

    def rows(self) -> Rows:
        grouped = load_series(self.stored, self.calendar.type)
        grouped = grouped if self.sold else grouped.between(0, 0)
        return place_rows(grouped, self.calendar, self.options.duplicates).until(self.as_of)

    def tally(self, timeline: Timeline | None) -> Tally:
        rows = self.rows()
        return tally_rows(rows if timeline is None else timeline.past(rows), self.calendar)

    def layout(self, timeline: Timeline) -> Layout:
        return lay_out(self.rows(), timeline, self.products)

    def survey(self, timeline: Timeline, sampling: Sampling) -> tuple[int, Panel, Noted]:
        """Check every series. Gives their number, a sample, and those to be named."""
        layout = self.layout(timeline)
        sample = sampling.take(aggregate(layout.panel(), self.options))
        return len(layout.ids), sample, layout.noted
