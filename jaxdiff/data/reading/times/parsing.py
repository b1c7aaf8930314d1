"""A column of times as typed, to integers, dates or periods. One spelling holds for the column."""

import datetime as dt
import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from jaxdiff.data.reading.cells import Remarks, Where, distinct, is_text, matches, shown
from jaxdiff.data.reading.numbers import MISSING
from jaxdiff.data.reading.times.ambiguity import (
    ORDERS,
    Quote,
    day_order,
    one_length,
    refuse_days_without_year,
    unit_of_pairs,
)
from jaxdiff.data.reading.times.codes import DAY_ZERO, as_dates, from_integers
from jaxdiff.data.reading.times.labels import (
    CLOCK,
    counted_period,
    first_day,
    full_year,
    month_number,
    parse_label,
)
from jaxdiff.errors import InputError
from jaxdiff.options.reading import ReadOptions


@dataclass(frozen=True)
class TimeHints:
    """What is known of a column of times apart from its cells."""

    unit: str | None = None
    """week, month or quarter, if the column's name or `freq` says so."""
    day_zero: str = DAY_ZERO


def _as_pairs(texts: list[str], unit: str) -> list[str]:
    """Labels that are a year and a number only because their unit is known: 2021.1, 40/23."""
    if all(re.fullmatch(r"\d\d?\.[12]\d{2,3}", text) for text in texts):
        # A number has lost its last zeros: 5.202 is of 2020, and 2023.1 may be week 10.
        return [text.ljust(text.index(".") + 5, "0") for text in texts]
    if all(re.fullmatch(r"[12]\d{3}\.\d\d?", text) for text in texts):
        padded = unit != "quarter" and not any(
            re.search(r"\.[6-9]$|\.\d0$", text) for text in texts
        )
        return [(text.ljust(7, "0") if padded else text).replace(".", "-") for text in texts]
    if all(re.fullmatch(r"\d\d?[-/.]\d\d?", text) for text in texts):
        sides = np.array([re.split("[-/.]", text) for text in texts]).T
        years, numbers = sorted(sides, key=lambda side: (-min(map(len, side)), len(set(side))))
        # Up to 12, the steadier side may be the month of a date with no year.
        if len(set(years)) < len(set(numbers)) and min(map(int, years)) > 12:
            return [f"{full_year(int(y))}-{n}" for y, n in zip(years, numbers, strict=True)]
    return texts


def _from_labels(
    texts: list[str], options: ReadOptions, unit: str | None, quote: Quote, remarks: Remarks
) -> pd.Series:
    texts = _as_pairs(texts, unit) if unit else texts
    parsed = [parse_label(text) for text in texts]
    if None in parsed:
        counts = [counted_period(text) for text in texts]
        if None not in counts and len({count[0] for count in counts if count}) == 1:
            return pd.Series([count[1] for count in counts if count], dtype="int64")
        months = np.array([month_number(text) or 0 for text in texts])
        if len(months) > 1 and months.all() and (np.diff(months) % 12 == 1).all():
            remarks.notes.append("The months have no year, so they were numbered from 1.")
            return pd.Series(np.arange(1, len(months) + 1))
        whole = [text.isdecimal() and len(text) <= 15 for text in texts]
        odd = whole.index(False) if len(whole) / 2 < sum(whole) < len(whole) else parsed.index(None)
        raise InputError(
            f"{quote(odd)} is not a date, period or whole number: correct it, "
            "give date_format, name another column with time_col, or give in_order=True."
        )
    labels = [label for label in parsed if label]
    straddle = all(label.kind == "pair" and label.n == (label.year + 1) % 100 for label in labels)
    if straddle and (len(labels) > 1 or labels[0].n > 12):
        remarks.notes.append(f"Read {shown(texts[0])} as the year {labels[0].year}, and so on.")
        return pd.Series([label.year for label in labels], dtype="int64")
    if any(label.kind == "pair" for label in labels):
        part = unit_of_pairs(labels, unit, quote)
        labels = [label._replace(kind=part) if label.kind == "pair" else label for label in labels]
        if part != "month":
            remarks.notes.append(f"Read times such as {shown(texts[0])} as {part}s of the year.")
    labels = one_length(labels, quote, remarks)
    kind = "day" if labels[0].kind == "numbers" else labels[0].kind
    mark = r"\d.*[*†‡)]$|\d ?(?i:[efpa]|est|proj)\.?$" if kind == "year" else r"[*†‡)]$"
    if marked := [text for text in texts if re.search(mark, text)]:
        remarks.notes.append(
            f"Read {shown(marked[0])} as an ordinary period, though its mark may mean an "
            "estimate or a part of one."
        )
    if kind == "year":
        return pd.Series([label.year for label in labels], dtype="int64")
    order = day_order(labels, options, quote, remarks)
    days = [first_day(label, order) for label in labels]
    if None in days:
        how = f" with the {ORDERS[order]}" if labels[days.index(None)].kind == "numbers" else ""
        raise InputError(
            f"{quote(days.index(None))} is not a real {kind}{how}: correct it, or give date_format."
        )
    if kind == "month":
        refuse_days_without_year(labels, texts, quote)
        # Months that stand for quarters or years go on as dates, whose frequency is inferred.
        if len(days) < 3 or np.gcd.reduce([label.n - labels[0].n for label in labels] + [12]) == 1:
            return as_dates(days).dt.to_period("M")
    return as_dates(days).dt.to_period("Q") if kind == "quarter" else as_dates(days)


