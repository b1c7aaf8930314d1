"""Side tables, such as the facts about products, and times given outside the sales."""

import os
import re
from collections.abc import Collection

import numpy as np
import pandas as pd
import pyarrow as pa

from jaxdiff.data.reading.cells import Remarks, cell_text, column_matches, distinct, listed, matches
from jaxdiff.data.reading.column_names import folded, rank, usual
from jaxdiff.data.reading.datasets import open_dataset
from jaxdiff.data.reading.files import Grids, read_file
from jaxdiff.data.reading.frames import as_arrow, from_arrow
from jaxdiff.data.reading.grid.footnotes import FOOTNOTE
from jaxdiff.data.reading.grid.header import is_unit
from jaxdiff.data.reading.grid.table import Table, note_left_out, trimmed
from jaxdiff.data.reading.kinds import NUMBER, TEXT, TIME, WITH_TOTAL, cell_kinds, column_kinds
from jaxdiff.data.reading.names import text_ids
from jaxdiff.data.reading.numbers import MISSING, number_like, parse_numbers
from jaxdiff.data.reading.product_table import standard_name, total_rows, valid_cells
from jaxdiff.data.reading.times.codes import DAY_ZERO
from jaxdiff.data.reading.times.parsing import parse_time_column
from jaxdiff.data.relatives import RELATIVES
from jaxdiff.data.storage.loading import load_dataset
from jaxdiff.errors import InputError
from jaxdiff.options.reading import ReadOptions

UNTYPED = "untyped"
"""The key, in a table's `attrs`, that says that its columns `as_text` may as well be numbers."""
_TIMES = ("ds", "cutoff", "peak_ds")
_TEXTS = ("group", "model", "status", "flags", "verdict", "reason", "metric", "launch", "end")


def parse_times(
    values: object, options: ReadOptions | None = None, name: str = "the times"
) -> pd.Series:
    """One time, or a sequence of them, as a Series of integers, dates or periods.

    An empty value is null. `name` says in a message what the values are: "as_of".
    """
    times = pd.Series(values if pd.api.types.is_list_like(values) else [values])

    def where(position: int) -> str:
        return name if len(times) == 1 else f"{name}, row {position + 1}"

    return parse_time_column(times, options or ReadOptions(), where, Remarks())


def _typed(
    table: Table, name: str, kind: int, options: ReadOptions, remarks: Remarks | None
) -> pd.Series:
    cells = table.frame[name]
    if name in _TIMES:
        return parse_time_column(cells, options, table.where(name), Remarks())
    text = text_ids(cells)
    standard = standard_name(name, text)
    if standard in ("launch", "end") and table.day_zero != DAY_ZERO:
        numbered = column_matches(text, r"[2-6]\d{4}")
        days = np.datetime64(table.day_zero) + text[numbered].to_numpy(dtype=object).astype(int)
        text[numbered] = days.astype(str)
    empty = (text == "").to_numpy(bool)
    if name.lower() in (*_TEXTS, *RELATIVES) or standard in (*_TEXTS, *RELATIVES):
        return text.mask(empty)
    if column_matches(text, r"-?\d{1,18}").all():
        return text.astype("int64")
    if not empty.all() and column_matches(text, "|true|false").all():
        flags = pd.Series(column_matches(text, "true"), index=text.index)
        return flags.astype("boolean").mask(empty) if empty.any() else flags
    if kind != NUMBER and not column_matches(text, "|na|nan|-?inf").all():
        return text.mask(empty)
    infinite, texts = column_matches(text, "-?inf"), distinct(text[~empty])[1]
    has_words = not (number_like(texts) | matches(texts, f"{MISSING}|-?inf")).all()
    if has_words and remarks is not None and standard is None:
        # Codes such as 10, 15 and DC may name families.
        return text.mask(empty)
    numbers = parse_numbers(
        cells.mask(infinite, ""),
        table.where(name),
        remarks or Remarks(),
        options.decimal,
        table.likely_decimal,
    )
    numbers[infinite] = text[infinite].to_numpy(dtype=object).astype(float)
    return pd.Series(numbers, index=text.index)


def _header_row(grid: pd.DataFrame) -> int:
    """The first wide row with a name for ids in it, or else the first wide row."""
    filled = (grid.iloc[:50] != "").to_numpy(bool).sum(axis=1)
    wide = np.flatnonzero(filled >= max(min(2, filled.max()), 0.6 * filled.max()))
    keyed = (i for i in wide[:5] if usual(list(map(cell_text, grid.iloc[i])), "id"))
    return int(next(keyed, wide[0]))


def _is_units_row(frame: pd.DataFrame, key: str) -> bool:
    """Whether the first row gives units. With an id, it must have one where no word belongs."""
    first = frame.iloc[:1]
    if cell_kinds(first).max() >= TIME:
        return False
    if first[key].iloc[0] == "":
        return True
    if not all(is_unit(cell_text(cell)) for cell in first.iloc[0]):
        return False
    worded = cell_kinds(first)[0, frame.columns != key] == TEXT
    valid = valid_cells(frame, key, np.arange(len(frame)) == 0).to_numpy(bool)[0]
    return bool((worded & ~valid).any())


