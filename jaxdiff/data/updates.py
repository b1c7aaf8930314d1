"""Add new rows to a long table of sales."""

from dataclasses import replace

import numpy as np
import pandas as pd

from jaxdiff.data.ids import id_text, show_ids
from jaxdiff.data.long import LongTable
from jaxdiff.data.reading import read_long
from jaxdiff.errors import InputError
from jaxdiff.options.reading import ReadOptions

_KEYS = ["unique_id", "ds"]


def with_new_rows(earlier: LongTable, new: LongTable, options: ReadOptions) -> LongTable:
    """A new row replaces an earlier one of its series and period, unless duplicates are summed."""
    old, added = _alike(earlier.frame, new.frame)
    warnings = list(new.warnings)
    if options.duplicates != "sum" and len(old):
        again = pd.MultiIndex.from_frame(old[_KEYS]).isin(pd.MultiIndex.from_frame(added[_KEYS]))
        both = old[again].merge(added, on=_KEYS, suffixes=("", "_new"))
        changed = both[~np.isclose(both["y"], both["y_new"], rtol=1e-12, atol=0, equal_nan=True)]
        if len(changed):
            warnings.append(
                f"The new rows change {len(changed):,} earlier value{'s' * (len(changed) > 1)} of "
                f"{show_ids(pd.Index(changed['unique_id'].unique()))}."
            )
        # The series keep their order, although all their earlier rows may be replaced.
        first_seen = pd.Index(pd.concat([old["unique_id"], added["unique_id"]]).unique())
        frame = pd.concat([old[~again], added], ignore_index=True)
        frame = frame.take(np.argsort(first_seen.get_indexer(frame["unique_id"]), stable=True))
    else:
        frame = pd.concat([old, added], ignore_index=True) if len(old) else added
    return replace(new, frame=frame.reset_index(drop=True), warnings=warnings)


def per_period(rows: LongTable, options: ReadOptions) -> LongTable:
    """Rows that may be running totals or repeat a period, as sales per period."""
    if rows.frame.empty or not (options.cumulative or options.duplicates == "sum"):
        return rows
    kept = {
        "freq": options.freq,
        "cumulative": options.cumulative,
        "duplicates": options.duplicates,
    }
    named = {column.option: column.name for column in rows.columns}
    clean = read_long(rows.frame, ReadOptions(**kept, **named))  # type: ignore[arg-type]
    notes, warnings = (
        list(dict.fromkeys([*first, *more]))
        for first, more in ((rows.notes, clean.notes), (rows.warnings, clean.warnings))
    )
    return replace(clean, notes=notes, warnings=warnings)


def _alike(old: pd.DataFrame, added: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """With ids and times of one type."""
    if old.empty:
        return old, added
    ids = old["unique_id"], added["unique_id"]
    if ids[0].dtype != ids[1].dtype and not all(column.dtype.kind in "iu" for column in ids):
        old, added = (
            frame.assign(unique_id=id_text(pd.Index(column)).to_pandas().to_numpy())
            for frame, column in zip((old, added), ids, strict=True)
        )
    then, now = old["ds"].dtype, added["ds"].dtype
    if then != now:
        zoned = [getattr(kind, "tz", None) is not None for kind in (then, now)]
        dates = then.kind == now.kind == "M" and zoned[0] == zoned[1]
        if not (dates or (then.kind in "iu" and now.kind in "iu")):
            raise InputError(
                f"The new rows have times like {added['ds'].iloc[0]}, and the earlier ones like "
                f"{old['ds'].iloc[0]}: write them alike."
            )
        added = added.astype({"ds": then})
    return old, added
