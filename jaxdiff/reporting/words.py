"""Statuses, flags, numbers and verdicts in plain words."""

import math

import pandas as pd

from jaxdiff.data.time.calendar import Calendar
from jaxdiff.reporting.product import Product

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
CAUTIONS = {
    "outlier": "One value is vastly larger than the rest, and is probably a typing error",
    "stock_out": "A steady seller with periods of no sales, probably out of stock",
    "market_exceeded": "More has been sold than the stated market size",
    "runaway": "The forecast runs far above anything sold so far",
    "no_peak_in_sight": "Sales are flat or growing, with no peak in sight",
    "intermittent": "Many periods have no sales",
    "launch_unseen": "Already selling well when the data begin",
    "unusual_volume": "Volume is unlike that of the earlier products",
    "market_assumed": "Its market is assumed from those of the earlier generations",
    "poor_mixing": "Its posterior could not be sampled well",
    "driver_not_identified": "The effect of a driver cannot be told from its sales",
    "driver_not_positive": "A price of 0 or less was taken as unknown",
    "prior_led": "Rests on assumptions more than on its own sales",
    "mean_in_tail": "The mean rests on a small chance of very large sales",
    "not_in_sum": "Left out of the sums, for want of a forecast",
    "no_last_buy": "No end of its sales is in sight, so there is no last buy",
    "fallback": "A simpler model stood in for the one asked for",
}
"""The flags that put a product in doubt. The table names the first that it has."""
FLAGS = CAUTIONS | {"peak_at_launch": "Sales have only fallen since launch"}
DOUBTS = CAUTIONS | {
    "wait": "Too early or too noisy to date the peak",
    "open": "The peak may come far later than estimated",
}
_UNITS = {"Y": "year", "Q": "quarter", "M": "month", "W": "week", "D": "day", "h": "hour"}
_SIZES = ((1e12, "T"), (1e9, "B"), (1e6, "M"), (1e3, "k"))


def unit_of(calendar: Calendar | None) -> str:
    return _UNITS.get(str(calendar and calendar.freq), "period")


def counted(count: float, noun: str) -> str:
    return f"{whole(count)} {noun}{'' if count == 1 else 's'}"


def whole(value: float) -> str:
    return f"{value:,.0f}" if abs(value) < 1e9 else f"{value:.2g}"


def compact(value: float, digits: int = 3) -> str:
    """A few significant digits, and a letter for thousands and above: 12.5k."""
    # Rounded as the page's script rounds the table: to five digits, and then halves go up.
    value = float(f"{value:.5g}") * (1 + 1e-12)
    value = float(f"{value:.{digits}g}") + 0.0
    size, letter = next(((s, c) for s, c in _SIZES if s <= abs(value) < 1e15), (1, ""))
    return f"{value / size:.{digits}g}{letter}"


def shortened(text: str, most: int) -> str:
    """Printable, and cut in the middle, since ids tend to differ at either end."""
    if len(text) > most:
        text = f"{text[: most // 2]}…{text[1 - most // 2 :]}"
    return "".join(c if c.isprintable() else " " for c in text)


def meaning(name: str) -> str:
    """Of a status or a flag. One from another version of jaxdiff is spelt out."""
    return STATUSES.get(name) or FLAGS.get(name) or name.replace("_", " ").capitalize()


def open_ended(period: float | pd.Series, high: float | pd.Series) -> bool | pd.Series:
    """Whether the peak's interval ends so late that its end is nothing to plan on."""
    return high > 5 * period + 10


def peak_time(row: Product, unit: str) -> str:
    """When the peak of a portfolio row is: its date if it has one, and its number from launch."""
    number = f"{unit} {whole(row.period)}"
    return number if row.when in ("", f"{row.period:.0f}") else f"{number} ({row.when})"


def headline(row: Product, unit: str, level: str | None) -> str:
    """The verdict on a row of the portfolio, in a sentence."""
    lead = f"{meaning(row.status)}. " if row.status == "inactive" else ""
    if math.isnan(row.period):
        if row.failed:
            return f"{meaning(row.status)}."
        ahead = "" if math.isnan(row.next) else f"Expect about {compact(row.next)} next {unit}."
        return lead.strip() or ahead
    if math.isinf(row.period):
        return f"{lead}No peak is in sight."
    if row.ahead <= 0:
        text = (
            f"{'Probably peaked' if row.prob_peaked < 0.9 else 'Peaked'} in {peak_time(row, unit)}"
        )
    else:
        text = f"{'The curve peaks' if lead else 'Expected to peak'} in {peak_time(row, unit)}"
        text += f", {counted(row.ahead, unit)} from now" if row.ahead > 0 and not lead else ""
    if math.isfinite(row.low) and not math.isnan(row.high):
        span = f"{unit}s {whole(row.low)} to {whole(row.high)}"
        if math.isinf(row.high):
            span = f"{unit} {whole(row.low)} or any time later"
        elif open_ended(row.period, row.high):
            span = f"{unit} {whole(row.low)} to far in the future"
        elif row.low == row.high:
            span = f"{unit} {whole(row.low)} alone"
        text += f"; the {level}% interval is {span}"
    return f"{lead}{text}."


def remarks(row: Product) -> list[str]:
    """What else a reader should know of a row of the portfolio."""
    flags = [flag for flag in row.flags.split(",") if flag]
    if "no peak in sight" in row.reason and "no_peak_in_sight" in flags:
        flags.remove("no_peak_in_sight")
    sentences = [f"{meaning(flag)}." for flag in flags]
    if row.failed and not math.isnan(row.period):
        sentences = [f"{meaning(row.status)}.", *sentences]
    if row.failed and row.calibrated:
        sentences.append("The peak shown was learnt from other life cycles.")
    elif row.failed and math.isfinite(row.next):
        sentences.append("Take the forecast as a rough guide.")
    if row.reason:
        verdict = f"Verdict on the fitted curve: {row.verdict}. " if row.verdict else ""
        sentences.append(verdict + row.reason.replace("peak_period", "the peak shown here"))
    if math.isfinite(row.low) and not row.calibrated:
        sentences.append(
            "The interval is not calibrated on earlier products, and may be too narrow."
        )
    return sentences


def figures(row: Product, unit: str) -> dict[str, str]:
    """The few numbers that head a product's charts."""
    values = {"Sold so far": row.sold, f"Next {unit}": row.next, "Still to sell": row.remaining}
    shown = {name: compact(value) for name, value in values.items() if math.isfinite(value)}
    if "Still to sell" in shown and math.isfinite(row.remaining_lo):
        top = f"to {compact(row.remaining_hi)}" if math.isfinite(row.remaining_hi) else "or more"
        shown["Still to sell"] += f" ({row.remaining_level}%: {compact(row.remaining_lo)} {top})"
    if math.isfinite(row.prob_peaked):
        shown["Chance it has peaked"] = f"{row.prob_peaked:.0%}"
    if math.isfinite(row.von):
        shown["VON"] = compact(row.von)
    return shown | ({"Model": row.model} if row.model else {})
