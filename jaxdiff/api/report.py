"""The verbs that show results: `report` and the `plot_` functions.

A table is a pandas, Polars or Arrow frame, or the path of a Parquet file, a Parquet data set or a
CSV file. `options` say how to read `sales`, as for the other verbs. A plot function draws on `ax`,
or on a new figure, and returns the axes; it needs the extra `plot`.
"""

import os
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from jaxdiff.data.reading import read_table
from jaxdiff.data.write import check_writable, replacing
from jaxdiff.errors import InputError
from jaxdiff.options import DataOptions
from jaxdiff.reporting import page, plots
from jaxdiff.reporting.sales import Sales
from jaxdiff.reporting.scores import read_scores
from jaxdiff.reporting.sources import open_sources, text_index

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def report(
    output: str | os.PathLike[str],
    *,
    sales: Any = None,
    forecast: Any = None,
    fits: Any = None,
    peaks: Any = None,
    prefixes: Any = None,
    backtest: Any = None,
    scores: Any = None,
    ids: Any = None,
    title: str | None = None,
    charts: int = 200,
    soon: int | None = None,
    totals: bool = False,
    **options: Any,
) -> Path:
    """Write one self-contained HTML page from any of the tables, and return its path.

    `prefixes` is the table of `peak(..., prefixes=True)`, and `scores` that of `score`, by step
    or over all steps. The page draws the products in `ids`, or else the `charts` largest and
    flagged ones. A peak within `soon` periods is soon. `totals` says that the forecast is a
    running total.
    """
    tables = {"forecast": forecast, "fits": fits, "peaks": peaks, "prefixes": prefixes}
    inputs = [sales, backtest, scores, *tables.values()]
    check_report(output, [*inputs, options.get("products")])
    if all(table is None for table in inputs):
        raise InputError("There is nothing to report: give sales, or the table of a verb.")
    _check_count("charts", charts, 0, page.MOST_CARDS)
    if soon is not None:
        _check_count("soon", soon, 1, 10**6)
    if ids is not None:
        ids = list(text_index(list(ids) if pd.api.types.is_list_like(ids) else [ids]))
    data = _data_options(options)
    html = page.render(
        open_sources(**tables),
        None if sales is None else Sales(sales, data),
        _scored(backtest, scores, data),
        page.Wishes(str(title or "Product life cycles"), ids, charts, soon, totals),
    )
    with replacing(output) as draft:
        # Bytes, since the page's security policy holds a hash of its script, line ends and all.
        draft.write_bytes(html.encode(errors="replace"))
    return Path(output)


def check_report(output: Any, inputs: Any = ()) -> None:
    """Refuse, before any computing, a page that could not or should not be written."""
    if not isinstance(output, str | os.PathLike):
        raise InputError(f"output is a {type(output).__name__}: give the page's path first.")
    if Path(output).suffix.lower() not in (".html", ".htm"):
        raise InputError(f"A report is a web page, but {output} is not: end its name in .html.")
    check_writable(output, inputs)


def plot_forecast(
    forecast: Any,
    *,
    sales: Any = None,
    peaks: Any = None,
    unique_id: Any = None,
    totals: bool = False,
    ax: "Axes | None" = None,
    **options: Any,
) -> "Axes":
    """One product's forecast fan, after its sales and with its peak's interval."""
    tables = {"forecast": forecast, "sales": sales, "peaks": peaks}
    return plots.forecast_fan(tables, unique_id, totals, _data_options(options), ax)


def plot_peak_history(prefixes: Any, *, unique_id: Any = None, ax: "Axes | None" = None) -> "Axes":
    """How one product's peak estimate moved with age, from `peak(..., prefixes=True)`."""
    return plots.peak_history(prefixes, unique_id, ax)


def plot_scores(table: Any, *, metric: str | None = None, ax: "Axes | None" = None) -> "Axes":
    """A metric by model and step, from a backtest or its scores by step. By default the loss."""
    plots.require_matplotlib()
    table = read_table(table)
    if "metric" not in table.columns:
        from jaxdiff.api.verbs import score

        table = score(table, by=["step"])
    return plots.scores_by_step(read_scores(table), metric, ax)


def plot_skewness(
    fits: Any, *, column: str = "local_skew", bins: int = 21, ax: "Axes | None" = None
) -> "Axes":
    """A histogram of the fitted curves' skewness: `local_skew`, or `peak_skew`."""
    _check_count("bins", bins, 1, 1000)
    return plots.skewness(fits, column, bins, ax)


def _scored(backtest: Any, scores: Any, data: DataOptions) -> pd.DataFrame | None:
    """The given scores, with those by step or over all steps that they lack."""
    parts = [] if scores is None else [read_scores(scores)]
    if backtest is not None:
        from jaxdiff.api.verbs import score

        table, stepped = read_table(backtest), set(parts[0]["step"].notna()) if parts else set()
        freq = None if data.aggregate else data.freq
        for by in (["step"], []):
            if bool(by) not in stepped:
                parts.append(read_scores(score(table, by=by, freq=freq)))
    return pd.concat(parts, ignore_index=True) if parts else None


def _data_options(options: dict[str, Any]) -> DataOptions:
    if not options:
        return DataOptions()
    from jaxdiff.api.run import split_options

    return split_options(options, DataOptions)[0]


def _check_count(name: str, value: Any, least: int, most: int) -> None:
    if isinstance(value, bool) or not (isinstance(value, Integral) and least <= int(value) <= most):
        raise InputError(f"{name} is {value!r}: use a whole number from {least} to {most:,}.")