def _from_format(texts: list[str], pattern: str, quote: Quote) -> pd.Series:
    moments = []
    for i, text in enumerate(texts):
        try:
            moments.append(dt.datetime.strptime(text, pattern).replace(tzinfo=None))
        except (ValueError, re.error):
            raise InputError(
                f"{quote(i)} does not fit the date format {pattern!r}: correct one or the other."
            ) from None
    return pd.Series(np.array(moments, dtype="datetime64[us]"))


def _split_clock(labels: pa.Array, remarks: Remarks) -> tuple[pa.Array, np.ndarray]:
    """Dates and seconds into the day, so that a million time stamps leave few dates to parse."""
    clock = pc.extract_regex(labels, f"(?i){CLOCK}$")
    hour, minute, second, half, zone = (part.fill_null("") for part in clock.flatten())
    hours, minutes, seconds = (
        pc.utf8_lpad(part, 1, "0").cast(pa.int64()).to_numpy() for part in (hour, minute, second)
    )
    hours = np.where(matches(half, ".+"), hours % 12 + 12 * matches(half, "pm"), hours)
    if matches(zone, ".+").any():
        remarks.notes.append("Kept times as the clock showed them, without their time zone.")
    dates = pc.replace_substring_regex(labels, f"(?i){CLOCK}$", "")
    return dates, hours * 3600 + minutes * 60 + seconds


def _parse_text(
    values: pd.Series, options: ReadOptions, where: Where, remarks: Remarks, hints: TimeHints
) -> pd.Series:
    codes, labels = distinct(values)
    seconds = np.zeros(1)
    if options.date_format is None and pc.any(pc.match_substring(labels, ":")).as_py():
        labels, seconds = _split_clock(labels, remarks)
        seconds = seconds[codes]
    # Null marks the missing, which take code -1 from here on.
    encoded = pc.if_else(matches(labels, MISSING), None, labels).dictionary_encode()
    codes, labels = encoded.indices.fill_null(-1).to_numpy()[codes], encoded.dictionary
    if not len(labels):
        return pd.Series(pd.NA, index=range(len(codes)), dtype="Int64")

    def quote(i: int) -> str:
        return f"{shown(labels[i].as_py())} in {where(int(np.argmax(codes == i)))}"

    # A workbook's date cells arrive in ISO form, however they are shown.
    iso = options.date_format != "%Y-%d-%m" and matches(labels, r"\d{4}-\d\d-\d\d").all()
    if options.date_format and not iso:
        times = _from_format(labels.to_pylist(), options.date_format, quote)
    elif matches(labels, r"-?\d{1,15}(?:[.,]0{1,2})?").all():
        numbers = pc.replace_substring_regex(labels, "[.,].*", "").cast(pa.int64()).to_numpy()
        times = from_integers(numbers, not is_text(values), hints.unit, hints.day_zero, remarks)
    else:
        times = _from_labels(labels.to_pylist(), options, hints.unit, quote, remarks)
    if times.dtype.kind == "i" and (codes < 0).any():
        times = times.astype("Int64")
    times = pd.Series(times.array.take(codes, allow_fill=True))
    if seconds.any() and times.dtype.kind == "M":
        times += seconds.astype("timedelta64[s]")
    return times


def _is_typed(values: pd.Series, unit: str | None) -> bool:
    """Whether the column needs no parsing, judged by its type and a few of its cells."""
    dtype = values.dtype
    if isinstance(dtype, pd.PeriodDtype) or dtype.kind == "M":
        return True
    sample = values.iloc[:: max(1, len(values) // 64)].dropna()
    if dtype.kind in "iu":
        least = 1900_1 if unit in ("week", "quarter") else 1800_01
        return not (len(sample) and sample.between(least, 2200_12_31).all())
    return dtype.kind == "O" and set(map(type, sample)) == {dt.date}


def parse_time_column(
    values: pd.Series,
    options: ReadOptions,
    where: Where,
    remarks: Remarks,
    hints: TimeHints | None = None,
) -> pd.Series:
    """Integers, dates or periods with the index of `values`, and null where a cell is empty.

    A column that already has such a type is returned as it is, but for codes such as 202401.
    """
    if isinstance(values.dtype, pd.CategoricalDtype) and not is_text(values):
        values = pd.Series(
            values.cat.categories.array.take(values.cat.codes, allow_fill=True)
        ).set_axis(values.index)
    hints = hints or TimeHints()
    if _is_typed(values, hints.unit):
        return values
    if values.dtype == object and _is_typed(inferred := values.infer_objects(), hints.unit):
        return inferred
    return _parse_text(values, options, where, remarks, hints).set_axis(values.index)
