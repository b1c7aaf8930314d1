"""Any source of sales to the clean long table: the reader's steps, in order."""

import os
from typing import Any

import pandas as pd
import pyarrow as pa

from jaxdiff.data.long import LongTable
from jaxdiff.data.reading.cells import Remarks, is_text, listed, shown
from jaxdiff.data.reading.columns import find_columns, rank
from jaxdiff.data.reading.cumulative import differenced, warn_if_cumulative
from jaxdiff.data.reading.datasets import load_dataset, open_dataset
from jaxdiff.data.reading.duplicates import labelled, refuse_duplicates, summed
from jaxdiff.data.reading.files import read_file
from jaxdiff.data.reading.frames import as_arrow, from_arrow, from_pandas
from jaxdiff.data.reading.grid.table import Table, find_table
from jaxdiff.data.reading.layout.reshape import reshape
from jaxdiff.data.reading.layout.shapes import Layout, find_layout
from jaxdiff.data.reading.names import warn_of_look_alikes
from jaxdiff.data.reading.vectors import as_series, series_table
from jaxdiff.errors import InputError
from jaxdiff.options.reading import ReadOptions


def _layout_by_name(names: list[str], options: ReadOptions) -> Layout | None:
    """The layout of a table with the standard or stated names, whose cells need no look."""
    if options.layout not in (None, "long"):
        return None
    try:
        found = find_columns(names, options)
    except InputError:
        return None
    if found.id is None or not (options.id_col or rank(found.id, "id") != rank("id", "id")):
        return None
    if not options.time_col and rank(found.time, "time") not in (0, 1):
        return None
    return Layout("long", [found.target], [found.id], [found.time], found.per_period)


def _used(layout: Layout) -> list[str]:
    return [*layout.ids, *layout.times, *layout.values, *layout.per_period.values()]


def _load(source: Any, options: ReadOptions, remarks: Remarks) -> Table:
    if isinstance(source, pd.DataFrame | pd.Series):
        frame = from_pandas(source)
    elif (dataset := open_dataset(source, options, remarks)) is not None:
        layout = _layout_by_name(dataset.schema.names, options)
        frame = from_arrow(load_dataset(dataset, _used(layout) if layout else None))
    elif isinstance(source, str | os.PathLike):
        content = read_file(source, options, remarks)
        if not isinstance(content, pa.Table):
            return find_table(content, options, remarks)
        frame = from_arrow(content)
    else:
        frame = from_arrow(as_arrow(source))
    return Table(frame)


def _explain(layout: Layout, unused: list[str], options: ReadOptions, remarks: Remarks) -> None:
    roles = {"id": layout.ids, "time": layout.times}
    roles["target"] = layout.values if layout.shape == "long" else []
    nouns = {"id": "ids", "time": "times", "target": "sales"}
    found = [
        f"the {nouns[role]} from {listed(names)}"
        for role, names in roles.items()
        if names and not getattr(options, f"{role}_col") and rank(names[0], role) != 0
    ]
    if found:
        remarks.notes.append(f"Took {', '.join(found)}.")
    if unused:
        remarks.notes.append(f"Left out the column{'s' * (len(unused) > 1)} {listed(unused)}.")
    if layout.spare:
        remarks.warnings.append(
            f"The numbers in {listed(layout.spare)} were not read as sales: if they are, "
            "rename the columns, or give target_col or give layout."
        )
    guessed = not options.target_col and rank(target := layout.values[0], "target") is None
    if guessed and layout.shape == "long" and layout.ids:
        remarks.warnings.append(
            f"There is no column 'y', so {shown(target)} was read as sales: "
            "name it with target_col if that is right."
        )


def read_long(source: Any, options: ReadOptions) -> LongTable:
    """The clean long table of a path, URL, "-" for standard input, or a frame.

    A long frame or Parquet file with typed columns is passed on without a copy, and its
    duplicates and null labels are left for the panel builder. Anything else is checked here,
    where a message can still name the cell. Rows of a frame count from 0, as for `iloc`.
    """
    remarks = Remarks()
    series = as_series(source)
    columns_named = options.id_col or options.time_col or options.target_col or options.exclude_col
    layout: Layout | None = None
    if series is not None and series.index.nlevels == 1 and not columns_named:
        table, layout = series_table(series)
    else:
        table = _load(source if series is None else series, options, remarks)
    if table.frame.empty:
        raise InputError("The input has no rows of data: check the export, or its filter.")
    names = list(table.frame.columns)
    if layout is None and not table.from_file:
        layout = _layout_by_name(names, options)
    layout = layout or find_layout(table, options)
    used = set(_used(layout))
    unused = [name for name in names if name not in used]
    if series is None:
        _explain(layout, unused, options, remarks)
    rows = reshape(table, layout, options, remarks)
    frame = rows.frame
    typed = layout.shape == "long" and len(layout.times) == 1 and not table.from_file
    typed = typed and frame["ds"].dtype == table.frame[layout.times[0]].dtype
    if not typed or options.cumulative or options.duplicates == "sum":
        frame = labelled(rows)
        if frame.empty:
            raise InputError("No row of the input has both an id and a time: check its columns.")
        if options.duplicates == "sum":
            frame = summed(frame, options, remarks)
        else:
            refuse_duplicates(frame, rows, unused if layout.shape != "columns" else [])
        frame = frame.reset_index(drop=True)
    guessed = layout.ids and not options.id_col and rank(layout.ids[0], "id") is None
    if guessed and frame["ds"].is_unique and frame["unique_id"].nunique() > 1:
        remarks.warnings.append(
            f"The column {shown(layout.ids[0])} split the rows into series that share no period: "
            "remove it if they are one series, or confirm it with id_col."
        )
    if table.from_file and is_text(frame["unique_id"]):
        warn_of_look_alikes(frame["unique_id"], remarks)
    if options.cumulative:
        frame = differenced(frame, options, remarks)
    else:
        warn_if_cumulative(frame, layout.values[0] if layout.shape == "long" else "", remarks)
    return LongTable(frame, remarks.notes, remarks.warnings, tuple(layout.per_period))
