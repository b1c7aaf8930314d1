"""`forecast`: one row per series and future period."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from jaxdiff.data.panel import Panel
from jaxdiff.forecasters import registry
from jaxdiff.forecasters.base import Columns, Fitted
from jaxdiff.forecasters.diagnostics import runaway
from jaxdiff.forecasters.distribution import Forecasts
from jaxdiff.forecasters.future import Future
from jaxdiff.forecasters.preparation import prepare
from jaxdiff.forecasters.series import SeriesBatch
from jaxdiff.options.verbs import ForecastOptions, PathOptions, PredictOptions, QuantileOptions
from jaxdiff.verbs.chunks import Progress, chunks, in_chunks
from jaxdiff.verbs.job import Job
from jaxdiff.verbs.tables import (
    Fits,
    NamedTable,
    fit_tables,
    forecast_columns,
    spec_for,
    status_table,
)

VALUES_PER_STEP = 4
"""What a step ahead costs in memory, against a period of sales."""


class ForecastJob(Job[ForecastOptions]):
    verb = "forecast"
    options_type = ForecastOptions

    @property
    def models(self) -> tuple[str, ...]:
        return self.options.model

    @property
    def rows_per_value(self) -> float:
        return max(1, self.options.h / 24)

    def fit(self, series: SeriesBatch) -> dict[str, Fitted]:
        return {model: registry.fit(model, series, self.context(model)) for model in self.models}

    def tables(self, panel: Panel, progress: Progress) -> Iterator[NamedTable]:
        def work(part: slice) -> list[NamedTable]:
            series = prepare(panel, self.preparation, np.arange(part.start, part.stop))
            return forecast_tables(series, self.fit(series), self.options)

        costs = panel.lengths + VALUES_PER_STEP * self.options.h
        for tables in in_chunks(work, chunks(costs), progress):
            yield from tables


def predict(
    series: SeriesBatch, fitted: Fitted, options: QuantileOptions
) -> tuple[Forecasts, Fitted]:
    """The forecasts, and the fit with a flag on those that run away."""
    forecasts = fitted.predict(options.h, Future.of(series)).summarise(spec_for(options))
    return forecasts, replace(
        fitted, flags=fitted.flags | runaway(series, forecasts, options.totals)
    )


def forecast_tables(series: SeriesBatch, fits: Fits, options: PredictOptions) -> list[NamedTable]:
    """Each model's columns side by side, the statuses, and the side tables that are wanted."""
    columns: Columns = {}
    flagged = {}
    for model, fitted in fits.items():
        forecasts, flagged[model] = predict(series, fitted, options)
        columns |= forecast_columns(model, forecasts, options.level)
    main = "main", pd.DataFrame({**_keys(series, options.h), **columns}, copy=False)
    if options.fits is None and options.weights is None:
        return [main, ("status", status_table(series, flagged))]
    return [main, *fit_tables(series, flagged, "fits", options.weights is not None)]


def path_table(series: SeriesBatch, fits: Fits, options: PathOptions) -> pd.DataFrame:
    """A row for each series, period and path. A single model's sales are called `y`."""
    keys, future = _keys(series, options.h), Future.of(series)
    columns = {"path": np.tile(np.arange(options.paths), len(series) * options.h)}
    for model, fitted in fits.items():
        paths = fitted.predict(options.h, future).paths(series.hashes, options.paths, options.seed)
        columns["y" if len(fits) == 1 else model] = paths.ravel()
    repeated = {name: key.repeat(options.paths) for name, key in keys.items()}
    return pd.DataFrame({**repeated, **columns}, copy=False)


def _keys(series: SeriesBatch, h: int) -> dict[str, pd.Index]:
    ordinals = series.origin[:, None] + np.arange(1, h + 1)
    return {"unique_id": series.ids.repeat(h), "ds": series.panel.calendar.to_ds(ordinals.ravel())}
