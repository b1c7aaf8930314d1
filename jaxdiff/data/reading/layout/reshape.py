"""A table in any layout to the rows of the long table."""

import re

import numpy as np
import pandas as pd

from jaxdiff.data.columns import PeriodColumn, PeriodColumns
from jaxdiff.data.reading.booleans import parse_flags
from jaxdiff.data.reading.cells import (
    Remarks,
    Where,
    column_matches,
    counted,
    listed,
    shown,
)
from jaxdiff.data.reading.drivers import driver_values
from jaxdiff.data.reading.grid.table import Table
from jaxdiff.data.reading.kinds import TOTAL
from jaxdiff.data.reading.layout.shapes import Layout
from jaxdiff.data.reading.layout.totals import (
    warn_of_last_row,
    without_subtotals,
    without_totals,
)
from jaxdiff.data.reading.layout.unlabelled import with_order_dates, without_nameless
from jaxdiff.data.reading.layout.years import coarsest_first, stacked, time_cells, year_by_part
from jaxdiff.data.reading.names import joined_ids, one_id, text_ids
from jaxdiff.data.reading.numbers import parse_numbers
from jaxdiff.data.reading.source_rows import Rows, long_frame
from jaxdiff.data.reading.times.labels import (
    counted_period,
    month_number,
    parse_label,
    shared_years,
)
from jaxdiff.data.reading.times.parsing import TimeHints, parse_time_column
from jaxdiff.data.reading.times.restarts import numbered_on
from jaxdiff.data.reading.times.words import unit_in_name
from jaxdiff.data.time.frequency import parse_freq
from jaxdiff.errors import InputError
from jaxdiff.options.reading import ReadOptions

_UNITS = {("day", 7): "week", ("month", 1): "month", ("month", 3): "quarter"}


