"""The table within a grid of cells: without titles, blank rows, footnotes and totals."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from jaxdiff.data.columns import DriverKind
from jaxdiff.data.reading.cells import (
    Remarks,
    Where,
    cell_text,
    counted,
    listed,
    shown,
)
from jaxdiff.data.reading.column_names import folded
from jaxdiff.data.reading.files import Grids
from jaxdiff.data.reading.grid.footnotes import footnotes_start
from jaxdiff.data.reading.grid.header import Header, find_header
from jaxdiff.data.reading.grid.headings import read_headings
from jaxdiff.data.reading.grid.totals import filled_down, group_headings, total_rows
from jaxdiff.data.reading.kinds import ABSENT, NUMBER, TEXT, cell_kinds
from jaxdiff.data.reading.times.codes import DAY_ZERO
from jaxdiff.errors import InputError
from jaxdiff.options.reading import ReadOptions

_HEAD = 60
_ALONE = Header(0, 1, np.empty(0))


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
    headings: dict[str, tuple[str, str]] = field(default_factory=dict)
    """Each column's upper and lower heading, where the header has two rows."""
    filled: tuple[str, ...] = ()
    """Columns whose labels stood once for a group of rows, and were repeated."""
    day_zero: str = DAY_ZERO
    unread: tuple[str, ...] = ()
    """Columns of the source that were not loaded, as nothing uses them."""
    driver_kinds: Mapping[str, DriverKind] = field(default_factory=dict)
    """What each driver holds in the rest of the input, where this is a part of it."""

    def where(self, name: str) -> Where:
        """Names the cells of one column."""
        return lambda position: f"column {shown(name)}, row {self.frame.index[position]}"

    def resolved(self, options: ReadOptions, remarks: Remarks) -> ReadOptions:
        """`options`, with full names for columns that they call by one of two headings."""
        names = set(map(folded, self.frame.columns)) if self.headings else set()
        for option in ("id_col", "time_col", "target_col", "exclude_col"):
            wanted = folded(getattr(options, option) or "")
            under = [name for name, parts in self.headings.items() if wanted in map(folded, parts)]
            if not wanted or wanted in names or not under:
                continue
            if len(under) > 1 and folded(self.headings[under[0]][0]) != wanted:
                raise InputError(f"{option} fits several columns: give one of {listed(under)}.")
            if len(under) > 1:
                remarks.warnings.append(
                    f"Took {shown(under[0])}, the first column under its heading: give {option} "
                    f"if you meant {listed(under[1:])}."
                )
            options = replace(options, **{option: under[0]})  # type: ignore[arg-type]
        return options


def trimmed(grid: pd.DataFrame) -> pd.DataFrame:
    """The grid without its blank rows and columns."""
    if grid.empty:
        return grid
    filled = (grid != "").to_numpy(dtype=bool)
    grid = grid.loc[:, filled.any(axis=0)]
    return grid if filled.any(axis=1).all() else grid.loc[filled.any(axis=1)]


def note_left_out(rows: pd.DataFrame, what: str, remarks: list[str]) -> None:
    """Name the rows, if there are any, with the first of their cells."""
    if len(rows):
        text = next(filter(None, map(cell_text, rows.iloc[0])), "")
        numbers = listed(rows.index, 4, str)
        remarks.append(f"Left out {what} (row{'s' * (len(rows) > 1)} {numbers}): {shown(text)}.")


def _body(grid: pd.DataFrame, header: Header, names: list[str], remarks: Remarks) -> pd.DataFrame:
    body = grid.iloc[header.start :]
    if header.row is not None and len(body):
        cells = grid.iloc[header.row]
        again = body.loc[(body.iloc[:, 0] == cells.iloc[0]).to_numpy(dtype=bool)]
        again = again.loc[(again.to_numpy() == cells.to_numpy()).all(axis=1)]
        if len(again) and (cell_kinds(again.iloc[:1]) == TEXT).any():
            note_left_out(again, "the repeated header", remarks.notes)
            body = body.drop(again.index)
    if len(body) and (totals := total_rows(body, header.kinds, names)).any():
        note_left_out(body.loc[totals], "totals", remarks.notes)
        body = body.loc[~totals]
    if len(body) and (end := footnotes_start(body, header.kinds)):
        # Under a bare column, or beside a number, words may as well be a faulty row of data.
        doubt = len(header.kinds) == 1 or (cell_kinds(body.iloc[end:]) == NUMBER).any()
        note_left_out(body.iloc[end:], "footnotes", remarks.warnings if doubt else remarks.notes)
        body = body.iloc[:end]
    return body


