"""Any source of sales to the clean long table: the reader's steps, in order."""

import os
from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import pandas as pd
import pyarrow as pa

from jaxdiff.data.columns import DriverKind
from jaxdiff.data.long import LongTable
from jaxdiff.data.reading.cells import Remarks, shown
from jaxdiff.data.reading.column_names import names_a_product, rank
from jaxdiff.data.reading.columns import find_columns
from jaxdiff.data.reading.cumulative import differenced, warn_if_cumulative
from jaxdiff.data.reading.datasets import open_dataset
from jaxdiff.data.reading.duplicates import labelled, refuse_duplicates, summed
from jaxdiff.data.reading.files import read_file
from jaxdiff.data.reading.frames import as_arrow, from_arrow, from_pandas
from jaxdiff.data.reading.grid.table import Table, find_table
from jaxdiff.data.reading.layout.guesses import doubts, note_choices
from jaxdiff.data.reading.layout.reshape import reshape
from jaxdiff.data.reading.layout.shapes import Layout, find_layout
from jaxdiff.data.reading.layout.totals import warn_of_subtotals
from jaxdiff.data.reading.source_rows import Rows
from jaxdiff.data.reading.times.launch_dates import in_their_periods
from jaxdiff.data.reading.vectors import as_series, series_table
from jaxdiff.data.storage.loading import load_dataset
from jaxdiff.errors import InputError
from jaxdiff.options.reading import ReadOptions
from jaxdiff.options.types import Sales


def _layout_by_name(names: list[str], options: ReadOptions) -> tuple[Layout, list[str]] | None:
    """The layout and its warnings, where standard or stated names need no look at the cells."""
    if options.layout not in (None, "long"):
        return None
    try:
        columns = find_columns(names, options)
    except InputError:
        return None
    if columns.id is None or not (options.id_col or names_a_product(columns.id)):
        return None
    if not options.time_col and rank(columns.time, "time") not in (0, 1):
        return None
    layout = Layout("long", [columns.target], [columns.id], [columns.time], columns.per_period)
    return layout, list(columns.warnings)


def _load(source: Sales, options: ReadOptions, remarks: Remarks, whole: bool) -> Table:
    """Unless `whole`, a data set's unused columns are named but not read."""
    if isinstance(source, pd.DataFrame | pd.Series):
        frame = from_pandas(source)
    elif (dataset := open_dataset(source, options, remarks)) is not None:
        named = None if whole else _layout_by_name(dataset.schema.names, options)
        frame = from_arrow(load_dataset(dataset, named[0].used if named else None), options.id_col)
        unread = [name for name in dataset.schema.names if named and name not in frame]
        return Table(frame, unread=tuple(name for name in unread if not name.startswith("__index")))
    elif isinstance(source, str | os.PathLike):
        content = read_file(source, options, remarks)
        if not isinstance(content, pa.Table):
            return find_table(content, options, remarks)
        frame = from_arrow(content, options.id_col)
    else:
        frame = from_arrow(as_arrow(source), options.id_col)
    return Table(frame)


def _choose_columns(table: Table, options: ReadOptions, remarks: Remarks) -> Layout:
    names = [*table.frame.columns, *table.unread]
    if not table.from_file and (named := _layout_by_name(names, options)):
        layout, warnings = named
    else:
        layout, columns = find_layout(table, options)
        warnings = doubts(layout, columns)
    used = set(layout.used)
    note_choices(layout, [name for name in names if name not in used], options, remarks)
    remarks.warnings += warnings
    for name in table.filled:
        filled = f"Gave the rows with an empty {shown(name)} the label above them"
        if name in layout.ids[-1:] or name in layout.times:
            remarks.warnings.append(f"{filled}: fill it in if that is wrong.")
        elif name in used:
            remarks.notes.append(f"{filled}.")
    return layout


