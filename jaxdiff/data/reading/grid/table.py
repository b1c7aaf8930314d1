"""The table within a grid of cells: without titles, blank rows, footnotes and totals."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from jaxdiff.data.reading.cells import (
    Remarks,
    Where,
    cell_text,
    column_matches,
    counted,
    listed,
    shown,
)
from jaxdiff.data.reading.files import Grids
from jaxdiff.data.reading.grid.header import Header, find_header
from jaxdiff.data.reading.kinds import ABSENT, EMPTY, NUMBER, TEXT, TIME, TOTAL, cell_kinds
from jaxdiff.errors import InputError
from jaxdiff.options.reading import ReadOptions

_FOOTNOTE = r"(?:sources?|notes?|quelle|fonte|fuente|last updated|generated|exported)\s*:.*|©.*"
_SUMMARY = rf"(?:.*\W)?(?:{TOTAL}|average|mean)(?:\W.*)?"
_TAIL = 60


@dataclass(frozen=True)
class Table:
    """Named columns. The frame's index holds the row numbers by which messages point at cells."""

    frame: pd.DataFrame
    from_file: bool = False
    likely_decimal: str | None = "."
    unnamed: frozenset[str] = field(default_factory=frozenset)
    """Columns that had no name, and are called "column 3" and so on."""
    blank_rows: tuple[int, ...] = ()
    """The first few blank rows between rows of data."""

    def where(self, name: str) -> Where:
        """Names the cells of one column."""
        return lambda position: f"column {shown(name)}, row {self.frame.index[position]}"


def trimmed(grid: pd.DataFrame) -> pd.DataFrame:
    """The grid without its blank rows and columns."""
    if grid.empty:
        return grid
    filled = (grid != "").to_numpy(dtype=bool)
    grid = grid.loc[:, filled.any(axis=0)]
    return grid if filled.any(axis=1).all() else grid.loc[filled.any(axis=1)]


def _left_out(rows: pd.DataFrame, what: str, remarks: list[str]) -> None:
    if len(rows):
        text = next(filter(None, map(cell_text, rows.iloc[0])), "")
        numbers = listed(rows.index, 4, str)
        remarks.append(f"Left out {what} (row{'s' * (len(rows) > 1)} {numbers}): {shown(text)}.")


def _names(grid: pd.DataFrame, header: Header) -> list[str]:
    if header.row is None:
        return [""] * grid.shape[1]
    names = [" ".join(cell_text(cell).split()) for cell in grid.iloc[header.row]]
    given = [name for name in names if name]
    if len(set(given)) == len(given) or not header.row:
        return names
    # Names that repeat, as Q1 does under each year, are completed from merged cells above.
    above = pd.Series([cell_text(cell) or None for cell in grid.iloc[header.row - 1]])
    joined = [
        f"{cell_text(group)} {name}".strip() if kind == NUMBER and name else name
        for group, name, kind in zip(above.ffill(), names, header.kinds, strict=True)
    ]
    return joined if len(set(joined) - {""}) == len(given) else names


def _footnotes_start(body: pd.DataFrame, columns: np.ndarray) -> int:
    tail = body.iloc[-_TAIL:]
    kinds = cell_kinds(tail)
    hits = (kinds == columns) & (kinds >= TIME)
    leads = pd.Series([next(filter(None, map(cell_text, row)), "") for row in tail.to_numpy()])
    notes = ~hits.any(axis=1) & ~((kinds == ABSENT) & (columns == NUMBER)).any(axis=1)
    # Words where numbers belong, beside a name, are faulty data unless a blank row sets them off.
    apart = np.cumsum(np.diff(tail.index, prepend=tail.index[0]) > 1)
    apart = (apart == apart[-1]) & (apart > 0)
    notes &= (
        apart
        | ((kinds != EMPTY).sum(axis=1) == 1)
        | ((kinds == TEXT) & (columns == TIME)).any(axis=1)
    )
    # A short name alone on its row is a product with no values.
    notes &= apart | (columns[0] != TEXT) | ~column_matches(leads, r"[\pL\d][^ :]*(?: [^ :]+)?")
    notes |= column_matches(leads, _FOOTNOTE)
    notes |= apart & (kinds[:, 0] == TEXT) & (columns[0] >= TIME)
    return len(body) - len(tail) + int(np.flatnonzero(~notes)[-1:].sum()) + int((~notes).any())


