"""What one time label leaves open, and the whole column settles."""

import datetime as dt
import re
from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np

from jaxdiff.data.reading.cells import Remarks
from jaxdiff.data.reading.times.labels import Label, first_day, tidy
from jaxdiff.errors import InputError
from jaxdiff.options.reading import ReadOptions

Quote = Callable[[int], str]
"""Quotes the i-th distinct label, and says where it first stands."""

ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_SHORT_MONTH = r"[a-z]+\.?[- /]\d\d|\d\d[- /][a-z]+\.?"
_MONTHS_IN = {"month": 1, "quarter": 3, "half": 6, "year": 12}
_LEAST_LATE_WEEKS = 3
"""Fewer numbers above 12 than this are slips among months, not the weeks of a year."""


def unit_of_pairs(labels: list[Label], unit: str | None, quote: Quote) -> str:
    """Whether labels such as 3-2024 are months, quarters or weeks. `unit` is what was stated."""
    pairs = [label for label in labels if label.kind == "pair"]
    numbers, years = {label.n for label in pairs}, {label.year for label in pairs}
    others = {label.kind for label in labels} & {"week", "quarter", "month"}
    unit = unit or (others.pop() if others == {"month"} else None)
    if unit == "week" or (unit is None and sum(n > 12 for n in numbers) >= _LEAST_LATE_WEEKS):
        return "week"
    # January and April of one year are the first months of two quarters.
    if unit == "quarter" and numbers <= {1, 2, 3, 4} and (numbers, len(years)) != ({1, 4}, 1):
        return "quarter"
    if unit is None and numbers == {1, 2, 3, 4} and len(years) > 1:
        raise InputError(f"{quote(0)} may be a month or a quarter: give freq='M' or freq='Q'.")
    return "month"


def one_length(labels: list[Label], quote: Quote, remarks: Remarks) -> list[Label]:
    """Labels of one kind. Dates among months, quarters or years each stand for one of those."""
    kinds = ["day" if label.kind == "numbers" else label.kind for label in labels]
    longer = set(kinds) - {"day"}
    if len(set(kinds)) == 1:
        return labels
    if len(longer) == 1 and (kind := longer.pop()) in _MONTHS_IN:
        for order in ("dmy", "mdy"):
            if periods := _as_periods(labels, kind, order):
                remarks.notes.append(f"Read {quote(kinds.index('day'))} as its {kind}, and so on.")
                return periods
    kind = Counter(kinds).most_common(1)[0][0]
    other = next(i for i, each in enumerate(kinds) if each != kind)
    raise InputError(
        f"{quote(other)} is a {kinds[other]} where the others are each a {kind}: "
        "keep periods of one length."
    )


def _as_periods(labels: list[Label], kind: str, order: str) -> list[Label] | None:
    """None unless the dates keep to one day or the end of the month, each in its own period."""
    periods, dated = [], []
    days = [first_day(label, order) for label in labels if label.kind != kind]
    one_day = len(days) > 2 and len({day and day.day for day in days}) == 1
    for label in labels:
        if label.kind != kind:
            day = first_day(label, order)
            if day is None or not (one_day or 1 in (day.day, (day + dt.timedelta(1)).day)):
                return None
            label = Label(kind, day.year, (day.month - 1) // _MONTHS_IN[kind] + 1)
            dated.append(label)
        periods.append(label)
    return periods if len(set(dated)) == len(dated) else None


def _evenness(days: Sequence[dt.date | None]) -> tuple[bool, float]:
    """Whether every step is the usual one or a multiple of it, and that usual step in days."""
    steps = np.diff(np.unique(np.array(days, dtype="datetime64[D]"))).astype(float)
    if len(steps) < 2:
        return True, float(steps.sum())
    usual = float(np.median(steps))
    multiples = np.round(steps / usual)
    on_grid = np.abs(steps / usual - multiples) <= 0.1 * multiples
    return bool(on_grid.all() and multiples.max() <= 3), usual


def day_order(labels: list[Label], options: ReadOptions, quote: Quote, remarks: Remarks) -> str:
    """Which of the numbers in 01/02/24 is the day: the only order that makes sense of them all."""
    doubtful = [i for i, label in enumerate(labels) if label.kind == "numbers"]
    if not doubtful or options.dayfirst is not None:
        return "mdy" if options.dayfirst is False else "dmy"
    readings = {order: [first_day(label, order) for label in labels] for order in ORDERS}
    possible = {order: list(filter(None, days)) for order, days in readings.items() if all(days)}
    if not possible:
        return min(readings, key=lambda order: readings[order].count(None))
    spans = {order: max(days) - min(days) for order, days in possible.items()}
    if len(possible) > 1 and "ymd" in possible and spans.pop("ymd") >= min(spans.values()):
        del possible["ymd"]
    if len({tuple(days) for days in possible.values()}) > 1:
        possible = {order: days for order, days in possible.items() if _evenness(days)[0]}
        if len(possible) != 1 or len(labels) < 6:
            example = next((i for i in doubtful if labels[i].day != labels[i].n), doubtful[0])
            year_first = ", or date_format" if labels[example].short_year else ""
            raise InputError(
                f"{quote(example)} may have the day or the month first: "
                f"give dayfirst=True or dayfirst=False{year_first}."
            )
    order = next(iter(possible))
    remarks.notes.append(f"Read dates with the {ORDERS[order]}.")
    return order


def refuse_days_without_year(labels: list[Label], texts: list[str], quote: Quote) -> None:
    numbers = {label.n for label in labels}
    if len(labels) < 3 or not all(re.fullmatch(_SHORT_MONTH, tidy(text)) for text in texts):
        return
    even, step = _evenness([first_day(label) for label in labels])
    days = [first_day(Label("day", 2000, label.n, label.year % 100)) for label in labels]
    if not (even and step < 300) and None not in days and _evenness(days)[1] in (1, 7, 14):
        one_month_a_year = even and len(numbers) == 1 and _evenness(days)[1] == 1
        if _evenness(days)[0] or not one_month_a_year:
            raise InputError(
                f"{quote(0)} may be a month and year, or a day with no year: "
                "write the year in full, or give date_format (%b-%y)."
            )
