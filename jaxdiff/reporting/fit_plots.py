"""Plots that explain one product's fit: its residuals, its buyers, and the draws of its peak."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from jaxdiff.data.results import numbers, text_index
from jaxdiff.data.time.places import places
from jaxdiff.errors import InputError
from jaxdiff.reporting import words
from jaxdiff.reporting.chart import (
    BLUE,
    INK,
    MUTED,
    ORANGE,
    Chart,
    Layer,
    extent,
    from_zero,
    padded,
)
from jaxdiff.reporting.plots import LITERAL, across, draw, one_of, require_matplotlib, styled

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SOLD_AT_THE_END = 0.995
"""Of the market: the plot of buyers goes on until then."""
_SHOWN = 0.99
"""Of the draws. The rest would stretch the axis."""
_BINS = 40


def fitted(table: pd.DataFrame, unique_id: object, model: str | None, ax: "Axes | None") -> "Axes":
    models = [name.removesuffix("-residual") for name in table if str(name).endswith("-residual")]
    if not models or not {"ds", "y"} <= set(table):
        raise InputError("The table has no residuals: give that of Forecaster.fitted_values.")
    if (model := model or models[0]) not in models:
        raise InputError(f"The table has no model {model!r}: use {' or '.join(models)}.")
    name, rows = _rows_of(table, unique_id)
    (x, dated), sales, values = places(rows["ds"]), numbers(rows, "y"), numbers(rows, model)
    if np.isnan(values).all():
        raise InputError(f"The product {name!r} has no fitted values: choose another.")
    order = np.argsort(x)
    layers = [
        Layer("dots", "Sales", INK, x[order], sales[order]),
        Layer("line", model, BLUE, x[order], values[order]),
    ]
    limits = padded(*extent(x)), from_zero(*extent(sales, values))
    chart = Chart("", layers, *limits, "", "Sales per period", dated)
    ax = draw(chart, name, ax)
    from mpl_toolkits.axes_grid1 import make_axes_locatable

    below = styled(make_axes_locatable(ax).append_axes("bottom", "40%", pad=0.15, sharex=ax))
    below.vlines(across(chart, x), 0, np.nan_to_num(sales - values), color=ORANGE)
    below.axhline(0, color=MUTED, linewidth=1)
    below.set(xlabel="" if dated else "Period", ylabel="Residual")
    ax.tick_params(labelbottom=False)
    return ax


def buyers(fits: pd.DataFrame, unique_id: object, ax: "Axes | None") -> "Axes":
    """Innovators buy at the rate m*p*(1 - F), and imitators at m*q*F*(1 - F)."""
    if not {"p", "q", "m", "innovators"} <= set(fits):
        raise InputError("The table has no innovators and imitators: give the fits of bass.")
    name, rows = _rows_of(fits, unique_id)
    rows = rows.dropna(subset=["p", "q", "m", "innovators"])
    if rows.empty:
        raise InputError(f"The product {name!r} has no fitted Bass curve: choose another.")
    p, q, m, seen = (numbers(rows, column)[0] for column in ("p", "q", "m", "n"))
    end = np.log((1 + q / p * _SOLD_AT_THE_END) / (1 - _SOLD_AT_THE_END)) / (p + q)
    t = np.linspace(0, end, 400)
    decay = np.exp(-(p + q) * t)
    left = (p + q) * decay / (p + q * decay)
    innovators, everyone = m * p * left, m * (p + q * (1 - left)) * left
    share = numbers(rows, "innovators")[0] / m
    layers = [
        Layer("band", f"Innovators, {share:.0%}", ORANGE, t, 0 * t, innovators, 0.8),
        Layer("band", f"Imitators, {1 - share:.0%}", BLUE, t, innovators, everyone, 0.6),
    ]
    if seen < end:
        layers.append(Layer("rule", "Periods fitted", INK, np.array([seen])))
    limits = padded(0, end), from_zero(*extent(everyone))
    return draw(Chart("", layers, *limits, "Periods since launch", "Sales per period"), name, ax)


def peak_draws(table: pd.DataFrame, unique_id: object, level: float, ax: "Axes | None") -> "Axes":
    if not {"draw", "t_star"} <= set(table):
        raise InputError("The table has no draws of t_star: give those of peak's keep_draws.")
    name, rows = _rows_of(table, unique_id)
    if "cutoff" in rows:
        cutoffs = places(rows["cutoff"])[0]
        rows = rows[cutoffs == cutoffs.max()]
    times = numbers(rows, "t_star")
    if not len(finite := times[np.isfinite(times)]):
        raise InputError(f"No draw of {name!r} has a peak in sight: use the method posterior.")
    chances = 0.5 - level / 200, 0.5, 0.5 + level / 200
    low, median, high = np.quantile(times[~np.isnan(times)], chances, method="inverted_cdf")
    first, last = finite.min(), np.quantile(finite, _SHOWN)
    last = max(last, first + 0.5, high if np.isfinite(high) else 0)
    ax = styled(ax)
    weights = np.full(len(finite), 100 / len(times))
    ax.hist(finite, _BINS, range=(first, last), weights=weights, color=BLUE, edgecolor="white")
    label = f"{level:g}%: {low:.1f} to " + (f"{high:.1f}" if np.isfinite(high) else "never")
    ax.axvspan(min(low, last), min(high, last), color=ORANGE, alpha=0.12, label=label, zorder=0)
    if np.isfinite(median):
        ax.axvline(median, color=ORANGE, linestyle="--", label=f"Median: {median:.1f}")
    beyond = f" ({np.mean(times > last):.0%} of the draws lie further off)"
    ax.set_title(
        words.shortened(name, 60) + beyond * bool(np.mean(times > last) > 0.015), **LITERAL
    )
    ax.set(xlabel="Time of the peak, in periods since launch", ylabel="Percent of draws")
    ax.legend(frameon=False)
    return ax


def _rows_of(table: pd.DataFrame, unique_id: object) -> tuple[str, pd.DataFrame]:
    require_matplotlib()
    if "unique_id" not in table:
        raise InputError("The table has no column unique_id: give it as jaxdiff made it.")
    ids = text_index(table["unique_id"])
    name = one_of(ids.unique(), unique_id)
    return name, table[ids == name]
