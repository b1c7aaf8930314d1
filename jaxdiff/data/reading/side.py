"""Side tables, such as the facts about products, and times given outside the sales."""

import os
from typing import Any

import pandas as pd
import pyarrow as pa

from jaxdiff.data.reading.cells import Remarks, cell_text, column_matches, listed
from jaxdiff.data.reading.columns import rank
from jaxdiff.data.reading.datasets import load_dataset, open_dataset
from jaxdiff.data.reading.files import Grids, read_file
from jaxdiff.data.reading.frames import as_arrow, from_arrow
from jaxdiff.data.reading.grid.table import Table, trimmed
from jaxdiff.data.reading.kinds import NUMBER, column_kinds
from jaxdiff.data.reading.names import text_ids
from jaxdiff.data.reading.numbers import parse_numbers
from jaxdiff.data.reading.times.parsing import parse_time_column
from jaxdiff.errors import InputError
from jaxdiff.options.reading import ReadOptions

_TIMES = ("ds", "cutoff", "peak_ds")
_TEXTS = ("group", "model", "status", "flags", "verdict", "reason", "metric", "launch", "end")


def parse_times(
    values: Any, options: ReadOptions | None = None, name: str = "the times"
) -> pd.Series:
    """One time, or a sequence of them, as a Series of integers, dates or periods.

    An empty value is null. `name` says in a message what the values are: "as_of".
    """
    times = pd.Series(values if pd.api.types.is_list_like(values) else [values])

    def where(position: int) -> str:
        return name if len(times) == 1 else f"{name}, row {position + 1}"

    return parse_time_column(times, options or ReadOptions(), where, Remarks())


def _typed(table: Table, name: str, kind: int, options: ReadOptions) -> pd.Series:
    cells = table.frame[name]
    if name in _TIMES:
        return parse_time_column(cells, options, table.where(name), Remarks())
    text = text_ids(cells)
    empty = (text == "").to_numpy(bool)
    if name.lower() in _TEXTS:
        return text.mask(empty)
    if column_matches(text, r"-?\d{1,18}").all():
        return text.astype("int64")
    if not empty.all() and column_matches(text, "|true|false").all():
        flags = pd.Series(column_matches(text, "true"), index=text.index)
        return flags.astype("boolean").mask(empty) if empty.any() else flags
    if kind != NUMBER and not column_matches(text, "|na|nan|-?inf").all():
        return text.mask(empty)
    infinite = column_matches(text, "-?inf")
    numbers = parse_numbers(
        cells.mask(infinite, ""),
        table.where(name),
        Remarks(),
        options.decimal,
        table.likely_decimal,
    )
    numbers[infinite] = text[infinite].to_numpy(dtype=object).astype(float)
    return pd.Series(numbers, index=text.index)


def _from_grids(grids: Grids, options: ReadOptions) -> pd.DataFrame:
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
    (grid,) = (keyed or sheets).values()
    filled = (grid.iloc[:50] != "").to_numpy(bool).sum(axis=1)
    header = int((filled >= max(min(2, filled.max()), 0.6 * filled.max())).argmax())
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
    table = Table(frame, True, grids.likely_decimal)
    columns = {
        name: text_ids(frame[name])
        if name == options.id_col or rank(name, "id") is not None
        else _typed(table, name, kind, options)
        for name, kind in zip(frame.columns, column_kinds(frame), strict=True)
    }
    return pd.DataFrame(columns).reset_index(drop=True)


def read_table(source: Any, options: ReadOptions | None = None) -> pd.DataFrame:
    """A plain table from a frame or any supported file.

    From text, ids stay text, numbers are read as typed, and `ds`, `cutoff` and `peak_ds` become
    times. Other times, such as `launch`, stay text for `parse_times`.
    """
    if isinstance(source, pd.DataFrame):
        return source
    if (dataset := open_dataset(source)) is not None:
        return from_arrow(load_dataset(dataset))
    if not isinstance(source, str | os.PathLike):
        return from_arrow(as_arrow(source))
    # The sheet, separator and encoding in `options` describe the sales, not this file.
    content = read_file(source, ReadOptions(), Remarks())
    if isinstance(content, pa.Table):
        return from_arrow(content)
    return _from_grids(content, options or ReadOptions())
