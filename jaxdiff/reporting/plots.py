"""The report's charts on matplotlib axes, and a histogram of skewness.

Tables are frames or paths, as for `jaxdiff.report`. Each function draws on `ax`, or on a new
figure, and returns the axes. `unique_id` may be left out where the tables hold one product.
"""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from jaxdiff.data.results import numbers, text_index
from jaxdiff.data.time.places import as_dates
from jaxdiff.errors import InputError
from jaxdiff.options.types import Table
from jaxdiff.reporting import figures, generations, portfolio, scores, words
from jaxdiff.reporting.chart import BLUE, GRID, MUTED, Chart, Layer
from jaxdiff.reporting.periods import Periods
from jaxdiff.reporting.sales import ReportedSales, series_of
from jaxdiff.reporting.selection import select_model
from jaxdiff.reporting.sources import Source

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

# Without these, an id such as $x$ would be set as mathematics.
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}


def forecast_fan(
    sources: dict[str, Source],
    sales: ReportedSales | None,
    unique_id: object,
    totals: bool,
    ax: "Axes | None",
) -> "Axes":
    rows = portfolio.build(sources, sales, Periods.of(sources, sales), totals)
    name = one_of(rows.index, unique_id)
    panel = None if sales is None else sales.panel_of([name])
    chart = figures.fan(
        series_of(panel).get(name),
        sources["forecast"].rows_of([name]).get(name) if "forecast" in sources else None,
        next(rows.loc[[name]].itertuples()),
        words.unit_of(None if panel is None else panel.calendar),
        totals,
    )
    if chart is None:
        raise InputError(f"The product {name!r} has no sales or forecast to draw: choose another.")
    return draw(chart, name, ax)


def stacked_generations(
    ids: list[str],
    forecast: Source | None,
    sales: ReportedSales | None,
    model: str | None,
    ax: "Axes | None",
) -> "Axes":
    panel = None if sales is None else sales.panel_of(ids)
    ahead = {} if forecast is None else forecast.rows_of(ids)
    if forecast is not None and not ahead:
        raise InputError(
            f"forecast has no product of the chain of {ids[0]!r}: give one by product."
        )
    unit = words.unit_of(None if panel is None else panel.calendar)
    chart = generations.stack(ids, series_of(panel), ahead, str(model), unit)
    if chart is None:
        raise InputError(f"The chain of {ids[0]!r} has no sales to draw: choose another.")
    ax = draw(chart, chart.title, ax)
    if (legend := ax.get_legend()) is not None:
        # A stack leaves it no room inside.
        legend.set_loc("upper left")
        legend.set_bbox_to_anchor((1, 1))
    return ax


def peak_history(prefixes: Table, unique_id: object, ax: "Axes | None") -> "Axes":
    require_matplotlib()
    source = Source("prefixes", prefixes)
    ids = source.reduced(["unique_id"], pd.DataFrame.drop_duplicates)["unique_id"]
    name = one_of(pd.Index(ids), unique_id)
    chart = figures.peak_history(source.rows_of([name])[name], "period")
    if chart is None:
        raise InputError(f"The product {name!r} has no peak estimate at any age: choose another.")
    return draw(chart, name, ax)


def scores_by_step(scored: pd.DataFrame, metric: str | None, ax: "Axes | None") -> "Axes":
    if scored["step"].isna().all():
        raise InputError("The scores have no steps: score with by=['step'], or give the backtest.")
    main = scores.main_metrics(scored)
    chart = scores.by_step(scored, metric or next(iter(main), ""))
    if chart is None:
        others = ", ".join(main or scored["metric"].unique()[:5])
        raise InputError(f"The scores have no value of the metric {metric!r}: try {others}.")
    return draw(chart, chart.title, ax)


