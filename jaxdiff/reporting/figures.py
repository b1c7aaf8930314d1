"""The charts of one product: its forecast fan, and the history of its peak estimate."""

import numpy as np
import pandas as pd

from jaxdiff.data.overrides.table import UNTOUCHED
from jaxdiff.data.results import levels_of, models_of, numbers, texts
from jaxdiff.data.time.places import places
from jaxdiff.errors import InputError
from jaxdiff.reporting import words
from jaxdiff.reporting.chart import (
    BLUE,
    GREEN,
    INK,
    MUTED,
    ORANGE,
    PALETTE,
    Chart,
    Layer,
    extent,
    from_zero,
    padded,
)
from jaxdiff.reporting.product import Product

_HEADROOM = 2.5
"""An interval may stretch the axis to this many times the lines, which it would else flatten."""


def fan(
    sales: pd.DataFrame | None,
    forecast: pd.DataFrame | None,
    row: Product | None,
    unit: str,
    totals: bool = False,
) -> Chart | None:
    """Sales, then the forecast's intervals, and the peak of the portfolio's `row` if any.

    With `totals` the forecast is a running total, so it goes on from the running total of sales.
    """
    layers, axes, kinds, sold = [], [], set(), 0.0
    if sales is not None:
        (x, dated), y = places(sales["ds"]), numbers(sales, "y")
        if totals:
            y, sold = np.nancumsum(y), float(np.nansum(y))
        layers.append(Layer("line", "Sales", INK, x, y))
        axes.append(x)
        kinds.add(dated)
    if forecast is not None:
        x, dated = places(forecast["ds"])
        order = np.argsort(x)
        layers += _forecast_layers(forecast.iloc[order], x[order], sold)
        axes.append(x[order])
        kinds.add(dated)
    if not any(np.isfinite(layer.y).any() for layer in layers):
        return None
    if len(kinds | ({row.dated} if row is not None and np.isfinite(row.place) else set())) > 1:
        raise InputError(words.MIXED_TIMES)
    shortest = [np.diff(x).min() for x in axes if len(x) > 2]
    if shortest and max(shortest) > 2 * min(shortest) > 0:
        raise InputError(words.MIXED_PERIODS)

    limits = padded(*extent(*axes))
    if row is not None:
        marks, limits = _peak_layers(row, axes, dated, from_launch=sales is not None)
        layers = marks + layers

    low, high = extent(*(layer.y for layer in layers if layer.kind in ("line", "dashes")))
    widest = extent(*(layer.top for layer in layers))[1]
    high = max(high, min(widest, _HEADROOM * high) if high > 0 else widest)
    title = "Sales and forecast" if len(axes) == 2 else "Sales" if forecast is None else "Forecast"
    y_label = "Running total" if totals else f"Sales per {unit}"
    x_label = "" if dated else unit.capitalize()
    return Chart(title, layers, limits, from_zero(low, high), x_label, y_label, dated)


def _peak_layers(
    row: Product, axes: list[np.ndarray], dated: bool, from_launch: bool
) -> tuple[list[Layer], tuple[float, float]]:
    """The peak and its interval, and limits of the time axis that reach them if they are near."""
    first, last = extent(*axes)
    steps = np.concatenate([np.diff(x) for x in axes])
    step = float(steps.mean()) if len(steps) else (np.nan if dated else 1.0)
    place, layers = row.place, []
    if np.isnan(place) and from_launch:
        place = first + (row.slow + row.period - 1) * step
    if np.isfinite(place):
        span = place + (np.array([row.low - 0.5, row.high + 0.5]) - row.period) * step
        # A distant peak would squeeze the sales into a corner.
        reach = last - first + 8 * np.nan_to_num(step)
        earliest = first if from_launch else first - reach
        near = [x for x in (place, *span) if earliest <= x <= last + reach]
        first, last = extent(np.array([first, last, *near]))
        if span[1] > first and span[0] < last:
            layers.append(Layer("span", f"Peak, {row.peak_level}%", ORANGE, span, opacity=0.1))
        if first <= place <= last:
            layers.append(Layer("rule", "Peak", ORANGE, np.array([place])))
    return layers, padded(first, last)


def _forecast_layers(forecast: pd.DataFrame, x: np.ndarray, base: float) -> list[Layer]:
    """The median of each model, and the intervals of the first."""
    columns = list(forecast.columns)
    models = [name for name in models_of(columns) if not name.endswith(UNTOUCHED)][: len(PALETTE)]
    layers, whose = [], "" if len(models) == 1 else f"{models[0]}, "
    for level in levels_of(columns, models[0])[:5]:
        low, high = (base + numbers(forecast, f"{models[0]}-{end}-{level}") for end in ("lo", "hi"))
        layers.append(Layer("band", f"{whose}{level}%", BLUE, x, low, high, opacity=0.16))
    for model, colour in zip(models, PALETTE, strict=False):
        label = "Forecast" if len(models) == 1 else model
        layers.append(Layer("line", label, colour, x, base + numbers(forecast, model)))
    untouched = base + numbers(forecast, models[0] + UNTOUCHED)
    if not np.array_equal(untouched, base + numbers(forecast, models[0])):
        layers.append(Layer("dashes", "Without overrides", MUTED, x, untouched))
    return [layer for layer in layers if np.isfinite(layer.y).any()]


def peak_history(prefixes: pd.DataFrame | None, unit: str) -> Chart | None:
    """The peak as estimated at each age. Below the diagonal it was thought to have passed."""
    if prefixes is None:
        return None
    rows = prefixes.iloc[np.argsort(places(prefixes["cutoff"])[0])]
    # Periods count from take-off, which can move with age; from launch they are comparable.
    slow = np.nan_to_num(numbers(rows, "n_slow"))
    age = np.fmax(np.arange(1, len(rows) + 1), numbers(rows, "n") + slow)
    period = numbers(rows, "peak_period") + slow
    known = period[np.isfinite(period)]
    if not len(known):
        return None
    layers, top = [], np.empty(0)
    for level in levels_of(list(rows.columns), "peak_period")[:1]:
        low, top = (numbers(rows, f"peak_period-{end}-{level}") + slow for end in ("lo", "hi"))
        if np.isfinite(low).any():
            layers.append(Layer("band", f"{level}%", ORANGE, age, low, top, opacity=0.18))
    now = np.array([0, age[-1]], float)
    layers.append(Layer("dashes", "Peak is now", MUTED, now, now))
    layers.append(Layer("line", "Estimate", ORANGE, age, period))
    passed = ~np.isin(texts(rows, "verdict"), ("", "wait")) & np.isfinite(period)
    if passed.any():
        layers.append(Layer("dots", "VON passes", GREEN, age[passed], period[passed]))
    usual = max(known[-1], float(np.median(known)))
    high = max(min(extent(period, top)[1], _HEADROOM * usual), 1.2 * usual)
    return Chart(
        "How the peak estimate moved",
        layers,
        padded(0, age[-1]),
        from_zero(0, high),
        f"Age in {unit}s",
        "Estimated age at peak",
    )
