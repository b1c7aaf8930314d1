"""One product in a manager's words: how much, when it peaks, and which of the two is in doubt."""

import math

from jaxdiff.reporting import outlook, words
from jaxdiff.reporting.periods import Periods
from jaxdiff.reporting.product import Product
from jaxdiff.reporting.words import amount, between, coming, counted

_NO_BASIS = "There is nothing to forecast it from: state its volume, or give earlier products."
_LEAST_CHANCE = 0.05
"""A smaller chance that a peak has already been is not mentioned."""


def conclusion(row: Product, periods: Periods) -> list[str]:
    """Its sentences. The first is the one to act on."""
    unit = periods.unit
    if row.outlook == outlook.STOPPED:
        best = row.best_when or ("" if row.by_curve or row.ahead > 0 else row.when)
        peaked = f"Its best {unit} was {periods.within(best)}." if best else ""
        return [*filter(None, ("It has stopped selling, and no more sales are expected.", peaked))]
    if row.outlook == outlook.NO_ESTIMATE:
        if row.launch_when:
            return [f"It launches {periods.at(row.launch_when)}.", _NO_BASIS]
        return [f"{words.meaning(row.status)}."]
    return [*filter(None, (_quantity(row, unit), _peak(row, periods), _doubt(row)))]


def _quantity(row: Product, unit: str) -> str:
    def figure(median: float, low: float, high: float, when: str) -> str:
        interval = "" if math.isnan(low) else f" ({row.level}% range: {between(low, high)})"
        return f"{amount(median)} {when}{interval}"

    if math.isnan(row.next):
        return ""
    if row.total == 0 and not (row.total_hi > 0 or row.next_hi > 0):
        return f"No sales are expected over the {coming(row.steps, unit)}."
    first = figure(row.next, row.next_lo, row.next_hi, f"next {unit}")
    if row.steps == 1:
        return f"Expect about {first}."
    horizon = f"over the {coming(row.steps, unit)}"
    total = figure(row.total, row.total_lo, row.total_hi, horizon)
    return f"Expect about {total}." if row.next_hi == 0 else f"Expect about {total}, and {first}."


def _peak(row: Product, periods: Periods) -> str:
    unit, when = periods.unit, periods.within(row.when)
    best = periods.within(row.best_when or (row.when if row.ahead <= 0 else ""))
    lead = ""
    if row.outlook == outlook.NOT_LAUNCHED:
        launch = row.launch_when
        lead = f"It launches {periods.at(launch)}. " if launch else "It has not launched yet. "
    if row.outlook == outlook.PAST:
        sure = "" if math.isnan(row.prob_peaked) else f" (a chance of {_chance(row)})"
        return f"It is past its peak{sure}" + (f": its best {unit} was {when}." if when else ".")
    if row.outlook == outlook.UNSURE:
        best = best or f"its best {unit} so far"
        if row.beats_best and row.ahead <= 0:
            return f"It may not have peaked yet, since the forecast rises above {best}."
        if row.by_curve:
            return f"It may have peaked, as its curve has, but it sold best as lately as {best}."
        text = (
            f"It may have peaked: the chance that no later {unit} beats {best} is {_chance(row)}."
        )
        if 0 < row.ahead < math.inf:
            text += f" More likely the peak is still to come, around {when}."
        return text + _interval(row)
    if row.outlook == outlook.NO_PEAK or math.isinf(row.ahead):
        return f"{lead}No peak is in sight."
    if not row.ahead > 0:
        return lead.strip()
    subject = "The fitted curve peaks" if row.by_curve else "It is expected to peak"
    text = f"{lead}{subject} {periods.at(row.when)}, {counted(row.ahead, unit)} from now."
    text += _interval(row)
    if row.prob_peaked >= _LEAST_CHANCE:
        text += f" The chance that its best {unit} has already been is {_chance(row)}."
    return text


def _chance(row: Product) -> str:
    percent = round(100 * row.prob_peaked)
    return "over 99%" if percent == 100 else f"{percent}%"