def _numbers(table: Table, names: list[str], options: ReadOptions, remarks: Remarks) -> np.ndarray:
    """The values of the columns end to end, read under one decimal mark."""
    frame, rows = table.frame, len(table.frame)
    if len(names) == 1:
        cells = frame[names[0]]
    elif all(dtype.kind in "iuf" for dtype in frame[names].dtypes):
        cells = pd.Series(frame[names].to_numpy(np.float64, na_value=np.nan).ravel("F"))
    elif (frame[names].dtypes == np.dtype(object)).all():
        cells = pd.Series(frame[names].to_numpy().ravel("F"), dtype=object)
    else:
        cells = pd.concat([column for _, column in frame[names].items()], ignore_index=True)

    def where(position: int) -> str:
        return table.where(names[position // rows])(position % rows)

    return parse_numbers(cells, where, remarks, options.decimal, table.likely_decimal)


def _per_period(
    table: Table, layout: Layout, whose: Where, options: ReadOptions, remarks: Remarks
) -> PeriodColumns:
    """`whose` names the product and the date of a row."""
    arrays: dict[PeriodColumn, np.ndarray] = {}
    for column, name in layout.per_period.items():
        cells, kind = table.frame[name], table.driver_kinds.get(column.driver)
        if column.driver:
            marks = options.decimal, table.likely_decimal
            arrays |= driver_values(column.driver, cells, kind, whose, remarks, *marks)
        elif column.dtype == "bool":
            arrays[column] = parse_flags(cells, table.where(name))
        else:
            arrays[column] = _numbers(table, [name], options, remarks)
    return PeriodColumns(arrays)


def _hints(table: Table, name: str, options: ReadOptions) -> TimeHints:
    unit = unit_in_name(name)
    if unit is None and options.freq:
        unit = _UNITS.get(parse_freq(options.freq))
    return TimeHints(unit, table.day_zero)


def _row_times(
    table: Table, layout: Layout, options: ReadOptions, remarks: Remarks
) -> tuple[pd.Series, pd.Series]:
    """The time of each row, and the cells that gave it."""
    frame = table.frame
    if layout.times:
        cells = time_cells(table, layout.times)
        where = table.where(", ".join(layout.times))
        name = coarsest_first(layout.times)[-1]
        times = parse_time_column(cells, options, where, remarks, _hints(table, name, options))
        if name.lower() not in ("ds", "t", "age", "(index)") and times.dtype.kind in "iu":
            ids = joined_ids(frame, layout.ids, False) if layout.ids else None
            times = numbered_on(times, ids, where, table.from_file, remarks)
        return times, cells
    if not options.in_order:
        remarks.notes.append("Found no times, so the rows were numbered from 1 as periods.")
    if table.blank_rows:
        remarks.warnings.append(
            f"Blank row {listed(table.blank_rows, 3, str)} was not counted as a period: "
            "write NA there if its value is missing."
        )
    groups = [frame[name] for name in layout.ids] or np.zeros(len(frame))
    numbers = frame.groupby(groups, sort=False, observed=True, dropna=False).cumcount() + 1
    return numbers, numbers


def _column_times(
    table: Table, names: list[str], options: ReadOptions, remarks: Remarks
) -> pd.Series:
    """The time of each column of a table with a row per series."""
    place = {name: i for i, name in enumerate(table.frame.columns)}
    between = table.frame.columns[place[names[0]] : place[names[-1]]]
    for name in between.difference(names, sort=False):
        flags = name in table.unnamed and column_matches(table.frame[name], r"\D{0,4}").all()
        if not flags and not re.search(rf"(?i)\b(?:{TOTAL}|ytd|average)\b", name):
            raise InputError(
                f"The column {shown(name)} stands among periods but is not one: "
                "correct its name, or remove it."
            )
    names = list(shared_years(names).values()) or names
    months = [month_number(name) or 0 for name in names]
    if all(months) and (np.diff(months) % 12 != 1).any():
        raise InputError(f"The months {listed(names)} skip some: write each with its year.")
    if all(months) or not all(n.isdecimal() or parse_label(n) or counted_period(n) for n in names):
        remarks.notes.append("Found no dates, so the columns were numbered from 1 as periods.")
        return pd.Series(np.arange(1, len(names) + 1))
    # The corner may name both axes, "SKU / Week", and a heading above may name the periods.
    corner = re.split(r"[/\\]", table.frame.columns[0])[1:]
    hints = _hints(table, " ".join([*corner, *table.headings.get(names[0], ())[:1]]), options)
    times = parse_time_column(pd.Series(names), options, lambda _: "the header", remarks, hints)
    return numbered_on(times, None, lambda _: "the header", True, remarks)


def _without_padding(values: np.ndarray, times: pd.Series) -> np.ndarray:
    """Which cells of a (series, period) matrix to keep: from each series' first value to its last.

    A series with no value keeps one cell, so that it still gets its row in the results.
    """
    order = times.reset_index(drop=True).sort_values(kind="stable", na_position="first").index
    seen = ~np.isnan(values[:, order])
    inside = (
        np.maximum.accumulate(seen, axis=1) & np.maximum.accumulate(seen[:, ::-1], axis=1)[:, ::-1]
    )
    inside[~seen.any(axis=1), np.flatnonzero(seen.any(axis=0))[-1:].sum()] = True
    keep = np.empty_like(inside)
    keep[:, order] = inside
    return keep


def _after_last_value(values: np.ndarray, times: pd.Series) -> np.ndarray:
    """Which periods of a (series, period) matrix come after the last that has a value."""
    order = times.reset_index(drop=True).sort_values(kind="stable", na_position="first").index
    later = np.empty(len(times), bool)
    later[order] = np.minimum.accumulate(np.isnan(values[:, order]).all(axis=0)[::-1])[::-1]
    return later


def _wide(table: Table, layout: Layout, options: ReadOptions, remarks: Remarks) -> Rows:
    frame, names = table.frame, layout.values
    values = _numbers(table, names, options, remarks).reshape(len(names), len(frame))
    by_rows = layout.shape == "rows"
    if (cells := year_by_part(table, layout)) is not None:
        remarks.notes.append("Read the table as one series, by year and part of the year.")
        times = parse_time_column(cells, options, lambda _: "the table's labels", remarks)
        ids, values, by_rows = one_id("y", 1), values.reshape(1, -1), False
    elif by_rows:
        remarks.notes.append(f"Read each of {counted(len(frame), 'row')} as a series.")
        times, cells, values = (
            _column_times(table, names, options, remarks),
            pd.Series(names),
            values.T,
        )
        numbered = text_ids(pd.Series(np.arange(1, len(frame) + 1)))
        ids = joined_ids(frame, layout.ids, table.from_file) if layout.ids else numbered
        if table.from_file and not (kept := without_subtotals(values, ids, remarks)).all():
            frame, ids, values = frame[kept], ids[kept], values[kept]
    else:
        remarks.notes.append(f"Read each of {counted(len(names), 'column')} as a series.")
        times, cells = _row_times(table, layout, options, remarks)
        ids = text_ids(pd.Series(names))
        flat = (values == values[:, :1]).all(axis=1) & (values[:, 0] != 0)
        if flat.any() and len(frame) > 3:
            remarks.warnings.append(
                f"The column {listed(ids[flat], 3)} never changes: if it is not sales, "
                "name the column that is with target_col."
            )
    if not by_rows and not layout.times:
        warn_of_last_row(values, remarks)
    keep = _without_padding(values, times)
    planned = _after_last_value(values, times) & bool(options.drivers)
    # In a wide table an empty cell is the only way to leave a period out.
    if getattr(options, "gaps", None) == "zero":
        values = np.where(
            np.isnan(values) & ~np.isnan(values).all(axis=1, keepdims=True), 0, values
        )
    if planned.any():
        keep, values = keep | planned, np.where(planned, np.nan, values)
    series, period = np.nonzero(keep)
    row = series if by_rows else period % len(frame)

    def whose(position: int) -> str:
        return f"all products at {shown(cells.iloc[position])}"

    beside = _per_period(table, layout, whose, options, remarks).take(row)
    long = long_frame(ids.take(series), times.take(period), values[keep], beside)
    return Rows(long, lambda i: cells.iloc[period[i]], frame, tuple(beside.arrays), row)


def _long(table: Table, layout: Layout, options: ReadOptions, remarks: Remarks) -> Rows:
    frame, (target,) = table.frame, layout.values
    times, cells = _row_times(table, layout, options, remarks)
    values = _numbers(table, layout.values, options, remarks)
    if not layout.times and table.from_file:
        warn_of_last_row(values[None], remarks)
    name = "y" if target in table.unnamed else target
    ids = joined_ids(frame, layout.ids, table.from_file) if layout.ids else one_id(name, len(frame))

    def whose(position: int) -> str:
        return f"{shown(ids.iloc[position])} at {shown(cells.iloc[position])}"

    beside = _per_period(table, layout, whose, options, remarks)
    long = long_frame(ids, times, values, beside)
    return Rows(long, lambda i: cells.iloc[i], frame, tuple(beside.arrays))


def reshape(table: Table, layout: Layout, options: ReadOptions, remarks: Remarks) -> Rows:
    """A row per series and period. The columns of a long, typed table are not copied."""
    table = without_totals(table, layout, remarks)
    if layout.shape == "long":
        table = with_order_dates(table, layout, options, remarks)
    table = without_nameless(table, layout, options, remarks)
    if layout.shape == "rows" and layout.times:
        table, layout = stacked(table, layout)
    return (_long if layout.shape == "long" else _wide)(table, layout, options, remarks)
