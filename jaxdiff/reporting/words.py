"""Statuses, flags and numbers in plain words."""

from jaxdiff.data.time.calendar import Calendar

MIXED_TIMES = "One table has dates and another has period numbers: give tables of the same sales."
MIXED_PERIODS = (
    "The sales and the forecast have periods of different lengths: "
    "give the options that made the forecast, such as aggregate."
)
SOUND = {"ok": "Estimated", "inactive": "No longer selling", "pre_launch": "Not launched"}
FAILURES = {
    "too_short": "Too few periods of sales to fit a curve",
    "no_sales": "Nothing has been sold yet",
    "not_identified": "The sales so far do not pin the curve down",
    "not_converged": "The fit did not converge",
    "no_forecast": "No forecast could be made",
}
STATUSES = SOUND | FAILURES
FAULTS = {
    "outlier": "One value is vastly larger than the rest, and is probably a typing error",
    "stock_out": "It sold nothing in some periods, and was probably out of stock",
    "unusual_volume": "Its volume is unlike that of the earlier products, so check its unit",
    "market_exceeded": "More has been sold than the stated market size",
}
"""The flags that call for a look at the data."""
CAUTIONS = FAULTS | {
    "runaway": "The forecast's range runs far above anything sold so far",
    "market_assumed": "Its market is assumed from those of the earlier generations",
    "poor_mixing": "Its posterior could not be sampled well",
    "fallback": "A simpler model stood in for the one asked for",
}
"""The flags that put the quantity in doubt."""
SHAPES = {
    "no_peak_in_sight": "Sales are flat or growing, with no peak in sight",
    "peak_at_launch": "Sales have only fallen since launch",
}
"""The flags that describe one fitted curve, which a dated peak may overrule."""
FLAGS = CAUTIONS | SHAPES
FLAGS |= {
    "intermittent": "Many periods have no sales",
    "launch_unseen": "It was already selling well when the data begin",
    "driver_not_identified": "The effect of a driver cannot be told from its sales",
    "driver_not_positive": "A price of 0 or less was taken as unknown",
    "prior_led": "With few sales or none, it rests mostly on other products or on assumptions",
    "mean_in_tail": "The mean rests on a small chance of very large sales",
    "not_in_sum": "It is left out of the sums, for want of a forecast",
    "no_last_buy": "No end of its sales is in sight, so there is no last buy",
    "overridden": "The forecast includes overrides, and the peak date does not",
}
_UNITS = {"Y": "year", "Q": "quarter", "M": "month", "W": "week", "D": "day", "h": "hour"}
_SIZES = ((1e12, "T"), (1e9, "B"), (1e6, "M"), (1e3, "k"))


def unit_of(calendar: Calendar | None) -> str:
    return _UNITS.get(str(calendar and calendar.freq), "period")


def counted(count: float, noun: str) -> str:
    return f"{whole(count)} {noun}{'' if count == 1 else 's'}"


def coming(count: float, unit: str) -> str:
    return f"next {unit if count == 1 else counted(count, unit)}"


def whole(value: float) -> str:
    return f"{value:,.0f}" if abs(value) < 1e9 else f"{value:.2g}"


def compact(value: float, digits: int = 3) -> str:
    """A few significant digits, and a letter for thousands and above: 12.5k."""
    value = float(f"{_as_stored(value):.{digits}g}") + 0.0
    size, letter = next(((s, c) for s, c in _SIZES if s <= abs(value) < 1e15), (1, ""))
    return f"{value / size:.{digits}g}{letter}"


def amount(value: float) -> str:
    """A quantity as the page's script writes it: in whole units from ten to ten million."""
    return whole(_as_stored(value)) if 10 <= abs(value) < 1e7 else compact(value)


def between(low: float, high: float) -> str:
    return f"{amount(low)} or more" if high == float("inf") else f"{amount(low)} to {amount(high)}"


def shortened(text: str, most: int) -> str:
    """Printable, and cut in the middle, since ids tend to differ at either end."""
    if len(text) > most:
        text = f"{text[: most // 2]}…{text[1 - most // 2 :]}"
    return "".join(c if c.isprintable() else " " for c in text)


def meaning(name: str) -> str:
    """Of a status or a flag. One from another version of jaxdiff is spelt out."""
    return STATUSES.get(name) or FLAGS.get(name) or name.replace("_", " ").capitalize()


def _as_stored(value: float) -> float:
    """The page holds seven digits, and its script rounds halves up."""
    return float(f"{value:.7g}") * (1 + 1e-12)