def _checked(rows: Rows, layout: Layout, options: ReadOptions, remarks: Remarks) -> pd.DataFrame:
    """One row per series and period, each with an id and a time."""
    frame = labelled(rows)
    if frame.empty:
        raise InputError("No row of the input has both an id and a time: check its columns.")
    if options.duplicates == "sum":
        return summed(
            in_their_periods(frame, options.freq, remarks), rows.columns, options, remarks
        )
    taken = set(layout.times if layout.shape == "columns" else layout.used)
    others = [name for name in rows.source.columns if name not in taken]
    refuse_duplicates(frame, rows, others, layout.times[0] if layout.counted else "")
    return in_their_periods(frame.reset_index(drop=True), options.freq, remarks)


def _warn_of_split(frame: pd.DataFrame, name: str, remarks: Remarks) -> None:
    if rank(name, "id") is None and frame["ds"].is_unique and frame["unique_id"].nunique() > 1:
        remarks.warnings.append(
            f"The column {shown(name)} split the rows into series that share no period: "
            "remove it if they are one series, or confirm it with id_col."
        )


def read_long(
    source: Sales,
    options: ReadOptions,
    *,
    thorough: bool = False,
    keep_totals: bool = False,
    kinds: Mapping[str, DriverKind] | None = None,
) -> LongTable:
    """The clean long table of a path, URL, "-" for standard input, a frame, or one series.

    Unless `thorough`, a long frame or Parquet file with typed columns is passed on without a copy,
    and its duplicates and null labels are left for the panel builder. Anything else is checked
    here, where a message can still name the cell. Rows of a frame count from 0, as for `iloc`.
    `keep_totals` leaves running totals as they are, for more rows to be added first. `kinds` say
    what each driver holds in the rest of the input, where the source is a part of it.
    """
    remarks, series, layout = Remarks(), as_series(source), None
    columns_named = options.id_col or options.time_col or options.target_col or options.exclude_col
    if series is not None and series.index.nlevels == 1 and not (columns_named or options.drivers):
        table, layout = series_table(series, options)
    else:
        table = _load(source if series is None else series, options, remarks, thorough)
    if table.frame.empty:
        raise InputError("The input has no rows of data: check the export, or its filter.")
    options = table.resolved(options, remarks)
    layout = layout or _choose_columns(table, options, remarks)
    rows = reshape(replace(table, driver_kinds=kinds or {}), layout, options, remarks)
    typed = layout.shape == "long" and len(layout.times) == 1 and not table.from_file
    typed = typed and rows.frame["ds"].dtype == table.frame[layout.times[0]].dtype
    recheck = None
    if thorough or not typed or options.cumulative or options.duplicates == "sum":
        try:
            frame = _checked(rows, layout, options, remarks)
        except InputError:
            if not table.unread:
                raise
            # The columns that were not read may tell duplicates apart, or date an order's lines.
            return read_long(source, options, thorough=True, keep_totals=keep_totals, kinds=kinds)
    else:
        frame = in_their_periods(rows.frame, options.freq, remarks)
        spare = len(table.frame.columns) + len(table.unread) > len(layout.used)
        if spare and not (isinstance(source, str) and source == "-"):
            recheck = partial(read_long, source, options, thorough=True)
    if layout.ids and not options.id_col:
        _warn_of_split(frame, layout.ids[0], remarks)
    if table.from_file or layout.shape == "rows":
        warn_of_subtotals(frame, remarks)
    if options.cumulative and not keep_totals:
        frame = differenced(frame, rows.columns, options, remarks)
    elif not options.cumulative:
        warn_if_cumulative(frame, layout.values[0] if layout.shape == "long" else "", remarks)
    return LongTable(
        frame,
        remarks.notes,
        remarks.warnings,
        rows.columns,
        recheck,
        has_ids=bool(layout.ids) or layout.shape != "long",
        has_times=not options.in_order and (bool(layout.times) or layout.shape == "rows"),
    )