def skewness(fits: Table, model: str | None, column: str, bins: int, ax: "Axes | None") -> "Axes":
    require_matplotlib()
    source = Source("fits", fits)
    selection = select_model({"fits": source}, model)
    if column not in ("local_skew", "peak_skew") or column not in source.columns:
        raise InputError(
            f"fits has no skewness {column!r}: use local_skew or peak_skew of a curve."
        )
    values = numbers(source.reduced([column]), column)
    known = values[np.isfinite(values)]
    if not len(known):
        if selection.has_others:
            raise InputError(f"No fit of {selection.model!r} has a {column}: give another model.")
        raise InputError(f"No fit has a {column}: fit a curve to sales that rise before they fall.")
    ax = styled(ax)
    ax.hist(np.clip(known, -1, 1), bins, range=(-1, 1), color=BLUE, edgecolor="white", alpha=0.85)
    ax.axvline(0, color=MUTED, linestyle="--", linewidth=1)
    ax.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    title = f"Skewness of {words.counted(len(known), 'life cycle')}"
    if selection.has_others:
        title += f" by {words.shortened(str(selection.model), 40)}"
    left_out = len(values) - len(known)
    ax.set_title(title + (f" ({left_out:,} undefined)" if left_out else ""), **LITERAL)
    label = f"{column.replace('_', ' ').capitalize()}: above 0, the fall is slower than the rise"
    ax.set(xlabel=label, ylabel="Products", xlim=(-1, 1))
    return ax


def require_matplotlib() -> None:
    try:
        import matplotlib  # noqa: F401
    except ImportError as error:
        raise InputError(
            'Plots need matplotlib: run pip install ".[plot]" in a clone of jaxdiff.'
        ) from error


def one_of(ids: pd.Index, unique_id: object) -> str:
    if unique_id is None:
        if len(ids) != 1:
            raise InputError(f"The tables hold {len(ids):,} products: name one with unique_id.")
        return str(ids[0])
    name = str(text_index([unique_id])[0])
    if name not in ids:
        raise InputError(f"No table has the product {name!r}: correct unique_id.")
    return name


def styled(ax: "Axes | None") -> "Axes":
    if ax is None:
        import matplotlib.pyplot as plt

        _, ax = plt.subplots(figsize=(8, 4), layout="constrained")
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(axis="y", color=GRID)
    ax.set_axisbelow(True)
    return ax


def draw(chart: Chart, title: str, ax: "Axes | None") -> "Axes":
    from matplotlib import dates, ticker

    ax = styled(ax)
    handles = [_layer(ax, chart, layer) for layer in chart.layers]
    ax.set(xlim=tuple(across(chart, np.array(chart.x_limits))), ylim=chart.y_limits)
    ax.set(xlabel=chart.x_label, ylabel=chart.y_label)
    if chart.dated:
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(ax.xaxis.get_major_locator()))
    else:
        ax.xaxis.set_major_locator(ticker.MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    if chart.percent:
        ax.yaxis.set_major_formatter(ticker.PercentFormatter(1))
    ax.set_title(words.shortened(title, 80), **LITERAL)
    # Labels are set afterwards, since matplotlib drops those that begin with an underscore.
    legend = ax.legend([handles[i] for i in chart.legend], ["-"] * len(chart.legend), frameon=False)
    for i, text, swatch in zip(
        chart.legend, legend.get_texts(), legend.legend_handles, strict=True
    ):
        if swatch is not None:
            swatch.set_alpha(chart.swatch_opacity(i))
        text.set(text=words.shortened(chart.layers[i].label, 40), **LITERAL)
    return ax


def across(chart: Chart, x: np.ndarray) -> np.ndarray:
    return as_dates(x) if chart.dated else x


def _layer(ax: "Axes", chart: Chart, layer: Layer) -> "Artist":
    x, y = across(chart, np.clip(layer.x, *chart.x_limits)), chart.held(layer.y, "y")
    style: dict[str, Any] = {"color": layer.colour, "alpha": layer.opacity}
    if layer.kind == "rule":
        return ax.axvline(x[0], linestyle="--", linewidth=1.2, **style)
    if layer.kind == "span":
        return ax.axvspan(x[0], x[1], linewidth=0, **style)
    if layer.kind == "band":
        width = 8 if len(x) == 1 else 0
        return ax.fill_between(x, y, chart.held(layer.top, "y"), linewidth=width, **style)
    known = np.r_[False, ~np.isnan(y), False]
    alone = known[1:-1] & ~known[:-2] & ~known[2:]
    if alone.any() and layer.kind != "dots":
        style |= {"marker": "o", "markevery": alone.tolist()}
    form = {"line": "-", "dashes": "--", "dots": "o"}[layer.kind]
    return ax.plot(x, y, form, markersize=4, **style)[0]
