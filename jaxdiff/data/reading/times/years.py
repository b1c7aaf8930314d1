"""Times that are split in two: the year in one place, its month or quarter in another."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from jaxdiff.data.reading.cells import (
    cell_text,
    column_matches,
    listed,
)
from jaxdiff.data.reading.columns import is_year_name, rank
from jaxdiff.data.reading.grid.table import Table
from jaxdiff.data.reading.kinds import counts_periods
from jaxdiff.data.reading.layout.shapes import Layout
from jaxdiff.data.reading.names import text_ids
from jaxdiff.data.reading.times.labels import month_number, part_of_year
from jaxdiff.errors import InputError


def time_cells(table: Table, names: list[str]) -> pd.Series:
    """The times as typed; columns for the year and its parts are joined into one label."""
    if len(names) == 1:
        return table.frame[names[0]]
    year, part, *day = (text_ids(table.frame[n]) for n in sorted(names, key=_coarsest_first))
    # A year is often written once, beside its first month or quarter.
    year = year.mask(year == "").ffill().fillna("")
    unit = rank(sorted(names, key=_coarsest_first)[1], "time")
    joint = {rank("quarter", "time"): "-Q", rank("week", "time"): "-W"}.get(unit, "-")
    if any(re.match("(?i)fiscal|fy", name) for name in names) and month_number(part.iloc[0]):
        raise InputError(
            f"The columns {listed(names)} do not show in which calendar year a month lies: "
            "add a column of dates."
        )
    label = year + joint + part.str.replace(r"(?i)^[a-z]+ ?(\d+)$", r"\1", regex=True)
    if joint == "-":
        label = label.where(part.str.isdecimal(), year + " " + part)
    return (label + "-" + day[0] if day else label).where(part != "", "")


def _coarsest_first(name: str) -> int:
    return -(rank(name, "time") or 0)


def year_by_part(table: Table, layout: Layout) -> pd.Series | None:
    """The label of each cell, if the table is one series with years one way, months the other."""
    side = (
        layout.ids if layout.shape == "rows" else layout.times or table.frame.columns[:1].tolist()
    )
    if layout.shape == "long" or len(side) != 1 or len(table.frame) > 400:
        return None
    down, across = [cell_text(cell) for cell in table.frame[side[0]]], layout.values
    for years, parts in ((down, across), (across, down)):
        yearly = counts_periods(years) or (len(years) == 1 and is_year_name(side[0]))
        if yearly and len(years[0]) >= 4 and all(map(part_of_year, parts)):
            _refuse_fiscal_months(parts)
            pairs = [(a, b) if years is down else (b, a) for b in across for a in down]
            return pd.Series([f"{year.rstrip('*')} {part}" for year, part in pairs])
    return None


def _refuse_fiscal_months(parts: list[str]) -> None:
    if (np.diff([month_number(part) or 0 for part in parts]) < 0).any():
        raise InputError(
            f"The months {listed(parts)} run over the year's end, so their years are in doubt: "
            "put January first, or write each month with its year."
        )


def stacked(table: Table, layout: Layout) -> tuple[Table, Layout]:
    """A row per series and year, with a column per month or quarter, as a long table."""
    _refuse_fiscal_months(layout.values)
    part, value = "(part of the year)", f"{layout.values[0]} to {layout.values[-1]}"
    frame = table.frame.melt(
        layout.ids + layout.times, layout.values, part, value, ignore_index=False
    ).sort_index(kind="stable")
    frame = frame.loc[~column_matches(frame[value], "")]
    return replace(table, frame=frame), Layout("long", [value], layout.ids, [*layout.times, part])