def _table(grid: pd.DataFrame, header: Header, remarks: Remarks) -> Table:
    headings = read_headings(grid, header)
    names, top = headings.names, header.start if header.row is None else header.row
    if header.row and not header.second and names != read_headings(grid.iloc[top:], _ALONE).names:
        top -= 1
    note_left_out(grid.iloc[:top], "what stands above the table", remarks.notes)
    if header.row is not None:
        note_left_out(
            grid.iloc[header.row + 1 + header.second : header.start], "units", remarks.notes
        )
    if header.second:
        remarks.notes.append(f"Read row {grid.index[top + 1]} as a second row of names.")
    body = _body(grid, header, names, remarks)
    used = (body != "").to_numpy(dtype=bool).any(axis=0) | np.array([bool(n) for n in names])
    labels = [name or f"column {i + 1}" for i, name in zip(grid.columns, names, strict=True)]
    unnamed = frozenset(label for label, name in zip(labels, names, strict=True) if not name)
    inside = grid.index[header.start :]
    blank = inside[:-1][np.diff(inside) > 1][:20] + 1
    blank = blank[blank < body.index[-1]] if len(body) else blank
    frame = body.set_axis(labels, axis=1).loc[:, used]
    frame, filled = filled_down(frame, header.kinds[used]) if len(frame) else (frame, ())
    sums = group_headings(frame, filled)
    note_left_out(frame.loc[sums], "the groups' own rows", remarks.notes)
    return Table(
        frame.loc[~sums] if sums.any() else frame,
        from_file=True,
        unnamed=unnamed & set(frame.columns),
        blank_rows=tuple(blank),
        headings=dict(zip(labels, headings.parts, strict=False)),
        filled=filled,
    )


def _holds_data(grid: pd.DataFrame, header: Header) -> bool:
    """Whether a sheet is a table of numbers, rather than a cover or notes with a few in them."""
    kinds = cell_kinds(grid.iloc[header.start : header.start + _HEAD])
    numbers = ((kinds == NUMBER) | (kinds == ABSENT)).any(axis=1)
    return (
        (kinds == NUMBER).sum() >= 2
        and numbers.mean() > 0.6
        and NUMBER in header.kinds
        and ((kinds[:, header.kinds == NUMBER] == TEXT).mean() < 0.2)
    )


def find_table(grids: Grids, options: ReadOptions, remarks: Remarks) -> Table:
    """The one table of a text file or workbook."""
    tables = {}
    for sheet, cells in grids.sheets.items():
        grid = trimmed(cells)
        if not grid.empty and (header := find_header(grid, options)):
            tables[sheet] = grid, header
    if len(grids.sheets) > 1:
        tables = {sheet: each for sheet, each in tables.items() if _holds_data(*each)}
        if len(tables) != 1:
            raise InputError(
                f"{grids.name} has {counted(len(tables), 'sheet')} that look like sales: "
                f"give sheet one of {listed(tables or grids.sheets, 12)}."
            )
        others = [sheet for sheet in grids.sheets if sheet not in tables]
        remarks.notes.append(f"Read the sheet {listed(tables)}, and not {listed(others)}.")
    if not tables:
        raise InputError(
            f"{grids.name} has no rows with numbers: check the export, or give separator."
        )
    sheet, (grid, header) = next(iter(tables.items()))
    if options.header_row and header.row is None:
        raise InputError(f"Row {options.header_row} of {grids.name} is empty: check header_row.")
    day_zero = grids.sheets[sheet].attrs.get("day_zero", DAY_ZERO)
    table = _table(grid, header, remarks)
    return replace(table, likely_decimal=grids.likely_decimal, day_zero=day_zero)