def _total_rows(body: pd.DataFrame, columns: np.ndarray) -> np.ndarray:
    """Rows with Total where a time belongs, or beside an empty time. Total War is a product."""
    totals = np.zeros(len(body), dtype=bool)
    leading = range(min(6, len(columns)))
    untimed = np.zeros(len(body), dtype=bool)
    for i in np.flatnonzero(columns == TIME)[:1]:
        untimed = (body.iloc[:, i] == "").to_numpy(dtype=bool)
    for i in leading:
        cells = body.iloc[:, i]
        if columns[i] == TIME or (columns[i] == NUMBER and i < max(1, len(columns) - 1)):
            totals |= column_matches(cells, _SUMMARY)
        elif columns[i] == TEXT and untimed.any():
            totals |= column_matches(cells, _SUMMARY) & untimed
    return totals


def _body(grid: pd.DataFrame, header: Header, remarks: Remarks) -> pd.DataFrame:
    body = grid.iloc[header.start :]
    if header.row is not None and len(body):
        names = grid.iloc[header.row]
        again = body.loc[(body.iloc[:, 0] == names.iloc[0]).to_numpy(dtype=bool)]
        again = again.loc[(again.to_numpy() == names.to_numpy()).all(axis=1)]
        if len(again) and (cell_kinds(again.iloc[:1]) == TEXT).any():
            _left_out(again, "the repeated header", remarks.notes)
            body = body.drop(again.index)
    if len(body) and (totals := _total_rows(body, header.kinds)).any():
        _left_out(body.loc[totals], "totals", remarks.notes)
        body = body.loc[~totals]
    if len(body) and (end := _footnotes_start(body, header.kinds)):
        # Under a bare column, or beside a number, words may as well be a faulty row of data.
        doubt = len(header.kinds) == 1 or (cell_kinds(body.iloc[end:]) == NUMBER).any()
        _left_out(body.iloc[end:], "footnotes", remarks.warnings if doubt else remarks.notes)
        body = body.iloc[:end]
    return body


def _table(
    grid: pd.DataFrame, header: Header, likely_decimal: str | None, remarks: Remarks
) -> Table:
    above = grid.iloc[: header.start if header.row is None else header.row]
    _left_out(above, "what stands above the table", remarks.notes)
    if header.row is not None:
        _left_out(grid.iloc[header.row + 1 : header.start], "units", remarks.notes)
    names, body = _names(grid, header), _body(grid, header, remarks)
    used = (body != "").to_numpy(dtype=bool).any(axis=0) | np.array([bool(n) for n in names])
    labels = [name or f"column {i + 1}" for i, name in zip(grid.columns, names, strict=True)]
    unnamed = frozenset(label for label, name in zip(labels, names, strict=True) if not name)
    inside = grid.index[header.start :]
    blank = inside[:-1][np.diff(inside) > 1][:20] + 1
    blank = blank[blank < body.index[-1]] if len(body) else blank
    frame = body.set_axis(labels, axis=1).loc[:, used]
    return Table(frame, True, likely_decimal, unnamed & set(frame.columns), tuple(blank))


def _holds_data(grid: pd.DataFrame, header: Header) -> bool:
    """Whether a sheet is a table of numbers, rather than a cover or notes with a few in them."""
    kinds = cell_kinds(grid.iloc[header.start : header.start + _TAIL])
    numbers = ((kinds == NUMBER) | (kinds == ABSENT)).any(axis=1)
    return (
        (kinds == NUMBER).sum() >= 2
        and numbers.mean() > 0.6
        and NUMBER in header.kinds
        and ((kinds[:, header.kinds == NUMBER] == TEXT).mean() < 0.2)
    )


def find_table(grids: Grids, options: ReadOptions, remarks: Remarks) -> Table:
    """The one table of a text file or workbook."""
    found = {}
    for sheet, cells in grids.sheets.items():
        grid = trimmed(cells)
        if not grid.empty and (header := find_header(grid, options)):
            found[sheet] = grid, header
    if len(grids.sheets) > 1:
        found = {sheet: each for sheet, each in found.items() if _holds_data(*each)}
        if len(found) != 1:
            raise InputError(
                f"{grids.name} has {counted(len(found), 'sheet')} that look like sales: "
                f"give sheet one of {listed(found or grids.sheets, 12)}."
            )
        others = [sheet for sheet in grids.sheets if sheet not in found]
        remarks.notes.append(f"Read the sheet {listed(found)}, and not {listed(others)}.")
    if not found:
        raise InputError(
            f"{grids.name} has no rows with numbers: check the export, or give separator."
        )
    grid, header = next(iter(found.values()))
    if options.header_row and header.row is None:
        raise InputError(f"Row {options.header_row} of {grids.name} is empty: check header_row.")
    return _table(grid, header, grids.likely_decimal, remarks)
