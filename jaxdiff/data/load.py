"""From a file or frame, held whole in memory, to a `Panel` or a clean table."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from jaxdiff.data.aggregate import aggregate, aggregate_note
from jaxdiff.data.build import Layout, lay_out
from jaxdiff.data.columns import DriverKind, PeriodColumns, driver_kinds
from jaxdiff.data.drivers.future import FutureTable, in_future
from jaxdiff.data.drivers.rows import DriverRows, FutureRows, driver_columns
from jaxdiff.data.grouping import group_rows
from jaxdiff.data.long import LongTable
from jaxdiff.data.panel import Panel
from jaxdiff.data.placed_rows import DuplicateRows, Rows, place_rows
from jaxdiff.data.products import place_products, read_products
from jaxdiff.data.ragged import owners
from jaxdiff.data.reading import read_long
from jaxdiff.data.reading.cells import Remarks
from jaxdiff.data.timeline import Tally, Timeline, find_calendar, input_warnings, settle, tally_rows
from jaxdiff.options import DataOptions
from jaxdiff.options.types import Sales

Source = Sales | LongTable | None
"""None is no sales, which will do where there are products."""


@dataclass(frozen=True)
class Loaded:
    """An input that has passed every check."""

    layout: Layout
    rows: Rows
    """With those for the future."""
    products: pd.DataFrame | None
    future: FutureTable | None
    notes: list[str]
    warnings: list[str]

    def panel(self, options: DataOptions) -> Panel:
        panel = aggregate(self.layout.panel(), options)
        return replace(panel, notes=self.notes, warnings=self.warnings)


def load_panel(source: Source, options: DataOptions) -> Panel:
    """Read, check and aggregate. Seasons and take-off are left to the caller."""
    return load(source, options).panel(options)


def load(source: Source, options: DataOptions, *, any_gaps: bool = False) -> Loaded:
    """Read and check the input, and settle what its series share.

    With `any_gaps`, gaps count as missing by default however common they are.
    """
    long = read_sales(source, options)
    remarks = Remarks([*long.notes], [*long.warnings])
    table, future = read_products(options, remarks), FutureTable.of(options)
    grouped = group_rows(long)
    distinct, who = grouped.distinct(), grouped.series_at
    calendar, as_of = find_calendar(distinct, grouped.time_type, options, table, who)
    try:
        every_row = place_rows(grouped, calendar, options.duplicates)
    except DuplicateRows:
        if long.recheck is not None:
            long.recheck()
        raise
    rows, products = every_row.until(as_of), None
    if table is not None:
        id_type = grouped.ids.dtype if len(grouped.ids) else None
        products = place_products(table, id_type, calendar, options)
    launches = None if products is None else products.launch

    def count(timeline: Timeline | None) -> Tally:
        return tally_rows(rows if timeline is None else timeline.past(rows), calendar)

    timeline, tally, notes = settle(
        count, distinct, calendar, as_of, options, launches, who, any_gaps
    )
    layout = lay_out(rows, timeline, products)
    if options.drivers:
        layout = replace(layout, drivers=_driver_rows(every_row, layout, future, options, remarks))
    notes += layout.noted.notes() + aggregate_note(calendar, options)
    warnings = input_warnings(tally, timeline, lambda: [layout.ids], options)
    return Loaded(layout, rows, table, future, remarks.notes + notes, remarks.warnings + warnings)


def _driver_rows(
    rows: Rows, layout: Layout, future: FutureTable | None, options: DataOptions, remarks: Remarks
) -> DriverRows:
    timeline, own, parts = layout.timeline, list(rows.columns.arrays), []
    for _, part, said in future.rows(layout.ids, timeline, driver_kinds(own)) if future else ():
        parts.append(part)
        remarks.notes += in_future(said.notes)
        remarks.warnings += in_future(said.warnings)
    tables = [list(part.columns.arrays) for part in parts]
    columns = driver_columns(options.drivers or (), own, *tables)
    planned = FutureRows.joined(parts, columns) if parts else None
    return DriverRows(columns, rows, planned, timeline.calendar, options.duplicates)


def read_sales(
    source: Source,
    options: DataOptions,
    *,
    keep_totals: bool = False,
    kinds: Mapping[str, DriverKind] | None = None,
) -> LongTable:
    """`read_long`, but there need be no sales where there are products."""
    if isinstance(source, LongTable):
        return source
    if source is None or (
        options.products is not None and isinstance(source, pd.DataFrame) and source.empty
    ):
        return LongTable(pd.DataFrame({"unique_id": [], "ds": [], "y": []}))
    return read_long(source, options, keep_totals=keep_totals, kinds=kinds)


def read_clean(source: Source, options: DataOptions) -> pd.DataFrame:
    """The clean long table, by series and time, with how it was understood in its `attrs`.

    It has the input's rows up to `as_of`, those before launch too; gaps get rows only if they are
    zero. With `aggregate` it has every aggregated period from launch. With `drivers` it has their
    planned periods too. `attrs["summary"]` holds `series`, `rows`, `missing`, `freq`, `by_age`,
    `first`, `last`, `notes` and `warnings`.
    """
    # Reading is how a user finds out about gaps, so it does not insist on a choice.
    loaded = load(source, options, any_gaps=True)
    layout, timeline = loaded.layout, loaded.layout.timeline
    rows = layout.rows if options.drivers else loaded.rows
    if timeline.gaps == "zero" and rows.sparse is not None:
        rows = rows.with_zeros(rows.last_known if timeline.by_age else timeline.as_of)
    calendar, ids, offsets = timeline.calendar, rows.ids, rows.offsets
    ordinals, y, beside = rows.ordinals, rows.y, rows.columns
    if options.aggregate or options.drivers:
        panel = loaded.panel(options)
    if options.aggregate:
        calendar, ids, offsets = panel.calendar, panel.ids, panel.offsets
        ordinals, y, beside = panel.ordinals, panel.values, panel.columns
    series, drivers = owners(offsets), {}
    if options.drivers:
        more, later = panel.drivers.after(panel.origin)
        order = np.argsort(np.append(series, more), stable=True)
        ids, series, ordinals = (
            panel.ids,
            np.append(series, more)[order],
            np.append(ordinals, later)[order],
        )
        beside = beside.joined(PeriodColumns(), len(y), len(more)).take(order)
        y = np.append(y, np.full(len(more), np.nan))[order]
        drivers = dict(zip(panel.drivers.names, panel.drivers.at(series, ordinals).T, strict=True))
    columns = {"unique_id": ids.take(series), "ds": calendar.to_ds(ordinals), "y": y}
    frame = pd.DataFrame(columns | beside.by_name() | drivers)
    frame.attrs["summary"] = {
        "series": int(np.count_nonzero(np.diff(series, prepend=-1))),
        "rows": len(frame),
        "missing": int(np.isnan(y).sum()),
        "freq": calendar.freq,
        "by_age": timeline.by_age,
        "first": calendar.show(ordinals.min()) if len(frame) else None,
        "last": calendar.show(ordinals.max()) if len(frame) else None,
        "notes": loaded.notes,
        "warnings": loaded.warnings,
    }
    return frame