def _interval(row: Product) -> str:
    if not row.earliest or row.earliest == row.latest:
        return ""
    span = f"{row.earliest} to {row.latest}" if row.latest else f"{row.earliest} or any time later"
    return f" The peak's {row.peak_level}% range is {span}."


def _doubt(row: Product) -> str:
    """What has no interval is not said to be free of doubt."""
    quantity_known = not math.isnan(row.next_lo)
    peak_known = not math.isnan(row.low) or (row.outlook == outlook.PAST and not row.by_curve)
    if row.quantity_doubt and row.peak_doubt:
        return "Both the quantity and the peak date are in doubt."
    if row.quantity_doubt:
        return "The doubt is about the quantity" + ", not the peak date" * peak_known + "."
    if row.peak_doubt:
        return "The doubt is about the peak date" + ", not the quantity" * quantity_known + "."
    if quantity_known and peak_known:
        return "Neither the quantity nor the peak date is in unusual doubt."
    return ""


def remarks(row: Product, unit: str) -> list[str]:
    """What else a reader should know: changes since the last forecast, and cautions."""
    sentences = []
    if row.has_moved and math.isnan(row.before):
        sentences.append("The earlier forecast did not have this product.")
    elif row.has_moved and not math.isnan(row.after):
        sentences.append(
            f"Over the {unit}s that both cover, the forecast went from {amount(row.before)} "
            f"to {amount(row.after)} since the earlier one."
        )
    if row.outside:
        sentences.append(
            f"Last {unit} it sold {amount(row.actual)}, outside the earlier forecast's range of "
            f"{between(row.actual_lo, row.actual_hi)}."
        )
    if row.outlook == outlook.STOPPED:
        return sentences
    if row.status not in ("", *words.SOUND) and row.outlook != outlook.NO_ESTIMATE:
        rough = f"{words.meaning(row.status)}, so this is only a rough guide."
        sentences.append(_NO_BASIS if row.launch_when else rough)
    flags = [x for x in row.flags.split(",") if x and (x not in words.SHAPES or not row.outlook)]
    sentences += [f"{words.meaning(flag)}." for flag in flags]
    if math.isfinite(row.low) and not row.calibrated:
        sentences.append(
            "The peak's range is not calibrated on other products, and may be too narrow."
        )
    return sentences


def figures(row: Product, unit: str) -> dict[str, str]:
    """The few numbers that stand under the conclusion."""
    values = {
        "Sold so far": row.sold,
        f"Last {unit}": row.last_sales,
        "Still to sell": row.remaining,
    }
    shown = {name: amount(value) for name, value in values.items() if math.isfinite(value)}
    if "Still to sell" in shown and row.remaining_lo < row.remaining_hi:
        interval = between(row.remaining_lo, row.remaining_hi)
        shown["Still to sell"] += f" ({row.remaining_level}% range: {interval})"
    return shown | ({"Model": words.shortened(row.model, 60)} if row.model else {})


def published_view(row: Product, unit: str) -> list[str]:
    """T*, VON and the verdict, each explained. Empty without the table of `peak`."""
    if not row.verdict:
        return []
    sentences = ["This method fits one curve to the product's own sales, and to nothing else."]
    if math.isfinite(row.t_star):
        sentences.append(f"That curve is highest at T* = {row.t_star:,.1f} {unit}s from its start.")
    if math.isfinite(row.von):
        sentences.append(
            f"VON, voice over noise, is {words.compact(row.von)}: the higher it is, the more "
            "clearly the sales show the curve."
        )
    meaning = "would not rely on its own" if row.verdict == "wait" else "accepts its own"
    sentences.append(
        f"The verdict is “{row.verdict}”, so the method {meaning} estimate. "
        + row.reason.partition(". ")[0].removesuffix(".")
        + "." * bool(row.reason)
    )
    if unit != "year":
        sentences.append("Its thresholds were set on yearly sales, and may not suit these.")
    if row.calibrated:
        sentences.append("Plan on the conclusion above, which also draws on other products.")
    return sentences
