"""A stored partition of whole series, and what is done with one."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from jaxdiff.batch.output.parts import PartWriter
from jaxdiff.batch.protocol import Job
from jaxdiff.batch.sample import Sampling
from jaxdiff.data.aggregate import aggregate
from jaxdiff.data.build import Layout, lay_out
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
from jaxdiff.errors import InputError
from jaxdiff.options import DataOptions


def save_series(grouped: Grouped, folder: Path) -> None:
    """Store the ids apart from the rows, so that they can be read alone."""
    heads = pd.DataFrame({"unique_id": grouped.ids, "end": grouped.offsets[1:]})
    rows = pa.table(
        {"ds": grouped.stamps, "y": grouped.y} | grouped.columns.by_name(),
        metadata={column.name: column.dumps() for column in grouped.columns.arrays},
    )
    for name, table in (("ids", to_arrow(heads)), ("rows", rows)):
        with pa.OSFile(str(folder / name), "wb") as file, pa.ipc.new_file(file, table.schema) as to:
            to.write_table(table)


def load_ids(folder: Path) -> pd.Index:
    return pd.Index(to_pandas(_read(folder / "ids"))["unique_id"].array)


def load_series(folder: Path, time_type: TimeType) -> Grouped:
    offsets = np.append(0, _read(folder / "ids")["end"].to_numpy())
    rows = _read(folder / "rows")
    stamps, y = rows["ds"].to_numpy(), rows["y"].to_numpy()
    declared = map(PeriodColumn.loads, (rows.schema.metadata or {}).values())
    columns = PeriodColumns({column: rows[column.name].to_numpy() for column in declared})
    step = even_step(stamps, offsets[:-1])
    return Grouped(load_ids(folder), offsets, stamps, time_type, y, columns, step)


@dataclass(frozen=True)
class Partition:
    """All that a worker needs to make a partition's panel."""

    folder: Path
    sold: bool
    """False for a partition of products alone, which takes only the ids' type from `folder`."""
    products: Products | None
    calendar: Calendar
    as_of: int | None
    options: DataOptions

    def rows(self) -> Rows:
        grouped = load_series(self.folder, self.calendar.type)
        grouped = grouped if self.sold else grouped.between(0, 0)
        return place_rows(grouped, self.calendar, self.options.duplicates).until(self.as_of)

    def tally(self) -> Tally:
        return tally_rows(self.rows(), self.calendar)

    def layout(self, timeline: Timeline) -> Layout:
        return lay_out(self.rows(), timeline, self.products)

    def survey(
        self, timeline: Timeline, sampling: Sampling
    ) -> tuple[int, Panel, pd.Index, pd.Index]:
        """Check every series. Gives their number, a sample, and the ids for `product_notes`."""
        layout = self.layout(timeline)
        sample = layout.panel(np.sort(sampling.positions(layout.ids, layout.attributes)))
        return len(layout.ids), aggregate(sample, self.options), layout.early, layout.unsold


def pieces(
    job: Job, layout: Layout, options: DataOptions, most: int, progress: Callable[[float], None]
) -> Iterator[tuple[str, pd.DataFrame]]:
    """Run the job on under 2 x `most` values at a time: filled periods may outnumber rows."""
    count, filled = len(layout.ids), np.cumsum(layout.lengths)
    total = int(layout.lengths.sum())
    marks = np.linspace(0, total, max(total // most, 1) + 1)[1:-1]
    cuts = np.unique([0, *np.searchsorted(filled, marks), count]).tolist()
    for low, high in pairwise(cuts):
        panel = layout.panel(None if high - low == count else np.arange(low, high))

        def report(fraction: float, low: int = low, high: int = high) -> None:
            progress(low + fraction * (high - low))

        yield from job.run(aggregate(panel, options), report)


@dataclass(frozen=True)
class Work:
    """What is the same for every partition of a run."""

    job_type: type[Job]
    job: dict[str, Any]
    timeline: Timeline
    most_values: int
    drafts: Path
    tables: tuple[str, ...]
    metadata: dict[str, Any]

    def compute(self, partition: Partition, folder: Path) -> None:
        """Read, compute and commit one partition, on a worker."""
        if folder.is_dir():
            return
        job, layout = self.job_type.from_json(self.job), partition.layout(self.timeline)
        job.start_worker()
        with PartWriter(self.drafts, self.tables, self.metadata) as writer:
            found = pieces(job, layout, partition.options, self.most_values, lambda _: None)
            writer.write(found, folder)


def _read(path: Path) -> pa.Table:
    try:
        with pa.OSFile(str(path)) as file:
            return pa.ipc.open_file(file).read_all()
    except (OSError, pa.ArrowInvalid) as error:
        raise InputError(
            f"The saved partition {path} is damaged; run again with restart."
        ) from error
