"""Fitted models and their forecasts as result tables."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from jaxdiff.forecasters.base import Columns, Fitted
from jaxdiff.forecasters.diagnostics import data_flags, statuses
from jaxdiff.forecasters.distribution import Forecasts, ForecastSpec, quantile_columns
from jaxdiff.forecasters.remainder import up_to_near_end
from jaxdiff.forecasters.series import Selection, SeriesBatch
from jaxdiff.options.verbs import QuantileOptions
from jaxdiff.status import Status, flag_words, status_words, words

NamedTable = tuple[str, pd.DataFrame]
Fits = Mapping[str, Fitted]
"""By the name of the model that was asked for."""

_ALWAYS_THERE = (
    *("sse", "sigma", "aic"),
    *("t_star", "peak_sales", "market_total", "market_remaining", "local_skew"),
)
_COUNTS = ("iterations", "n_missing", "n_zero", "n_negative", "n_slow")
_SOUND = (Status.OK, Status.INACTIVE, Status.PRE_LAUNCH)
_ALL = slice(None)
_LEAST_MARKET = 0.9
"""Of what is sold. Noise alone puts the market of a finished life somewhat below that."""


def spec_for(options: QuantileOptions) -> ForecastSpec:
    return ForecastSpec(
        tuple(quantile_columns(options.level).values()), options.mean, options.totals
    )


def forecast_columns(
    model: str, forecasts: Forecasts, options: QuantileOptions, rows: Selection = _ALL
) -> Columns:
    """The median first, as Nixtla's tools expect. `rows` picks among all series' steps."""
    suffixes = quantile_columns(options.level)
    columns = dict(zip(suffixes, forecasts.quantiles, strict=True))
    columns = {"": columns[""]} | columns
    if forecasts.mean is not None:
        columns["-mean"] = forecasts.mean
    for quantile in options.quantiles:
        nearest = abs(np.array(list(suffixes.values())) - quantile).argmin()
        columns[f"-q-{100 * quantile:g}"] = forecasts.quantiles[nearest]
    return {model + suffix: values.ravel()[rows] for suffix, values in columns.items()}


def status_table(series: SeriesBatch, fits: Fits) -> pd.DataFrame:
    """Of several models: the first one's status that is a failure, and all their flags."""
    first, *others = (statuses(series, fitted.status) for fitted in fits.values())
    for other in others:
        first = np.where(np.isin(first, _SOUND) & ~np.isin(other, _SOUND), other, first)
    flags = np.bitwise_or.reduce([data_flags(series), *(one.flags for one in fits.values())])
    columns = {
        "unique_id": series.ids,
        "status": status_words(first),
        "flags": flag_words(np.where(series.never_sold, 0, flags)),
    }
    return pd.DataFrame(columns, copy=False)


def fit_tables(series: SeriesBatch, fits: Fits, name: str, wanted: list[str]) -> list[NamedTable]:
    """The fit table under this name, the statuses, and the `weights` or `effects` if wanted."""
    each = {model: _fit_table(series, model, fitted) for model, fitted in fits.items()}
    first = next(iter(each.values()))
    if len(each) == 1:
        tables = [(name, first), ("status", first[["unique_id", "status", "flags", "t_star"]])]
    else:
        status = status_table(series, fits).assign(t_star=first["t_star"])
        tables = [(name, _stacked(each)), ("status", status)]
    for fitted in fits.values():
        for kind, make in (("weights", fitted.weights), ("effects", fitted.effects)):
            if kind in wanted and (rows := make()) is not None:
                rows.insert(0, "unique_id", series.ids.take(rows.index))
                tables.append((kind, rows.reset_index(drop=True)))
    return tables


def _stacked(tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """A row for each series and model. `requested` names the model, as another may stand in."""
    stacked = pd.concat([table.assign(requested=model) for model, table in tables.items()])
    middle = [name for name in stacked if name not in ("unique_id", "requested", *_COUNTS)]
    return stacked[["unique_id", "requested", *middle, *_COUNTS]].sort_index(
        kind="stable", ignore_index=True
    )


def _fit_table(series: SeriesBatch, model: str, fitted: Fitted) -> pd.DataFrame:
    described, head = dict(fitted.describe()), status_table(series, {model: fitted})
    if series.never_sold.any():
        described = {
            name: pd.Series(x).mask(series.never_sold).to_numpy() for name, x in described.items()
        }
    n = np.nan_to_num(described.pop("n", series.stats.present))
    iterations = np.nan_to_num(described.pop("iterations", 0 * series.length))
    for name in _ALWAYS_THERE:
        described.setdefault(name, np.full(len(series), np.nan))
    described = up_to_near_end(described, fitted, series)
    if series.inactive.any():
        for name in [name for name in described if name.startswith("market_remaining")]:
            described[name] = np.where(series.inactive, 0, described[name])
    # A curve may miss sales, such as a first period that holds all earlier ones.
    total, sold = described["market_total"], series.net_total
    too_small = total < _LEAST_MARKET * sold
    described["market_total"] = np.where(too_small, sold + described["market_remaining"], total)
    described = _with_peak_ds(series, described)
    n_missing = series.length - series.stats.present
    counts = iterations, n_missing, series.n_zero, series.stats.negatives, series.n_slow
    names, codes = fitted.models()
    columns = {
        "unique_id": head["unique_id"],
        "model": words([name or model for name in names], codes),
        "status": head["status"],
        "flags": head["flags"],
        "n": n.astype(np.int64),
        **described,
        **{name: x.astype(np.int64) for name, x in zip(_COUNTS, counts, strict=True)},
    }
    return pd.DataFrame(columns, copy=False)


def _with_peak_ds(series: SeriesBatch, described: Columns) -> Columns:
    if "peak_period" not in described:
        return described
    items, after = list(described.items()), list(described).index("peak_period") + 1
    period = np.where(np.isfinite(described["peak_period"]), described["peak_period"], np.nan)
    dates = "peak_ds", series.panel.calendar.to_ds(series.launch - 1 + period)
    return dict([*items[:after], dates, *items[after:]])
