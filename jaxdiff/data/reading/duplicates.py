"""Rows with no series or time, and several rows for one series and period."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from jaxdiff.data.columns import PeriodColumn, PeriodColumns
from jaxdiff.data.reading.cells import Remarks, counted, distinct, is_text, listed, matches, shown
from jaxdiff.data.reading.column_names import is_measure
from jaxdiff.data.reading.source_rows import Rows
from jaxdiff.data.reading.times.labels import month_number
from jaxdiff.data.time.calendar import Calendar
from jaxdiff.data.time.frequency import infer_calendar, parse_freq
from jaxdiff.data.time.stamps import DAY, TimeType, to_stamps
from jaxdiff.errors import InputError
from jaxdiff.options.reading import ReadOptions

_MOST_COLUMNS = 60
_KEY = ["unique_id", "ds"]
_DAYS_FROM_EPOCH = ["thu", "fri", "sat", "sun", "mon", "tue", "wed"]


def labelled(rows: Rows) -> pd.DataFrame:
    """The rows that have an id and a time. One that lacks either must have no value."""
    frame = rows.frame
    nameless = frame["unique_id"].isna()
    if is_text(frame["unique_id"]):
        nameless |= frame["unique_id"] == ""
    untimed = frame["ds"].isna()
    for lacking, what in ((untimed, "time"), (nameless, "id")):
        if (faulty := (lacking & frame["y"].notna()).to_numpy(bool)).any():
            raise InputError(
                f"There is a value but no {what} in {rows.place(int(faulty.argmax()))}: "
                "fill it in, or remove the row."
            )
    if (untimed | nameless).any():
        frame = frame.loc[~(untimed | nameless)]
    return (
        frame.astype({"ds": "int64"}) if frame["ds"].dtype == "Int64" and untimed.any() else frame
    )


def _telling_columns(frame: pd.DataFrame, rows: Rows, names: list[str]) -> tuple[list[str], int]:
    """Those of `names` that could be ids and tell most duplicates apart, alone or together.

    Also how many duplicates they leave.
    """
    source, labels = rows.origins(frame.index), {}
    times = pd.factorize(frame["ds"])[0]
    for name in names[:_MOST_COLUMNS]:
        if name not in source or is_measure(name):
            continue
        codes, texts = distinct(source[name])
        # An order's number stands on one date, and a price has decimals.
        recurs = len(pd.unique(codes * (times.max() + 1) + times)) > len(texts)
        lone = not recurs and times.max() > 0 and len(texts) > np.bincount(times).max()
        if len(texts) > 1 and not lone and not matches(texts, r"-?\d*[.,]\d+").any():
            labels[name] = codes
    keys = pd.DataFrame({0: pd.factorize(frame["unique_id"])[0], 1: times} | labels)
    before = int(keys.duplicated([0, 1]).sum())
    left = {name: int(keys.duplicated([0, 1, name]).sum()) for name in labels}
    alone, together = min(left.values(), default=before), int(keys.duplicated().sum())
    if 2 * alone < before and (together or not alone):
        return [name for name in left if left[name] == alone], alone
    return (list(labels), together) if 2 * together < before else ([], before)


def refuse_duplicates(frame: pd.DataFrame, rows: Rows, others: list[str], counter: str) -> None:
    """Raise an error that names the first label that stands twice in a series, and its rows.

    `others` are columns that might be ids. `counter` names the times if they were only guessed.
    """
    again = frame.duplicated(_KEY)
    if not again.any():
        return
    first = frame.loc[again].iloc[0]
    same = frame.index[(frame["unique_id"] == first["unique_id"]) & (frame["ds"] == first["ds"])]
    places = list(dict.fromkeys(map(rows.place, same[:50])))
    labels = listed(dict.fromkeys(map(rows.label, same[:50])), 2)
    telling, left = _telling_columns(frame, rows, others)
    if telling and left:
        remedy = (
            f"most such rows differ in another column, so add {listed(telling, 3)} to id_col; "
            f"that leaves {counted(left, 'repeated row')} to correct or add up"
        )
    elif telling:
        remedy = f"they differ in another column, so add {listed(telling, 3)} to id_col"
    else:
        remedy = (
            "correct the label"
            if counter
            else "correct the label, or give duplicates='sum' to add them up"
        )
    if counter:
        remedy += (
            f"; or, if {shown(counter)} is no time and the rows are periods in order, "
            "give in_order=True"
        )
    raise InputError(
        f"Duplicate rows: the period {labels} stands {len(same)} times for "
        f"{shown(first['unique_id'])}, in {listed(places, 4, str)}: {remedy}."
    )


def _fixed_calendar(kind: TimeType, freq: str) -> Calendar:
    """Periods labelled by their first day; but weeks such as W-SAT end on the day they name."""
    unit, step = parse_freq(freq)
    alias, _, anchor = freq.lower().partition("-")
    if unit == "day" and anchor in _DAYS_FROM_EPOCH:
        return Calendar(kind, unit, step, _DAYS_FROM_EPOCH.index(anchor), slack=step - 1)
    if unit == "month" and (month := month_number(anchor)):
        return Calendar(kind, unit, step, (month - alias.endswith("s")) % step)
    weeks = unit == "day" and step % 7 == 0
    return Calendar(kind, unit, step, _DAYS_FROM_EPOCH.index("mon") if weeks else 0)


def _into_periods(times: pd.Series, freq: str | None, remarks: Remarks) -> pd.Series:
    codes, labels = pd.factorize(times, sort=True)
    stamps, kind = to_stamps(labels)
    if kind.kind == "integer" or (freq and parse_freq(freq)[0] == "integer"):
        return times
    try:
        inferred = infer_calendar(stamps, kind)
        # Steps under a quarter of an hour are the times of transactions, not a frequency.
        regular = inferred.unit != "clock" or inferred.step >= DAY // 96
        if (inferred.unit, inferred.step) == parse_freq(freq) if freq else regular:
            return times
    except InputError:
        if freq is None and not (kind.to_wall(stamps) % DAY).any():
            return times
    calendar = _fixed_calendar(
        TimeType("datetime", "us") if kind.kind == "period" else kind, freq or "D"
    )
    remarks.notes.append(f"Gathered the rows into periods of frequency {freq or 'D'}.")
    return pd.Series(calendar.to_ds(calendar.ordinals_of(stamps)).take(codes), index=times.index)


def summed(
    frame: pd.DataFrame, columns: Sequence[PeriodColumn], options: ReadOptions, remarks: Remarks
) -> pd.DataFrame:
    """One row per series and period. A sum is missing only if all its terms are."""
    # Running totals are added only across rows of one date, never along time.
    if not options.cumulative:
        frame = frame.assign(ds=_into_periods(frame["ds"], options.freq, remarks))
    groups = frame.groupby(_KEY, sort=False, observed=True)
    sums = groups[["y"]].sum(min_count=1)
    if columns:
        merged = PeriodColumns.of_frame(frame, columns).merged(
            groups.ngroup().to_numpy(), len(sums)
        )
        sums = pd.DataFrame({"y": sums["y"].to_numpy()} | merged.by_name())
    if len(sums) < len(frame):
        remarks.notes.append(f"Summed {counted(len(frame), 'row')} into {len(sums):,}.")
    first = np.flatnonzero(~frame.duplicated(_KEY))
    keys = frame[_KEY].take(first).reset_index(drop=True)
    return pd.concat([keys, sums.reset_index(drop=True)], axis=1)
