"""Find the row of column names, under whatever titles and export details stand above it."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from jaxdiff.data.reading.cells import cell_text
from jaxdiff.data.reading.column_names import USUAL, rank
from jaxdiff.data.reading.kinds import (
    EMPTY,
    NUMBER,
    TEXT,
    TIME,
    cell_kinds,
    commonest,
    counts_periods,
)
from jaxdiff.options.reading import ReadOptions

_ROWS = 120
_UNIT = re.compile(
    r"(?i)|[(\[].*[)\]]|in .*|[%#$€£-]|units?|pcs\.?|pieces|each|ea|kg|t|usd|eur|gbp|'?000s?"
    r"|date|text|thousands?|millions?|[ymd]{2,4}([-/.][ymd]{2,4})+"
)


@dataclass(frozen=True)
class Header:
    """Positions in the grid: the row of names, if there is one, and the first row of data."""

    row: int | None
    start: int
    kinds: np.ndarray
    """What each column holds below."""
    second: bool = False
    """The row after `row` holds names too."""


def _roles(names: list[str], options: ReadOptions) -> int:
    """How many of the roles have a column of their name here."""
    folded = {name.casefold() for name in names}
    return sum(
        (getattr(options, f"{role}_col") or "\0").casefold() in folded
        or any(rank(name, role) is not None for name in names[:50])
        for role in USUAL
    )


def _labels_periods(names: list[str], kinds: np.ndarray, columns: np.ndarray) -> bool:
    """Whether a row that looks like data is in fact a header such as Country, 2001, 2002."""
    if ((kinds == TIME) & (columns == TIME)).any():
        return False
    numbers = [names[i] for i in np.flatnonzero((kinds == NUMBER) & (columns == NUMBER))]
    return counts_periods(numbers) and len(numbers) >= (columns == NUMBER).sum() / 2


def find_header(grid: pd.DataFrame, options: ReadOptions) -> Header | None:
    """The header of a grid with no blank rows or columns; None if it holds no numbers."""
    head = grid.iloc[: max(_ROWS, int(np.searchsorted(grid.index, options.header_row or 0)) + 30)]
    texts = [list(map(cell_text, row)) for row in head.to_numpy(dtype=object)]
    kinds = cell_kinds(head)
    filled = kinds != EMPTY
    least = min(2, int(np.median(filled[len(head) // 2 :].sum(axis=1)) + 0.5))
    valued = (kinds >= TIME).any(axis=1) & (filled.sum(axis=1) >= least)
    columns = commonest(kinds[valued])
    # A lone time is the name of a column that has no values.
    columns[(columns == TIME) & ((kinds == TIME).sum(axis=0) < min(2, valued.sum()))] = NUMBER
    if options.header_row is not None:
        start = int(np.searchsorted(grid.index, options.header_row, side="right"))
        there = start > 0 and grid.index[start - 1] == options.header_row
        columns = commonest(kinds[start:])
        second = there and start + 1 < len(texts) and _is_second_row(texts, kinds, start, columns)
        return Header(start - 1 if there else None, start + second, columns, bool(second))
    hits = (kinds >= TIME) & (kinds == columns)
    misfits = ((kinds == TEXT) & (columns >= TIME)) | ((kinds == TIME) & (columns == NUMBER))
    fits = valued & hits.any(axis=1) & ~misfits.any(axis=1)
    # Numbers among the titles are no data if a wider row of names follows them.
    widths = filled.sum(axis=1)
    wider = np.diff(np.maximum.accumulate(widths), prepend=0) > 0
    for row in np.flatnonzero((wider & misfits.any(axis=1) & ~hits.any(axis=1))[:30]):
        if fits[row:].sum() >= fits[:row].sum():
            fits[:row] = False
    first = int(np.argmax(fits)) if fits.any() else int(np.flatnonzero(valued)[-1:].sum())

    def under(row: int, limit: int) -> Header:
        start = row + 1
        second = start + 1 < len(texts) and _is_second_row(texts, kinds, start, columns)
        start += second
        while start < limit and not hits[start].any() and _is_units(texts[start], columns):
            start += 1
        return Header(row, start, columns, second)

    roles = [_roles(texts[i], options) if i <= first + 10 else 0 for i in range(len(texts))]
    plain = roles.index(max(roles))
    spans = 2 * filled[plain].sum() > filled[plain:].sum(axis=1).max()
    if roles[plain] >= 2 and spans and not fits[plain]:
        return under(plain, len(texts))
    if not valued.any():
        return None
    # The corner above the first column is often empty.
    needed = filled[first:].any(axis=0) & ((np.arange(len(columns)) > 0) | (len(columns) == 1))
    dated = (hits & (columns == TIME)).any(axis=1)
    candidates = [
        i for i in range(first) if 2 * (filled[i] & needed).sum() > needed.sum() and not dated[i]
    ]

    def merit(i: int) -> tuple[int, ...]:
        blank_rows = grid.index[first] - grid.index[i] - (first - i)
        times = int(((kinds[i] == TIME) & (columns == NUMBER)).sum() >= 2)
        plain_names = not _is_units(texts[i], columns), not hits[i].any()
        return (-blank_rows, times, *plain_names, len(set(texts[i]) - {""}), roles[i], i)

    best = max(candidates, key=merit, default=None)
    if _labels_periods(texts[first], kinds[first], columns):
        above = [] if best is None else [texts[best][i] for i in np.flatnonzero(columns == NUMBER)]
        given = [name for name in above if name]
        if len(set(given)) < max(len(given), len(above) - 1, 2):
            return Header(first, first + 1, columns)
    if best is not None:
        return under(best, first)
    if roles[first] and len(texts) > first + 1:
        return Header(first, first + 1, columns)
    while first and hits[first - 1].any() and grid.index[first - 1] == grid.index[first] - 1:
        first -= 1
    return Header(None, first, columns)


def _is_second_row(
    texts: list[list[str]], kinds: np.ndarray, row: int, columns: np.ndarray
) -> bool:
    """Whether a row under the names has more names: words over the numbers, and no label."""
    cells, numbers = kinds[row], columns == NUMBER
    worded = (cells == TEXT) | ((cells == TIME) & numbers)
    if ((cells == columns) & (columns >= TIME)).any() or not (worded & numbers).any():
        return False
    if _is_units(texts[row], columns) and all(map(bool, np.array(texts[row - 1])[numbers])):
        return False
    merged = [not up or low in ("", up) for up, low in zip(texts[row - 1], texts[row], strict=True)]
    labels = ~numbers | (np.arange(len(columns)) == 0)
    translated = TIME in columns and (cells == TEXT)[columns != EMPTY].all()
    return bool(np.array(merged)[labels].all() or translated)


def is_unit(text: str) -> bool:
    """Whether a cell is empty or names a unit: (pcs), USD, yyyy-mm-dd."""
    return bool(_UNIT.fullmatch(text))


def _is_units(texts: list[str], columns: np.ndarray) -> bool:
    """Whether a row gives the unit of each column of numbers."""
    cells = [texts[i] for i in np.flatnonzero(columns == NUMBER)]
    units = [is_unit(cell) for cell in cells if cell not in ("", "-")]
    names = sum(rank(text, role) is not None for text in texts[:50] for role in ("id", "time"))
    return (bool(units) and all(units) and not names) or set(texts) <= {"", "-"}
