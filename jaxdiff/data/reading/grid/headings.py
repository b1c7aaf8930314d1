"""The columns' names, from one row of the header or from two."""

from collections import Counter
from dataclasses import dataclass, field

import pandas as pd

from jaxdiff.data.reading.cells import cell_text
from jaxdiff.data.reading.grid.header import Header
from jaxdiff.data.reading.kinds import NUMBER
from jaxdiff.data.reading.times.labels import parse_label, yearless


@dataclass(frozen=True)
class Headings:
    names: list[str]
    """Empty for a column that has none."""
    parts: list[tuple[str, str]] = field(default_factory=list)
    """Each column's upper and lower heading, where the header has two rows."""


def _row(grid: pd.DataFrame, position: int) -> list[str]:
    return [" ".join(cell_text(cell).split()) for cell in grid.iloc[position]]


def _distinct(names: list[str]) -> bool:
    return max(Counter(filter(None, names)).values(), default=1) == 1


def read_headings(grid: pd.DataFrame, header: Header) -> Headings:
    """One row's names will do if they tell the columns apart. Otherwise two rows are joined."""
    if header.row is None:
        return Headings([""] * grid.shape[1])
    names = _row(grid, header.row)
    if header.second:
        upper, lower = names, _row(grid, header.row + 1)
    elif header.row:
        upper, lower = _row(grid, header.row - 1), names
        touches = grid.index[header.row - 1] == grid.index[header.row] - 1
        if _distinct(names) and not (touches and sum(map(bool, upper)) > 1):
            upper = [text if touches and parse_label(text) else "" for text in upper]
    else:
        return Headings(names)
    # A merged cell holds its text in the first of its columns.
    groups = pd.Series([text or None for text in upper], dtype=object).ffill().fillna("")
    parts = [
        (group if kind == NUMBER and low else up, low)
        for group, up, low, kind in zip(groups, upper, lower, header.kinds, strict=True)
    ]
    joined = [
        f"{up} {low}".strip() if kind == NUMBER and up != low else low or up
        for (up, low), kind in zip(parts, header.kinds, strict=True)
    ]
    choices = [[low or up for up, low in parts], joined]
    if any(parse_label(up) and yearless(low) for up, low in parts):
        choices.reverse()
    elif header.second:
        choices.insert(0, [up or low for up, low in parts])
    if not header.second:
        # Only a label column takes its name from above: over numbers, that may be a group's.
        choices = [
            [new if old or kind != NUMBER or names[0] == "" else "" for new, old, kind in each]
            for each in (zip(choice, names, header.kinds, strict=True) for choice in choices)
        ]
    return Headings(next(filter(_distinct, choices), names), parts)
