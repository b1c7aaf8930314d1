"""Add new rows to a long table of sales."""

from dataclasses import replace

import numpy as np
import pandas as pd

from jaxdiff.data.columns import EXCLUDE, DriverKind, PeriodColumn, PeriodColumns, united
from jaxdiff.data.ids import id_text, show_ids
from jaxdiff.data.long import LongTable
from jaxdiff.data.products import ids_as_type
from jaxdiff.data.reading import read_long
from jaxdiff.data.time.calendar import Calendar
from jaxdiff.errors import InputError
from jaxdiff.options.data import DataOptions
from jaxdiff.options.reading import ReadOptions

_KEYS = ["unique_id", "ds"]


def with_new_rows(
    earlier: LongTable, new: LongTable, calendar: Calendar, options: DataOptions
) -> LongTable:
    """A new row replaces an earlier one of its series and period, unless duplicates are summed.

    Rows with no id belong to the only series, and rows with no time follow their series' last.
    """
    if earlier.frame.empty:
        return new
    if {c.option for c in new.columns} != {c.option for c in earlier.columns}:
        raise InputError("The new rows must have the per-period columns of the earlier ones.")
    columns = united(earlier.columns, new.columns)
    earlier, new = _with_columns(earlier, columns), _with_columns(new, columns)
    old, added = _with_one_id_type(earlier.frame, _with_ids(new, earlier.frame["unique_id"]))
    if not new.has_times:
        if options.aggregate:
            raise InputError("The new rows have no times, which aggregate needs: add them.")
        added = _following(added, old, calendar)
    added, warnings = _with_time_type(added, old["ds"]), list(new.warnings)
    # The series keep their order, although all their earlier rows may be replaced.
    order = pd.Index(pd.concat([old["unique_id"], added["unique_id"]]).unique())
    if options.duplicates != "sum":
        again = pd.MultiIndex.from_frame(old[_KEYS]).isin(pd.MultiIndex.from_frame(added[_KEYS]))
        warnings += _change_warnings(old[again], added)
        old = old[~again]
    frame = pd.concat([old, added], ignore_index=True)
    frame = frame.take(np.argsort(order.get_indexer(frame["unique_id"]), stable=True))
    return replace(earlier, frame=frame.reset_index(drop=True), notes=new.notes, warnings=warnings)


def per_period(rows: LongTable, options: ReadOptions) -> LongTable:
    """Rows that may be running totals or repeat a period, as sales per period."""
    if rows.frame.empty or not (options.cumulative or options.duplicates == "sum"):
        return rows
    flags: dict[str, DriverKind] = {c.name: "flag" for c in rows.columns if c.kind == "flag"}
    plain = ReadOptions(
        freq=options.freq,
        cumulative=options.cumulative,
        duplicates=options.duplicates,
        drivers=tuple(column.name for column in rows.columns if column.driver),
        **{column.option: column.name for column in rows.columns if not column.driver},  # type: ignore[arg-type]
    )
    clean = read_long(rows.frame, plain, kinds=flags)
    notes, warnings = (
        list(dict.fromkeys([*first, *more]))
        for first, more in ((rows.notes, clean.notes), (rows.warnings, clean.warnings))
    )
    return replace(clean, notes=notes, warnings=warnings, columns=rows.columns)


def _with_columns(rows: LongTable, columns: tuple[PeriodColumn, ...]) -> LongTable:
    beside = PeriodColumns.of_frame(rows.frame, rows.columns).conformed(columns, len(rows.frame))
    frame = rows.frame[[*_KEYS, "y"]].assign(**beside.by_name())
    return replace(rows, frame=frame, columns=columns)


def _with_ids(new: LongTable, earlier_ids: pd.Series) -> pd.DataFrame:
    if new.has_ids:
        return new.frame
    known = pd.Index(earlier_ids.drop_duplicates())
    if len(known) == 1:
        return new.frame.assign(unique_id=known.repeat(len(new.frame)))
    if str(new.frame["unique_id"].iloc[0]) not in id_text(known).to_pylist():
        raise InputError("New rows with no id can only continue one series: add a unique_id.")
    return new.frame


def _with_one_id_type(old: pd.DataFrame, added: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """That of the earlier ids, unless a new one does not fit it."""
    ids = ids_as_type(pd.Index(added["unique_id"].array), old["unique_id"].dtype)
    if isinstance(ids.dtype, pd.CategoricalDtype):
        old = old.astype({"unique_id": ids.dtype})
    elif ids.dtype != old["unique_id"].dtype:
        old = old.assign(unique_id=id_text(old["unique_id"]).to_pandas().array)
    return old, added.assign(unique_id=ids)


def _following(added: pd.DataFrame, old: pd.DataFrame, calendar: Calendar) -> pd.DataFrame:
    """The rows' numbers 1, 2, ... as the periods after each series' last known one."""
    known = old["y"].notna() | old.get(EXCLUDE.name, False)
    unknown = ~known.groupby(old["unique_id"], observed=True).transform("any")
    last = old[known | unknown].groupby("unique_id", observed=True)["ds"].max()
    rows = last.index.get_indexer(added["unique_id"])
    if calendar.dated and (rows < 0).any():
        new_series = pd.Index(added["unique_id"][rows < 0].unique())
        raise InputError(f"The new rows give no dates for {show_ids(new_series)}: add them.")
    seen = np.append(calendar.to_ordinals(last), 0)[rows]
    return added.assign(ds=calendar.to_ds(seen + added["ds"].to_numpy(np.int64)))


def _with_time_type(added: pd.DataFrame, earlier: pd.Series) -> pd.DataFrame:
    then, now = earlier.dtype, added["ds"].dtype
    zoned = [getattr(kind, "tz", None) is not None for kind in (then, now)]
    dates = then.kind == now.kind == "M" and zoned[0] == zoned[1]
    if not (then == now or dates or (then.kind in "iu" and now.kind in "iu")):
        raise InputError(
            f"The new rows have times like {added['ds'].iloc[0]}, and the earlier ones like "
            f"{earlier.iloc[0]}: write them alike."
        )
    return added.astype({"ds": then})


def _change_warnings(replaced: pd.DataFrame, added: pd.DataFrame) -> list[str]:
    both = replaced.dropna(subset="y").merge(added, on=_KEYS, suffixes=("", "_new"))
    changed = both[~np.isclose(both["y"], both["y_new"], rtol=1e-12, atol=0, equal_nan=True)]
    if changed.empty:
        return []
    values = "value" if len(changed) == 1 else "values"
    ids = show_ids(pd.Index(changed["unique_id"].unique()))
    return [f"The new rows change {len(changed):,} earlier {values} of {ids}."]
