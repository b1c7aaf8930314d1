"""`backtest`: forecasts from past origins, beside what came true. All origins are one batch."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from jaxdiff.data.faults import series_with_outliers
from jaxdiff.data.panel import Panel
from jaxdiff.engine.tiles import Slices
from jaxdiff.forecasters import registry
from jaxdiff.forecasters.base import Codes, Fitted, flags_where
from jaxdiff.forecasters.diagnostics import statuses
from jaxdiff.forecasters.origins import actuals, every_origin
from jaxdiff.forecasters.preparation import prepare
from jaxdiff.forecasters.routed import Routed
from jaxdiff.forecasters.series import SeriesBatch
from jaxdiff.options.types import Json
from jaxdiff.options.verbs import BacktestOptions
from jaxdiff.status import Flag, Status, flag_words, status_words
from jaxdiff.verbs.backtest.priors import (
    BacktestPriors,
    by_dates,
    by_folds,
    on_calendar_of,
    share_series,
)
from jaxdiff.verbs.chunks import Progress, chunks, in_chunks
from jaxdiff.verbs.forecast import VALUES_PER_STEP, predict
from jaxdiff.verbs.job import SAMPLE_SIZE, Job
from jaxdiff.verbs.tables import NamedTable, forecast_columns

_REPORTED = int(Flag.RUNAWAY | Flag.UNUSUAL_VOLUME | Flag.FALLBACK)
"""The other flags of a fit hold at some early origin of nearly every series."""


class _Chunk(NamedTuple):
    """Some origins' rows, and for each origin its series, flags and status."""

    table: pd.DataFrame
    series: np.ndarray
    flags: Codes
    status: Codes


@dataclass(frozen=True)
class BacktestJob(Job[BacktestOptions]):
    priors: BacktestPriors | None = None
    """In place of `prior`, where one prior would know what it is to forecast."""

    verb = "backtest"
    options_type = BacktestOptions

    @property
    def models(self) -> tuple[str, ...]:
        return self.options.models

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
            priors = by_dates(dated, sample, first, self._learn_if_enough)
            dates = ", ".join(map(sample.calendar.show, priors.dates))
            note = f"Priors were learnt from what had happened by {dates}."
        elif self.learns_from_input or share_series(sample, history):
            priors = by_folds(history, self._learn_if_enough)
            source = "input" if self.learns_from_input else "history"
            note = f"Each series' prior was learnt from the other of two folds of the {source}."
        else:
            return super()._with_prior(sample)
        if all(prior.is_weak for prior in priors.priors):
            note = "There were too few earlier series to learn from, so the weak prior was used."
        if len(priors.priors) == 1:
            return replace(self, prior=priors.priors[0], notes=(note,))
        return replace(self, priors=priors, notes=(note,))

    def to_json(self) -> Json:
        return super().to_json() | ({"prior": self.priors.to_json()} if self.priors else {})

    def _with_stored(self, prior: Json | None) -> Self:
        if prior is None or "priors" not in prior:
            return super()._with_stored(prior)
        return replace(self, priors=BacktestPriors.from_json(prior))

    def _origins(self, panel: Panel) -> tuple[np.ndarray, np.ndarray]:
        """Each origin's series and its periods seen. On a calendar, series share dates."""
        options, step = self.options, self.options.step_size
        first, last = np.full(len(panel), options.min_train), panel.lengths - 1
        if options.n_windows is None:
            anchor = first if panel.by_age else panel.first_ordinal - panel.launch + first
        else:
            anchor = panel.lengths - options.h
            anchor = np.maximum(anchor, first) if panel.by_age else anchor
            first, last = (
                np.maximum(first, anchor - (options.n_windows - 1) * step),
                np.minimum(anchor, last),
            )
        return every_origin(first + (anchor - first) % step, last, step)

    def _fit(self, model: str, series: SeriesBatch) -> Fitted:
        context = self.context(model)
        if self.priors is None or model not in self.learners:
            return registry.fit(model, series, context)
        which, routes = self.priors.assign(series), []
        for number in np.unique(which):
            at, prior = np.flatnonzero(which == number), self.priors.priors[number]
            routes.append((at, registry.fit(model, series.take(at), replace(context, prior=prior))))
        return Routed.of(len(series), routes)

    def tables(self, panel: Panel, progress: Progress) -> Iterator[NamedTable]:
        index, cutoffs = self._origins(panel)
        status = np.where(panel.lengths > 0, Status.TOO_SHORT, Status.NO_SALES)
        status[index] = Status.OK
        flags = flags_where({Flag.OUTLIER: series_with_outliers(panel.values, panel.offsets)})

        def work(part: slice) -> _Chunk:
            return self._forecast(panel, index[part], cutoffs[part])

        parts = chunks(cutoffs + VALUES_PER_STEP * self.options.h, 2**20, 8192)
        for chunk in in_chunks(work, parts, progress):
            np.bitwise_or.at(flags, chunk.series, chunk.flags)
            np.maximum.at(status, chunk.series, chunk.status)
            yield "main", chunk.table
        columns = {"status": status_words(status), "flags": flag_words(flags)}
        yield "status", pd.DataFrame({"unique_id": panel.ids} | columns)

    def _forecast(self, panel: Panel, index: np.ndarray, cutoffs: np.ndarray) -> _Chunk:
        options, whole = self.options, Slices(panel.values, panel.offsets[:-1], panel.lengths)
        truth = actuals(whole.take(index), cutoffs, options.h)
        truth = np.cumsum(truth, 1) if options.totals else truth
        wanted = np.flatnonzero(~np.isnan(truth).all(1))
        series = prepare(panel, self.preparation, index[wanted], cutoffs[wanted])
        rows = np.flatnonzero(~np.isnan(truth[wanted]))
        origin, step = np.divmod(rows, options.h)
        columns = {
            "unique_id": series.ids.take(origin),
            "ds": panel.calendar.to_ds(series.origin[origin] + step + 1),
            "cutoff": panel.calendar.to_ds(series.origin[origin]),
            "y": truth[wanted].ravel()[rows],
        }
        flags, status = np.zeros((2, len(series)), np.int64)
        for model in self.models:
            forecasts, fitted = predict(series, self._fit(model, series), options)
            columns |= forecast_columns(model, forecasts, options.level, rows)
            flags |= fitted.flags & _REPORTED
            failed = np.isnan(forecasts.quantiles[0]).any(1)
            status = np.where(failed, statuses(series, fitted.status), status)
        return _Chunk(pd.DataFrame(columns, copy=False), series.index, flags, status)
