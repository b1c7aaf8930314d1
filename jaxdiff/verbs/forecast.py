"""`forecast`: one row per series and future period."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from jaxdiff.data.overrides.table import UNTOUCHED
from jaxdiff.data.panel import Panel
from jaxdiff.data.storage.partial_sums import values_of
from jaxdiff.forecasters.base import Columns, Fitted
from jaxdiff.forecasters.diagnostics import mean_in_tail, runaway
from jaxdiff.forecasters.distribution import ForecastDistribution, Forecasts, path_quantiles
from jaxdiff.forecasters.future import Future
from jaxdiff.forecasters.overridden import Overridden
from jaxdiff.forecasters.series import SeriesBatch
from jaxdiff.options.verbs import ForecastOptions, QuantileOptions
from jaxdiff.status import Flag
from jaxdiff.verbs.families import Families
from jaxdiff.verbs.predicting import (
    VALUES_PER_STEP,
    PredictingJob,
    flagged,
    period_keys,
    side_tables,
)
from jaxdiff.verbs.sums import Summation, Term, Terms, count_column, sum_keys
from jaxdiff.verbs.tables import Fits, NamedTable, forecast_columns, spec_for


class ForecastJob(PredictingJob[ForecastOptions]):
    verb = "forecast"
    options_type = ForecastOptions

    @property
    def rows_per_value(self) -> float:
        return max(1, self.options.h / 24)

    @property
    def horizon(self) -> int:
        return self.options.h

    def costs(self, panel: Panel) -> np.ndarray:
        return panel.lengths + VALUES_PER_STEP * self.options.h

    def by_product(self, series: SeriesBatch, fits: Fits) -> list[NamedTable]:
        """Each model's columns side by side."""
        options, noted = self.options, {}
        columns: Columns = {}
        for name, _, fitted in with_untouched(fits):
            distribution, forecasts, noted[name] = predict(series, fitted, options)
            columns |= forecast_columns(name, forecasts, options)
            if options.prob_active:
                active = distribution.prob_active()
                active = Future.of(series).on_sale(options.h) if active is None else active
                known = ~np.isnan(forecasts.quantiles[0])
                columns[f"{name}-prob_active"] = np.where(known, active, np.nan).ravel()
        main = pd.DataFrame({**period_keys(series, options.h), **columns}, copy=False)
        return [
            ("main", main),
            ("latest", _latest(series)),
            *side_tables(series, {x: noted[x] for x in fits}, options),
        ]

    def summation(self, panel: Panel, families: Families) -> Summation:
        return Summation(families, panel.calendar, self.options.h, self.options.totals)

    def terms(
        self, series: SeriesBatch, fits: Fits, families: Families
    ) -> tuple[Terms, list[NamedTable]]:
        terms, noted = Terms(series.hashes, {}), {}
        for name, model, fitted in with_untouched(fits):
            distribution, forecasts, fitted = predict(series, fitted, self.options, False)
            known, mean = forecasts.known, forecasts.mean
            counted = known[:, None].repeat(self.options.h, 1)
            terms.models[name] = Term(distribution, counted, self.shares(model, series, families))
            if mean is not None:
                terms.columns[f"{name}-mean"] = np.where(counted, mean, 0)
            noted[name] = flagged(fitted, Flag.NOT_IN_SUM, ~known)
        return terms, side_tables(series, {x: noted[x] for x in fits}, self.options)

    def finish_sums(self, sums: pd.DataFrame) -> pd.DataFrame:
        columns = sum_columns(values_of(sums), self.models, self.options)
        return pd.DataFrame({**sum_keys(sums), **columns}, copy=False)


def _latest(series: SeriesBatch) -> pd.DataFrame:
    """Each series' sales in the period before its forecast, for `since`."""
    panel, y = series.panel, np.full(len(series), np.nan)
    begun = panel.lengths[series.index] > 0
    y[begun] = panel.values[panel.offsets[series.index[begun] + 1] - 1]
    ds = panel.calendar.to_ds(series.origin)
    return pd.DataFrame({"unique_id": series.ids, "ds": ds, "y": y}, copy=False)


def with_untouched(fits: Fits) -> Iterator[tuple[str, str, Fitted]]:
    """The name of each forecast's columns, its model and its fit. Overrides make two of each."""
    for model, fitted in fits.items():
        yield model, model, fitted
        if isinstance(fitted, Overridden):
            yield model + UNTOUCHED, model, fitted.untouched


def predict(
    series: SeriesBatch, fitted: Fitted, options: QuantileOptions, totals: bool | None = None
) -> tuple[ForecastDistribution, Forecasts, Fitted]:
    """With the fit, which gets the flags that they call for. `totals` overrides the option."""
    spec = spec_for(options) if totals is None else replace(spec_for(options), totals=totals)
    distribution = fitted.predict(options.h, Future.of(series))
    forecasts = distribution.summarise(spec)
    flags = fitted.flags | runaway(series, forecasts, spec.totals) | mean_in_tail(forecasts)
    return distribution, forecasts, replace(fitted, flags=flags)


def sum_columns(values: Columns, models: tuple[str, ...], options: QuantileOptions) -> Columns:
    """From the sums' paths. A sum none of whose products has a forecast has none."""
    columns: Columns = {}
    for model in [x for name in models for x in (name, name + UNTOUCHED) if x in values]:
        blank = np.where(values[count_column(model)] > 0, 0, np.nan)[:, None]
        quantiles = path_quantiles(values[model][:, None].copy(), spec_for(options).probabilities)
        mean = values[f"{model}-mean"][:, None] + blank if options.mean else None
        columns |= forecast_columns(model, Forecasts(quantiles + blank, mean), options)
    return columns
