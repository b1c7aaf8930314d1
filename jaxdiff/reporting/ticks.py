"""Round values along an axis, and their labels."""

import math

import numpy as np

from jaxdiff.reporting.times import as_dates
from jaxdiff.reporting.words import compact

Ticks = list[tuple[float, str]]
_MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split()  # noqa: SIM905


def round_values(low: float, high: float, most: int, least_step: float = 0) -> list[float]:
    """Multiples of 1, 2 or 5 times a power of ten, making at most `most` steps."""
    rough = max((high - low) / most, least_step, 1e-300)
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(k * power for k in (1, 2, 5, 10, 20) if k * power >= rough)
    return [k * step for k in range(math.ceil(low / step), math.floor(high / step) + 1)]


def value_ticks(low: float, high: float, percent: bool) -> Ticks:
    values = round_values(low, high, 6)
    return [(value, f"{value:.0%}" if percent else compact(value)) for value in values]


def time_ticks(low: float, high: float, dated: bool, most: int) -> Ticks:
    """Whole numbers; or, of days since 1970, the starts of years, months, days or hours."""
    if not dated:
        return [(value, f"{value:.0f}") for value in round_values(low, high, most + 2, 1)]
    if high - low < 2:
        hours = np.array(round_values(low * 24, high * 24, most)) / 24
        return [(x, str(date)[11:16]) for x, date in zip(hours, as_dates(hours), strict=True)]
    if high - low < 90:
        days = round_values(low, high, most, 1)
        return [
            (x, f"{int(str(as_dates(np.array(x)))[8:10])} {_month(_month_of(x))}") for x in days
        ]
    first, last = _month_of(low) + 1, _month_of(high)
    step = next((k for k in (1, 2, 3, 6) if (last - first + 1) / k <= most), None)
    if step is None:
        years = round_values(1970 + first / 12, 1970 + last / 12, most + 1, 1)
        return [(_first_day((int(year) - 1970) * 12), f"{year:.0f}") for year in years]
    months = [month for month in range(first, last + 1) if month % step == 0]
    return [(_first_day(month), _month(month)) for month in months]


def _month(month: int) -> str:
    return f"{_MONTHS[month % 12]} {1970 + month // 12}"


def _month_of(day: float) -> int:
    return int(np.datetime64(math.floor(day), "D").astype("M8[M]").astype(int))


def _first_day(month: int) -> float:
    return float(np.datetime64(month, "M").astype("M8[D]").astype(int))
