"""The verbs that show results: `report` and the `plot_` functions.

A table is a pandas, Polars or Arrow frame, or the path of a Parquet file, a Parquet data set or a
CSV file. A plot function draws on `ax`, or on a new figure, and returns the axes; it needs the
extra `plot`.
"""

import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from jaxdiff.api.signatures import expand_options
from jaxdiff.data.overrides.table import read_overrides
from jaxdiff.data.products import family_column, read_products
from jaxdiff.data.reading import open_dataset, read_table
from jaxdiff.data.results import text_index
from jaxdiff.data.write import check_writable, replacing
from jaxdiff.errors import InputError
from jaxdiff.options import DataOptions
from jaxdiff.options.checks import between_zero_and, whole_number
from jaxdiff.options.report import RESULTS, ReportOptions
from jaxdiff.options.types import FilePath, Sales, Table
from jaxdiff.reporting import fit_plots, page, plots
from jaxdiff.reporting.content import PageOptions
from jaxdiff.reporting.generations import chain_of
from jaxdiff.reporting.sales import ReportedSales
from jaxdiff.reporting.scores import read_scores
from jaxdiff.reporting.selection import select_model
from jaxdiff.reporting.sources import open_sources

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_BINS = 1000


@expand_options()
def report(output: FilePath, options: ReportOptions, data: DataOptions) -> Path:
    """Write one self-contained HTML page from any of the tables, and return its path.

    The options for reading apply to `sales`.

    >>> import jaxdiff
    >>> sales = jaxdiff.simulate(3, length=30)
    >>> forecast, fits = jaxdiff.forecast(sales, model="bass", fits=True)
    >>> jaxdiff.report("report.html", sales=sales, forecast=forecast, fits=fits).name
    'report.html'
    """
    tables = {name: getattr(options, name) for name in RESULTS}
    inputs = [options.sales, options.backtest, options.scores, *tables.values()]
    check_report(output, [*inputs, data.products, options.overrides])
    if all(table is None for table in inputs):
        raise InputError("There is nothing to report: give sales, or the table of a verb.")
    ids = None if options.ids is None else _as_text(options.ids)
    title = str(options.title or "Product life cycles")
    products = read_products(data)
    shown = PageOptions(
        title,
        options.model,
        ids,
        options.charts,
        options.soon,
        options.totals,
        products,
        family_column(products, options.family),
        None if options.overrides is None else read_overrides(options.overrides, products, data),
    )
    html = page.render(
        open_sources(**tables),
        None if options.sales is None else ReportedSales(options.sales, data),
        _scored(options.backtest, options.scores, data),
        shown,
    )
    with replacing(output) as draft:
        # Bytes, since the page's security policy holds a hash of its script, line ends and all.
        draft.write_bytes(html.encode(errors="replace"))
    return Path(output)


def check_report(output: object, inputs: Iterable[object] = ()) -> None:
    """Refuse, before any computing, a page that could not or should not be written."""
    if not isinstance(output, str | os.PathLike):
        raise InputError(f"output is a {type(output).__name__}: give the page's path first.")
    if Path(output).suffix.lower() not in (".html", ".htm"):
        raise InputError(f"A report is a web page, but {output} is not: end its name in .html.")
    check_writable(output, inputs)


@expand_options()
def plot_forecast(
    forecast: Table,
    *,
    sales: Sales | None = None,
    peaks: Table | None = None,
    unique_id: object = None,
    model: str | None = None,
    totals: bool = False,
    ax: "Axes | None" = None,
    data: DataOptions,
) -> "Axes":
    """One product's forecast fan, after its `sales` and with the interval from `peaks`.

    `unique_id` picks the product where there are several, and `totals` says that the forecast is a
    running total. Of several models, each median is drawn, and the intervals of `model` or else of
    the first. The options for reading apply to `sales`.

    >>> import jaxdiff
    >>> sales = jaxdiff.simulate(1, length=30)
    >>> ax = jaxdiff.plot_forecast(jaxdiff.forecast(sales, model="bass"), sales=sales)
    """
    plots.require_matplotlib()
    reported = None if sales is None else ReportedSales(sales, data)
    sources = open_sources(forecast=forecast, peaks=peaks)
    select_model(sources, model)
    return plots.forecast_fan(sources, reported, unique_id, totals, ax)


@expand_options()
def plot_generations(
    forecast: Table | None = None,
    *,
    sales: Sales | None = None,
    unique_id: object = None,
    model: str | None = None,
    ax: "Axes | None" = None,
    data: DataOptions,
) -> "Axes":
    """One chain's generations, stacked: their `sales`, and then the medians of any forecast.

    `products` gives the chain by its column `predecessor`, and `unique_id` names any product of it
    where there are several. Of several models it shows `model`, or else the first. The options
    for reading apply to `sales`.

    >>> import jaxdiff
    >>> sales, products = jaxdiff.simulate(
    ...     3, length=(10, 40), stagger=True, generations=3, products=True
    ... )
    >>> ax = jaxdiff.plot_generations(sales=sales, products=products)
    """
    plots.require_matplotlib()
    if forecast is None and sales is None:
        raise InputError("There is nothing to draw: give sales, a forecast, or both.")
    products = read_products(data)
    ids, sources = chain_of(products, unique_id), open_sources(forecast=forecast)
    reported = None if sales is None else ReportedSales(sales, replace(data, products=products))
    shown = select_model(sources, model).model
    return plots.stacked_generations(ids, sources.get("forecast"), reported, shown, ax)