def _footnotes(frame: pd.DataFrame, key: str) -> np.ndarray:
    """Rows near the end that read as notes and state no value, and lone cells under the last."""
    tail = frame.tail(20)
    leads = pd.Series([next(filter(None, map(cell_text, row)), "") for row in tail.to_numpy()])
    sources, notes, lone = np.zeros((3, len(frame)), bool)
    sources[-len(tail) :] = column_matches(leads, FOOTNOTE)
    notes[-len(tail) :] = column_matches(leads, rf"{FOOTNOTE}|\*+ .*")
    lone[-len(tail) :] = (tail != "").to_numpy(bool).sum(axis=1) == 1
    if not notes.any():
        return notes
    # What follows "Exported:" belongs to the note.
    labels = column_matches(frame[key][notes], "|.*:")
    notes[notes] = labels | ~valid_cells(frame, key, notes).any(axis=1).to_numpy()
    closing = np.minimum.accumulate((notes | lone)[::-1])[::-1]
    return notes | np.maximum.accumulate(sources & notes & closing)


def _listed_rows(frame: pd.DataFrame, key: str, remarks: Remarks) -> pd.DataFrame:
    """Without repeated headers, a row of units, footnotes and totals."""

    def without(rows: np.ndarray, what: str) -> pd.DataFrame:
        named = (frame[key][rows] != "").any()
        note_left_out(frame.loc[rows], what, remarks.warnings if named else remarks.notes)
        return frame.loc[~rows]

    again = np.ones(len(frame), bool)
    for name, cells in frame.items():
        again &= column_matches(
            cells, "unique.?id" if name == "unique_id" else re.escape(str(name))
        )
    note_left_out(frame.loc[again], "the repeated header", remarks.notes)
    frame = frame.loc[~again]
    if len(frame) and _is_units_row(frame, key):
        frame = without(np.arange(len(frame)) == 0, "units")
    if len(frame):
        frame = without(_footnotes(frame, key), "footnotes")
        unnamed = (frame[key] == "").to_numpy(bool) & column_matches(frame.iloc[:, 0], WITH_TOTAL)
        frame = without(unnamed | total_rows(frame, key), "totals")
    nameless = (frame[key] == "").to_numpy(bool)
    note_left_out(frame.loc[nameless], "what has no id", remarks.warnings)
    return frame.loc[~nameless]


def _from_grids(
    grids: Grids, options: ReadOptions, remarks: Remarks | None, as_text: Collection[str]
) -> pd.DataFrame:
    sheets = {name: grid for name, cells in grids.sheets.items() if len(grid := trimmed(cells))}
    keyed = {
        name: grid
        for name, grid in sheets.items()
        if any(rank(cell_text(cell), "id") is not None for cell in grid.iloc[:20].to_numpy().flat)
    }
    if len(keyed or sheets) != 1:
        raise InputError(
            f"{grids.name} must hold one table, but has the sheets {listed(keyed or sheets)}: "
            "save that table in a file of its own."
        )
    ((sheet, grid),) = (keyed or sheets).items()
    header = _header_row(grid)
    names = pd.Index([cell_text(cell) for cell in grid.iloc[header]])
    names = names.map(lambda name: "unique_id" if rank(name, "id") == 0 else name)
    body = grid.iloc[header + 1 :]
    if (stray := (body.loc[:, names == ""].iloc[:, int(names[0] == "") :] != "").any(axis=1)).any():
        raise InputError(
            f"Row {stray.idxmax()} of {grids.name} has a cell under no name: put quotes around "
            "values that hold the separator, or name the column."
        )
    frame = body.set_axis(names, axis=1).loc[:, names != ""]
    if frame.columns.has_duplicates:
        twice = listed(frame.columns[frame.columns.duplicated()], 1)
        raise InputError(f"{grids.name} has several columns called {twice}: rename all but one.")
    stated = [name for name in frame.columns if folded(name) == folded(options.id_col or "")]
    keys = usual(list(frame.columns), "id")
    keys = keys if keys == ["unique_id"] else stated or keys
    if remarks is not None and len(keys) == 1 and len(frame):
        note_left_out(grid.iloc[:header], "what stands above the table", remarks.notes)
        frame = _listed_rows(frame, keys[0], remarks)
    day_zero = grids.sheets[sheet].attrs.get("day_zero", DAY_ZERO)
    table = Table(frame, True, grids.likely_decimal, day_zero=day_zero)
    untyped = list(map(folded, [*(options.id_col or "").split(","), *as_text]))
    columns = {
        name: text_ids(frame[name])
        if name in keys or folded(name) in untyped or rank(name, "id") is not None
        else _typed(table, name, kind, options, remarks)
        for name, kind in zip(frame.columns, column_kinds(frame), strict=True)
    }
    frame = pd.DataFrame(columns).reset_index(drop=True)
    frame.attrs = {UNTYPED: True} if as_text else {}
    return frame


def read_table(
    source: object,
    options: ReadOptions | None = None,
    remarks: Remarks | None = None,
    as_text: Collection[str] = (),
) -> pd.DataFrame:
    """A plain table from a frame or any supported file.

    From text, ids stay text, numbers are read as typed, and `ds`, `cutoff` and `peak_ds` become
    times. Other times, such as `launch`, stay text for `parse_times`. With `remarks` the table is
    one that a person keeps: its totals, units and footnotes are left out, and named there. The
    columns `as_text` of a text file are left for the caller to parse.
    """
    if isinstance(source, pd.DataFrame):
        return source
    if (dataset := open_dataset(source, None, remarks)) is not None:
        return from_arrow(load_dataset(dataset))
    if not isinstance(source, str | os.PathLike):
        return from_arrow(as_arrow(source))
    # The sheet, separator and encoding in `options` describe the sales, not this file.
    content = read_file(source, None, remarks)
    if isinstance(content, pa.Table):
        return from_arrow(content)
    return _from_grids(content, options or ReadOptions(), remarks, as_text)
