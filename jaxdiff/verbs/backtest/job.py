"""`backtest`: forecasts from past origins, beside what came true. All origins are one batch."""

import threading
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from jaxdiff.data.faults import series_with_outliers
from jaxdiff.data.panel import Panel
from jaxdiff.data.storage.partial_sums import values_of
from jaxdiff.forecasters import registry
from jaxdiff.forecasters.base import Codes, Fitted, flags_where
from jaxdiff.forecasters.diagnostics import statuses
from jaxdiff.forecasters.distribution import ForecastDistribution, Forecasts
from jaxdiff.forecasters.preparation import prepare
from jaxdiff.forecasters.routed import Routed
from jaxdiff.forecasters.series import SeriesBatch
from jaxdiff.options.types import Json
from jaxdiff.options.verbs import BacktestOptions
from jaxdiff.status import Flag, Status, flag_words, status_words
from jaxdiff.verbs.backtest.origins import Origins
from jaxdiff.verbs.backtest.priors import (
    BacktestPriors,
    by_dates,
    by_folds,
    on_calendar_of,
    share_series,
)
from jaxdiff.verbs.chunks import Progress, chunks, in_chunks
from jaxdiff.verbs.families import Families
from jaxdiff.verbs.forecast import predict, sum_columns, with_untouched
from jaxdiff.verbs.job import SAMPLE_SIZE, Job
from jaxdiff.verbs.predicting import VALUES_PER_STEP
from jaxdiff.verbs.sums import (
    Members,
    Summation,
    Term,
    Terms,
    about_flag,
    count_column,
    shares_of,
    sum_keys,
)
from jaxdiff.verbs.tables import NamedTable, forecast_columns

_REPORTED = int(Flag.RUNAWAY | Flag.UNUSUAL_VOLUME | Flag.FALLBACK | Flag.OVERRIDDEN)
"""The other flags of a fit hold at some early origin of nearly every series."""
_LEFT_OUT = (
    "Some sums leave {} out of both y and the forecasts: at that cutoff they had no stated "
    "launch or under min_train periods, a model had no forecast, or a period's sales are missing."
)
_BY_AGE = "The series are by age, so each sum is over the products that reached its ds."


class _Tally(NamedTuple):
    """Each series' worst status and all its flags, over its origins."""

    status: Codes
    flags: Codes
    lock: threading.Lock
    tables: list[NamedTable]
    """The counts of what overrides changed."""

    def note(self, series: np.ndarray, flags: Codes | int, status: Codes | int) -> None:
        with self.lock:
            np.bitwise_or.at(self.flags, series, flags)
            np.maximum.at(self.status, series, status)


