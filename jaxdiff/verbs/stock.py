"""`stock`: one row per series, with what covers its lead time and all the rest of its life."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from jaxdiff.data.ids import show_ids
from jaxdiff.data.panel import Panel
from jaxdiff.data.storage.partial_sums import values_of
from jaxdiff.data.usage import Usage
from jaxdiff.errors import InputError
from jaxdiff.forecasters.base import Columns, Fitted
from jaxdiff.forecasters.diagnostics import mean_in_tail, runaway
from jaxdiff.forecasters.distribution import Forecasts, ForecastSpec, path_quantiles
from jaxdiff.forecasters.future import Future
from jaxdiff.forecasters.remainder import HORIZONS, RemainderDistribution, remainder
from jaxdiff.forecasters.series import SeriesBatch
from jaxdiff.options.types import Json
from jaxdiff.options.verbs import StockOptions, check_lead_time, check_service_level
from jaxdiff.status import Flag
from jaxdiff.verbs.families import Families
from jaxdiff.verbs.predicting import VALUES_PER_STEP, PredictingJob, flagged, side_tables
from jaxdiff.verbs.sums import Summation, Term, Terms, about_flag, count_column
from jaxdiff.verbs.tables import Fits, NamedTable

_LEVELS_AT_ONCE = 8
_NO_LAST_BUY = "There is no last_buy for {}, as no end of their sales is in sight: state their end."


class StockJob(PredictingJob[StockOptions]):
    verb = "stock"
    options_type = StockOptions

    @property
    def attributes(self) -> set[str]:
        """A family has one lead time and one service level: those of the options."""
        return super().attributes | (
            set() if self.options.sum_by else {"lead_time", "service_level"}
        )

    @property
    def gives_remainder(self) -> bool:
        return True

    @property
    def usage(self) -> Usage:
        """The drivers should be planned over the lead time."""
        return replace(super().usage, h=self.options.lead_time)

    @property
    def horizon(self) -> int:
        """A last buy looks far ahead."""
        return max(self.options.lead_time, HORIZONS[1])

    def remarks(self, summary: Json) -> tuple[list[str], list[str]]:
        notes, warnings = super().remarks(summary)
        return notes + about_flag(summary, Flag.NO_LAST_BUY, _NO_LAST_BUY), warnings

    def costs(self, panel: Panel) -> np.ndarray:
        return panel.lengths + VALUES_PER_STEP * max(self.options.lead_time, HORIZONS[-1])

    def by_product(self, series: SeriesBatch, fits: Fits) -> list[NamedTable]:
        options, each, noted = self.options, {}, {}
        lead_time = _stated(series, "lead_time", options.lead_time, check_lead_time).astype(int)
        level = _stated(series, "service_level", options.service_level, check_service_level)
        for model, fitted in fits.items():
            (mean, needed, last_buy), fitted = _cover(series, fitted, lead_time, level)
            each[model] = _quantities(mean, needed, last_buy)
            noted[model] = flagged(fitted, Flag.NO_LAST_BUY, np.isnan(last_buy) & ~np.isnan(needed))
        keys = {
            "unique_id": series.ids,
            "ds": series.panel.calendar.to_ds(series.origin + lead_time),
            "lead_time": lead_time,
            "service_level": level,
        }
        return [("main", _table(keys, each)), *side_tables(series, noted, options)]

    def summation(self, panel: Panel, families: Families) -> Summation:
        return Summation(families, panel.calendar, self.options.lead_time, totals=True)

    def terms(
        self, series: SeriesBatch, fits: Fits, families: Families
    ) -> tuple[Terms, list[NamedTable]]:
        h, future = self.options.lead_time, Future.of(series)
        terms, noted = Terms(series.hashes, {}), {}
        for model, fitted in fits.items():
            demand, rest = fitted.predict(h, future), RemainderDistribution.of(fitted, future, h)
            forecasts = demand.summarise(ForecastSpec((0.5,), mean=True))
            known, mean = forecasts.known, forecasts.mean
            assert mean is not None
            shares = self.shares(model, series, families)
            fitted = replace(fitted, flags=fitted.flags | mean_in_tail(forecasts))
            counted = known[:, None].repeat(h, 1)
            terms.models[model] = Term(demand, counted, shares)
            terms.models[f"{model}-rest"] = Term(rest, counted & rest.known[:, None], shares)
            terms.columns[f"{model}-mean"] = np.where(counted, mean, 0)
            fitted = flagged(fitted, Flag.NO_LAST_BUY, known & ~rest.known)
            noted[model] = flagged(fitted, Flag.NOT_IN_SUM, ~known)
        return terms, side_tables(series, noted, self.options)

    def finish_sums(self, sums: pd.DataFrame) -> pd.DataFrame:
        options, each = self.options, {}
        last = slice(options.lead_time - 1, None, options.lead_time)
        values = {name: x[last] for name, x in values_of(sums).items()}
        for model in self.models:
            names = model, f"{model}-rest"
            needed, last_buy = (
                path_quantiles(values[name][:, None].copy(), [options.service_level]).ravel()
                for name in names
            )
            count, bounded = (values[count_column(name)] for name in names)
            blank = np.where(count > 0, 0, np.nan)
            last_buy = np.where(bounded == count, last_buy, np.nan)
            each[model] = _quantities(values[f"{model}-mean"] + blank, needed + blank, last_buy)
        keys = {name: pd.Index(sums[name])[last] for name in ("unique_id", "ds")}
        stated = {"lead_time": options.lead_time, "service_level": options.service_level}
        return _table({**keys, **stated}, each)


def _stated(
    series: SeriesBatch, name: str, default: float, check: Callable[[str, object], float]
) -> np.ndarray:
    """A column of `products`, and the option where that is empty."""
    column = series.attribute(name)
    distinct, places = np.unique(np.where(np.isnan(column), default, column), return_inverse=True)
    checked = []
    for number, value in enumerate(distinct.tolist()):
        try:
            checked.append(check(name, int(value) if float(value).is_integer() else value))
        except InputError as error:
            whose = show_ids(series.ids[places == number], 1)
            raise InputError(f"For {whose} in products, {error}") from None
    return np.array(checked, float)[places]


def _cover(
    series: SeriesBatch, fitted: Fitted, lead_time: np.ndarray, level: np.ndarray
) -> tuple[np.ndarray, Fitted]:
    """The lead time's mean and quantile and the remainder's quantile, and the flagged fit."""
    future, (levels, places) = Future.of(series), np.unique(level, return_inverse=True)
    distribution = fitted.predict(int(lead_time.max(initial=1)), future)
    result, median = np.empty((3, len(series))), np.empty((1, len(series), 1))
    for low in range(0, len(levels), _LEVELS_AT_ONCE):
        some = tuple(levels[low : low + _LEVELS_AT_ONCE].tolist())
        wanted = (places >= low) & (places < low + len(some))
        asked = tuple(sorted({0.5, *some}))
        quantiles, mean = distribution.summarise(ForecastSpec(asked, True, True, wanted))
        assert mean is not None
        at = np.flatnonzero(wanted)
        row, step = np.searchsorted(asked, level[at]), lead_time[at] - 1
        rest = remainder(fitted, future, asked)
        median[0, at, 0] = quantiles[asked.index(0.5), at, step]
        result[:, at] = mean[at, step], quantiles[row, at, step], rest[row, at]
    per_period = result[1, :, None] / lead_time[:, None]
    flags = fitted.flags | runaway(series, Forecasts(per_period[None], None), totals=False)
    flags |= mean_in_tail(Forecasts(median, result[0, :, None]))
    return result, replace(fitted, flags=flags)


def _quantities(mean: np.ndarray, needed: np.ndarray, last_buy: np.ndarray) -> Columns:
    return {
        "lead_time_demand": mean,
        "safety_stock": np.maximum(needed - mean, 0),
        "stock_needed": needed,
        "last_buy": np.maximum(last_buy, needed),
    }


def _table(keys: Mapping[str, object], models: Mapping[str, Columns]) -> pd.DataFrame:
    """With several models, a row for each, which `model` names."""
    tables = [pd.DataFrame({**keys, **columns}) for columns in models.values()]
    if len(tables) == 1:
        return tables[0]
    for model, table in zip(models, tables, strict=True):
        table.insert(1, "model", model)
    return pd.concat(tables).sort_index(kind="stable", ignore_index=True)
