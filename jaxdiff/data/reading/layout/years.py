"""Times that are split in two: the year in one place, its month or quarter in another."""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from jaxdiff.data.reading.cells import (
    cell_text,
    column_matches,
    distinct,
    listed,
)
from jaxdiff.data.reading.column_names import is_year_name, rank
from jaxdiff.data.reading.grid.table import Table
from jaxdiff.data.reading.kinds import counts_periods
from jaxdiff.data.reading.layout.shapes import Layout
from jaxdiff.data.reading.times.labels import month_number, parse_label, part_of_year, yearless
from jaxdiff.errors import InputError


def _relabelled(cells: pd.Series, label: Callable[[str], str]) -> pd.Series:
    codes, texts = distinct(cells)
    labels = np.array([text and label(text) for text in texts.to_pylist()], dtype=object)
    return pd.Series(labels[codes], index=cells.index, dtype=object)


def _year(text: str) -> str:
    label = parse_label(text)
    return str(label.year) if label and label.kind == "year" else text


def _part(text: str) -> str:
    """What follows the year in a label that `parse_label` knows."""
    if label := yearless(text):
        return f"-{label.kind[0].upper()}{label.n}"
    return "-" + (re.sub(r"\D", "", text) if re.fullmatch(r"\D*\d+\D?", text) else text)


def time_cells(table: Table, names: list[str]) -> pd.Series:
    """The times as typed; columns for the year and its parts are joined into one label."""
    if len(names) == 1:
        return table.frame[names[0]]
    years, parts, *days = (table.frame[name] for name in coarsest_first(names))
    fiscal = any(re.match("(?i)fiscal|fy", name) for name in names)
    if fiscal and month_number(cell_text(parts.iloc[0])):
        raise InputError(
            f"The columns {listed(names)} do not show in which calendar year a month lies: "
            "add a column of dates."
        )
    # A year is often written once, beside its first month or quarter.
    year, part = _relabelled(years, _year), _relabelled(parts, _part)
    label = year.mask(year == "").ffill().fillna("") + part
    if days:
        label = label.str.replace("-M", "-") + _relabelled(days[0], _part)
    return label.where(part != "", "")


def coarsest_first(names: list[str]) -> list[str]:
    """The columns of a year and its parts. Names that do not tell are taken to be in order."""
    ranks = {name: rank(name, "time") for name in names}
    return names if None in ranks.values() else sorted(names, key=lambda name: -(ranks[name] or 0))


def year_by_part(table: Table, layout: Layout) -> pd.Series | None:
    """The label of each cell, if the table is one series with years one way, months the other."""
    side = (
        layout.ids if layout.shape == "rows" else layout.times or table.frame.columns[:1].tolist()
    )
    if layout.shape == "long" or len(side) != 1 or len(table.frame) > 400:
        return None
    down, across = [cell_text(cell) for cell in table.frame[side[0]]], layout.values
    for years, parts in ((down, across), (across, down)):
        plain = list(map(_year, years))
        yearly = counts_periods(plain) or (len(years) == 1 and is_year_name(side[0]))
        if yearly and len(years[0]) >= 4 and all(map(part_of_year, parts)):
            _refuse_fiscal_months(parts)
            pairs = [(a, b) if years is down else (b, a) for b in across for a in down]
            return pd.Series([_year(year) + _part(part) for year, part in pairs])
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
