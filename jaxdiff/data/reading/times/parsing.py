"""A column of times as typed, to integers, dates or periods. One spelling holds for the column."""

import datetime as dt
import re
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from jaxdiff.data.reading.cells import Remarks, Where, distinct, is_text, matches, shown
from jaxdiff.data.reading.numbers import MISSING
from jaxdiff.data.reading.times.labels import (
    CLOCK,
    Label,
    counted_period,
    first_day,
    month_number,
    parse_label,
    tidy,
)
from jaxdiff.errors import InputError
from jaxdiff.options.reading import ReadOptions

Quote = Callable[[int], str]
"""Quotes the i-th distinct label, and says where it first stands."""

_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_SHORT_MONTH = r"[a-z]+\.?[- /]\d\d|\d\d[- /][a-z]+\.?"


def _dates(days: Sequence[Any]) -> pd.Series:
    return pd.Series(np.array(days, dtype="datetime64[D]").astype("datetime64[us]"))


def _evenness(days: Sequence[Any]) -> tuple[bool, float]:
    """Whether every step is the usual one or a multiple of it, and that usual step in days."""
    steps = np.diff(np.unique(np.array(days, dtype="datetime64[D]"))).astype(float)
    if len(steps) < 2:
        return True, float(steps.sum())
    usual = float(np.median(steps))
    multiples = np.round(steps / usual)
    on_grid = np.abs(steps / usual - multiples) <= 0.1 * multiples
    return bool(on_grid.all() and multiples.max() <= 3), usual


def _day_order(labels: list[Label], options: ReadOptions, quote: Quote, remarks: Remarks) -> str:
    """Which of the numbers in 01/02/24 is the day: the only order that makes sense of them all."""
    doubtful = [i for i, label in enumerate(labels) if label.kind == "numbers"]
    if not doubtful or options.dayfirst is not None:
        return "mdy" if options.dayfirst is False else "dmy"
    readings: dict[str, list[Any]] = {
        order: [first_day(label, order) for label in labels] for order in _ORDERS
    }
    possible = {order: days for order, days in readings.items() if None not in days}
    if not possible:
        return min(readings, key=lambda order: readings[order].count(None))
    spans = {order: max(days) - min(days) for order, days in possible.items()}
    if len(possible) > 1 and "ymd" in possible and spans.pop("ymd") >= min(spans.values()):
        del possible["ymd"]
    if len({tuple(days) for days in possible.values()}) > 1:
        possible = {order: days for order, days in possible.items() if _evenness(days)[0]}
        if len(possible) != 1 or len(labels) < 6:
            example = next((i for i in doubtful if labels[i].day != labels[i].n), doubtful[0])
            year_first = ", or --date-format" if labels[example].short_year else ""
            raise InputError(
                f"{quote(example)} may have the day or the month first: "
                f"give --dayfirst or --no-dayfirst{year_first}."
            )
    order = next(iter(possible))
    remarks.notes.append(f"Read dates with the {_ORDERS[order]}.")
    return order


def _refuse_doubtful_months(labels: list[Label], texts: list[str], quote: Quote) -> None:
    numbers, years = {label.n for label in labels}, {label.year for label in labels}
    if numbers == {1, 2, 3, 4} and len(years) > 1 and not re.search("[a-ln-z]", tidy(texts[0])):
        raise InputError(
            f"{quote(0)} may be a month or a quarter: write quarters like 2024Q1, "
            "or give --date-format for months."
        )
    if len(labels) < 3 or not all(re.fullmatch(_SHORT_MONTH, tidy(text)) for text in texts):
        return
    even, step = _evenness([first_day(label) for label in labels])
    days = [first_day(Label("day", 2000, label.n, label.year % 100)) for label in labels]
    if not (even and step < 300) and None not in days and _evenness(days)[1] in (1, 7, 14):
        one_month_a_year = even and len(numbers) == 1 and _evenness(days)[1] == 1
        if _evenness(days)[0] or not one_month_a_year:
            raise InputError(
                f"{quote(0)} may be a month and year, or a day with no year: "
                "write the year in full, or give --date-format (%b-%y)."
            )


def _from_labels(
    texts: list[str], options: ReadOptions, quote: Quote, remarks: Remarks
) -> pd.Series:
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
            "give --date-format, or name another column with --time-col."
        )
    labels = [label for label in parsed if label]
    if all(label.kind == "month" and label.n == (label.year + 1) % 100 for label in labels) and (
        len(labels) > 1 or labels[0].n > 12
    ):
        remarks.notes.append(f"Read {shown(texts[0])} as the year {labels[0].year}, and so on.")
        return pd.Series([label.year for label in labels], dtype="int64")
    kinds = ["day" if label.kind == "numbers" else label.kind for label in labels]
    kind = Counter(kinds).most_common(1)[0][0]
    if (other := next((i for i, each in enumerate(kinds) if each != kind), None)) is not None:
        raise InputError(
            f"{quote(other)} is a {kinds[other]} where the others are each a {kind}: "
            "keep periods of one length."
        )
    mark = r"\d.*[*†‡)A-Za-z]$" if kind == "year" else r"[*†‡)]$"
    if marked := [text for text in texts if re.search(mark, text)]:
        remarks.notes.append(
            f"Read {shown(marked[0])} as an ordinary period, though its mark may mean an "
            "estimate or a part of one."
        )
    if kind == "year":
        return pd.Series([label.year for label in labels], dtype="int64")
    order = _day_order(labels, options, quote, remarks)
    days = [first_day(label, order) for label in labels]
    if None in days:
        how = f" with the {_ORDERS[order]}" if labels[days.index(None)].kind == "numbers" else ""
        raise InputError(
            f"{quote(days.index(None))} is not a real {kind}{how}: correct it, "
            "or give --date-format."
        )
    if kind == "month":
        _refuse_doubtful_months(labels, texts, quote)
        # Months that stand for quarters or years go on as dates, whose frequency is inferred.
        if len(days) < 3 or np.gcd.reduce([label.n - labels[0].n for label in labels] + [12]) == 1:
            return _dates(days).dt.to_period("M")
    return _dates(days).dt.to_period("Q") if kind == "quarter" else _dates(days)