@dataclass(frozen=True)
class BacktestJob(Job[BacktestOptions]):
    priors: BacktestPriors | None = None
    """In place of `prior`, where one prior would know what it is to forecast."""

    verb = "backtest"
    options_type = BacktestOptions
    looks_ahead = False

    @property
    def models(self) -> tuple[str, ...]:
        return self.options.models

    @property
    def attributes(self) -> set[str]:
        return super().attributes | set(self.options.sum_by)

    @property
    def rows_per_value(self) -> float:
        return self.options.h / self.options.step_size if self.options.n_windows is None else 4

    @property
    def sample_size(self) -> int:
        """A history is held against the input's dates, and searched for the input's own series."""
        return max(super().sample_size, SAMPLE_SIZE * (self.history is not None))

    def _with_prior(self, sample: Panel) -> Self:
        options, history = self.options, sample if self.learns_from_input else self.history
        if history is None:
            return super()._with_prior(sample)
        first = sample.first_ordinal - 1
        if options.n_windows is not None:
            back = options.h + (options.n_windows - 1) * options.step_size
            first = int((sample.origin - back).max(initial=first + options.min_train))
        if dated := on_calendar_of(sample, history, first):
            priors = by_dates(dated, sample, first, options.h, self._learn_if_enough)
            dates = ", ".join(map(sample.calendar.show, priors.dates))
            note = f"Priors were learnt from what had happened by {dates}."
        elif self.learns_from_input or share_series(sample, history):
            priors = by_folds(history, self._learn_if_enough)
            source = "input" if self.learns_from_input else "history"
            note = f"Each series' prior was learnt from the other of two folds of the {source}."
        else:
            return super()._with_prior(sample)
        if all(prior.is_weak for prior in priors.priors):
            note = (
                "There were too few earlier series to learn from, so the pretrained prior was used."
            )
        if len(priors.priors) == 1:
            return replace(self, prior=priors.priors[0], notes=(note,))
        return replace(self, priors=priors, notes=(note,))

    def to_json(self) -> Json:
        return super().to_json() | ({"prior": self.priors.to_json()} if self.priors else {})

    def _with_stored(self, prior: Json | None) -> Self:
        if prior is None or "priors" not in prior:
            return super()._with_stored(prior)
        return replace(self, priors=BacktestPriors.from_json(prior))

    def _fit(self, model: str, series: SeriesBatch) -> Fitted:
        context = self.context(model)
        if self.priors is None or model not in self.learners:
            return registry.fit(model, series, context)
        which, routes = self.priors.assign(series), []
        for number in np.unique(which):
            at, prior = np.flatnonzero(which == number), self.priors.priors[number]
            routes.append((at, registry.fit(model, series.take(at), replace(context, prior=prior))))
        return Routed.of(len(series), routes)

    def remarks(self, summary: Json) -> tuple[list[str], list[str]]:
        notes, warnings = super().remarks(summary)
        notes += [_BY_AGE] if self.options.sum_by and summary["settled"]["by_age"] else []
        return notes + about_flag(summary, Flag.NOT_IN_SUM, _LEFT_OUT), warnings

    def tables(self, panel: Panel, progress: Progress) -> Iterator[NamedTable]:
        options = self.options
        origins, unforeseen = Origins.of(panel, options)
        status = np.where(panel.lengths > 0, Status.TOO_SHORT, Status.NO_SALES)
        status[origins.series[origins.cutoffs >= options.min_train]] = Status.OK
        flags = flags_where({Flag.OUTLIER: series_with_outliers(panel.values, panel.offsets)})
        tally = _Tally(status, flags, threading.Lock(), [])
        costs = np.maximum(origins.cutoffs, 0) + VALUES_PER_STEP * options.h + self.fit_cost
        if options.sum_by:
            flags[unforeseen] |= Flag.NOT_IN_SUM
            yield from self._sums(panel, origins, costs, tally, progress)
        else:

            def work(part: slice) -> NamedTable:
                return "main", self._rows(panel, origins.take(part), tally)

            yield from in_chunks(work, chunks(costs, 2**20, 8192), progress)
        yield from tally.tables
        columns = {"status": status_words(status), "flags": flag_words(flags)}
        yield "status", pd.DataFrame({"unique_id": panel.ids} | columns)

    def finish_sums(self, sums: pd.DataFrame) -> pd.DataFrame:
        values = values_of(sums)
        columns = sum_columns(values, self.models, self.options)
        table = pd.DataFrame({**sum_keys(sums), "y": values["y"], **columns})
        return table[values[count_column(self.models[0])] > 0]

    def _prepared(
        self, panel: Panel, origins: Origins, truth: np.ndarray
    ) -> tuple[SeriesBatch, np.ndarray]:
        """The origins that have something to score, and their positions.

        A product that was known to have stopped has nothing, unless it sold again.
        """
        wanted = np.flatnonzero(~np.isnan(truth).all(1))
        series = prepare(panel, self.preparation, *origins.take(wanted))
        series = replace(series, foresight=self.options.h)
        alive = np.flatnonzero(~series.inactive | np.nan_to_num(truth[wanted]).any(1))
        return series if len(alive) == len(series) else series.take(alive), wanted[alive]

    def _predict(
        self, series: SeriesBatch, cutoffs: np.ndarray, totals: bool, tally: _Tally
    ) -> Iterator[tuple[str, str, ForecastDistribution, Forecasts]]:
        """Each forecast, after the name of its columns and its model.

        A model that cannot forecast a launch has failed only if `min_train` asks for that.
        """
        asked = cutoffs >= self.options.min_train
        plain = {model: self._fit(model, series) for model in self.models}
        fits, counts = self.overridden(series, plain, self.options.h)
        tally.tables.extend(counts)
        for name, model, fitted in with_untouched(fits):
            distribution, forecasts, fitted = predict(series, fitted, self.options, totals)
            status = statuses(series, fitted.status) * (asked & ~forecasts.known)
            tally.note(series.index, fitted.flags & _REPORTED, status)
            yield name, model, distribution, forecasts

    def _rows(self, panel: Panel, origins: Origins, tally: _Tally) -> pd.DataFrame:
        options, truth = self.options, origins.sales(panel, self.options.h)
        if options.totals:
            launched = origins.ages(options.h) > 0
            truth = np.where(launched, np.cumsum(np.where(launched, truth, 0), 1), np.nan)
        series, wanted = self._prepared(panel, origins, truth)
        truth, cutoffs = truth[wanted], origins.cutoffs[wanted]
        each = {name: x for name, *_, x in self._predict(series, cutoffs, options.totals, tally)}
        shown = np.any([cutoffs >= options.min_train, *(x.known for x in each.values())], 0)
        rows = np.flatnonzero(~np.isnan(truth) & shown[:, None])
        origin, step = np.divmod(rows, options.h)
        columns = {
            "unique_id": series.ids.take(origin),
            "ds": panel.calendar.to_ds(series.origin[origin] + step + 1),
            "cutoff": panel.calendar.to_ds(series.origin[origin]),
            "y": truth.ravel()[rows],
        }
        for model, forecasts in each.items():
            columns |= forecast_columns(model, forecasts, options, rows)
        return pd.DataFrame(columns, copy=False)

    def _sums(
        self, panel: Panel, origins: Origins, costs: np.ndarray, tally: _Tally, progress: Progress
    ) -> Iterator[NamedTable]:
        """`y` and every model's sum are over the same products, in each period."""
        options = self.options
        families = Families.of(panel, options.sum_by, (origins.series, origins.ordinals(panel)))

        def work(part: slice) -> tuple[list[Members], list[NamedTable]]:
            some = origins.take(families.order[part])
            truth = some.sales(panel, options.h)
            ages = some.ages(options.h)
            missing = np.isnan(truth) & (ages > 0) & (ages <= panel.lengths[some.series, None])
            series, wanted = self._prepared(panel, some, truth)
            each = list(self._predict(series, some.cutoffs[wanted], False, tally))
            known = np.all([forecasts.known for *_, forecasts in each], 0)
            counted = known[:, None] & ~np.isnan(truth[wanted])
            terms = Terms(series.hashes, {}, {"y": np.where(counted, truth[wanted], 0)})
            for name, model, distribution, (_, mean) in each:
                shares = self._shares(model, series, families)
                terms.models[name] = Term(distribution, counted, shares)
                if mean is not None:
                    terms.columns[f"{name}-mean"] = np.where(counted, mean, 0)
            left_out = np.append(some.series[missing.any(1)], series.index[~known])
            tally.note(left_out, int(Flag.NOT_IN_SUM), int(Status.OK))
            return [Members(terms, np.arange(len(series)), part.start + wanted)], []

        summation = Summation(families, panel.calendar, options.h, options.totals)
        return summation.tables(work, 2 * costs, progress)

    def _shares(self, model: str, series: SeriesBatch, families: Families) -> np.ndarray:
        if self.priors is None or model not in self.learners:
            return shares_of(self.context(model).prior, families.factors, len(series))
        shares = [shares_of(prior, families.factors, 1)[0] for prior in self.priors.priors]
        return np.array(shares)[self.priors.assign(series)]