def plot_fitted(
    fitted_values: Table,
    *,
    unique_id: object = None,
    model: str | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """One product's sales and fitted values, with the residuals on further axes below.

    Of several models it shows `model`, or else the first.

    >>> import jaxdiff
    >>> model = jaxdiff.Forecaster("bass").fit(jaxdiff.simulate(1, length=30))
    >>> ax = jaxdiff.plot_fitted(model.fitted_values())
    """
    return fit_plots.fitted(read_table(fitted_values), unique_id, model, ax)


def plot_buyers(fits: Table, *, unique_id: object = None, ax: "Axes | None" = None) -> "Axes":
    """One product's Bass curve, split into innovators and imitators. It leaves out any drivers.

    >>> import jaxdiff
    >>> ax = jaxdiff.plot_buyers(jaxdiff.fit(jaxdiff.simulate(1, length=30)))
    """
    return fit_plots.buyers(read_table(fits), unique_id, ax)


def plot_peak_draws(
    draws: Table, *, unique_id: object = None, level: float = 90, ax: "Axes | None" = None
) -> "Axes":
    """A histogram of one product's T*, from its posterior or its bootstrap.

    Of draws for every prefix, it shows the last.

    >>> import jaxdiff
    >>> sales = jaxdiff.simulate(1, length=10)
    >>> _, draws = jaxdiff.peak(sales, method="posterior", prior="weak", keep_draws=True)
    >>> ax = jaxdiff.plot_peak_draws(draws)
    """
    between_zero_and(100)("level", level)
    return fit_plots.peak_draws(read_table(draws), unique_id, level, ax)


def plot_peak_history(
    prefixes: Table, *, unique_id: object = None, ax: "Axes | None" = None
) -> "Axes":
    """How one product's peak estimate moved with age.

    >>> import jaxdiff
    >>> prefixes = jaxdiff.peak(jaxdiff.simulate(1, length=20), prefixes=True, draws=100)
    >>> ax = jaxdiff.plot_peak_history(prefixes)
    """
    return plots.peak_history(prefixes, unique_id, ax)


def plot_scores(table: Table, *, metric: str | None = None, ax: "Axes | None" = None) -> "Axes":
    """A metric by model and step, from a backtest or its scores by step. By default the loss.

    >>> import jaxdiff
    >>> backtest = jaxdiff.backtest(jaxdiff.simulate(3, length=20), h=4, models="naive")
    >>> ax = jaxdiff.plot_scores(backtest, metric="mae")
    """
    plots.require_matplotlib()
    frame = read_table(table)
    scores = frame if "metric" in frame.columns else _score(frame, by="step")
    return plots.scores_by_step(read_scores(scores), metric, ax)


def plot_skewness(
    fits: Table,
    *,
    column: str = "local_skew",
    model: str | None = None,
    bins: int = 21,
    ax: "Axes | None" = None,
) -> "Axes":
    """A histogram of the fitted curves' skewness: `local_skew`, or `peak_skew`.

    Of the fits of a forecast with several models, it shows `model` or else the first.

    >>> import jaxdiff
    >>> ax = jaxdiff.plot_skewness(jaxdiff.fit(jaxdiff.simulate(20)), column="peak_skew")
    """
    return plots.skewness(fits, model, column, whole_number("bins", bins, 1, MAX_BINS), ax)


def _as_text(ids: object) -> list[str]:
    """One id, or several."""
    if isinstance(ids, Iterable) and pd.api.types.is_list_like(ids):
        return list(text_index(list(ids)))
    return list(text_index([ids]))


def _scored(backtest: Table | None, scores: Table | None, data: DataOptions) -> pd.DataFrame | None:
    """The given scores, with those by step or over all steps that they lack."""
    parts = [] if scores is None else [read_scores(scores)]
    if backtest is not None:
        table, stepped = _rereadable(backtest), set(parts[0]["step"].notna()) if parts else set()
        freq = None if data.aggregate else data.freq
        for by in (["step"], []):
            if bool(by) not in stepped:
                parts.append(read_scores(_score(table, by=by, freq=freq)))
    return pd.concat(parts, ignore_index=True) if parts else None


def _rereadable(table: Table) -> Table:
    """Files stay on disk, for `score` to stream. A pipe or a stream can be read only once."""
    is_file = isinstance(table, str | os.PathLike) and Path(table).expanduser().is_file()
    return table if is_file or open_dataset(table) is not None else read_table(table)


def _score(backtest: Table, **options: object) -> pd.DataFrame:
    from jaxdiff.api.verbs import score  # It imports JAX, which a page does not otherwise need.

    return score(backtest, **options)