def _from_codes(numbers: np.ndarray, typed: bool) -> tuple[pd.Series, str] | None:
    """The dates that whole numbers such as 20240131 stand for, and the name of their coding."""
    low, high = numbers.min(), numbers.max()

    def decoded(kind: str, *parts: np.ndarray) -> pd.Series | None:
        days = [first_day(Label(kind, *each)) for each in np.column_stack(parts).tolist()]
        return None if None in days else _dates(days)

    if low >= 1800_01_01 and high <= 2200_12_31:
        days = decoded("day", numbers // 10_000, numbers // 100 % 100, numbers % 100)
        return None if days is None else (days, "year, month and day")
    if low >= 1800_01 and high <= 2200_53:
        if (days := decoded("month", *np.divmod(numbers, 100))) is not None:
            return days.dt.to_period("M"), "year and month"
        days = decoded("week", *np.divmod(numbers, 100))
        return None if days is None else (days, "year and ISO week")
    if typed:
        return None
    if low >= 1900_1 and high <= 2100_4 and np.isin(numbers % 10, (1, 2, 3, 4)).all():
        days = decoded("quarter", *np.divmod(numbers, 10))
        return None if days is None else (days.dt.to_period("Q"), "year and quarter")
    if low > 20_000 and high < 73_000:
        return _dates(list(np.datetime64("1899-12-30") + numbers)), "a spreadsheet's day number"
    for unit, per_second in (("s", 1), ("ms", 1000)):
        if low >= 3e8 * per_second and high < 4e9 * per_second:
            return pd.Series(numbers.astype(f"datetime64[{unit}]").astype("M8[us]")), "Unix time"
    return None


def _from_integers(numbers: np.ndarray, typed: bool, remarks: Remarks) -> pd.Series:
    if (found := _from_codes(numbers, typed)) is None:
        return pd.Series(numbers)
    remarks.notes.append(f"Read times such as {numbers[0]} as {found[1]}.")
    return found[0]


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
    found = pc.extract_regex(labels, f"(?i){CLOCK}$")
    hour, minute, second, half, zone = (part.fill_null("") for part in found.flatten())
    hours, minutes, seconds = (
        pc.utf8_lpad(part, 1, "0").cast(pa.int64()).to_numpy() for part in (hour, minute, second)
    )
    hours = np.where(matches(half, ".+"), hours % 12 + 12 * matches(half, "pm"), hours)
    if matches(zone, ".+").any():
        remarks.notes.append("Kept times as the clock showed them, without their time zone.")
    dates = pc.replace_substring_regex(labels, f"(?i){CLOCK}$", "")
    return dates, hours * 3600 + minutes * 60 + seconds


def _parse_text(
    values: pd.Series, options: ReadOptions, where: Where, remarks: Remarks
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
        times = _from_integers(numbers, not is_text(values), remarks)
    else:
        times = _from_labels(labels.to_pylist(), options, quote, remarks)
    if times.dtype.kind == "i" and (codes < 0).any():
        times = times.astype("Int64")
    times = pd.Series(times.array.take(codes, allow_fill=True))
    if seconds.any() and times.dtype.kind == "M":
        times += seconds.astype("timedelta64[s]")
    return times


def _is_typed(values: pd.Series) -> bool:
    """Whether the column needs no parsing, judged by its type and a few of its cells."""
    dtype = values.dtype
    if isinstance(dtype, pd.PeriodDtype) or dtype.kind == "M":
        return True
    sample = values.iloc[:: max(1, len(values) // 64)].dropna()
    if dtype.kind in "iu":
        return not (len(sample) and sample.between(1800_01, 2200_12_31).all())
    return dtype.kind == "O" and set(map(type, sample)) == {dt.date}


def parse_time_column(
    values: pd.Series, options: ReadOptions, where: Where, remarks: Remarks
) -> pd.Series:
    """Integers, dates or periods with the index of `values`, and null where a cell is empty.

    A column that already has such a type is returned as it is, but for codes such as 202401.
    """
    if isinstance(values.dtype, pd.CategoricalDtype) and not is_text(values):
        values = pd.Series(
            values.cat.categories.array.take(values.cat.codes, allow_fill=True)
        ).set_axis(values.index)
    if _is_typed(values):
        return values
    if values.dtype == object and _is_typed(inferred := values.infer_objects()):
        return inferred
    return _parse_text(values, options, where, remarks).set_axis(values.index)
