"""`backtest`: forecasts from past origins, beside what came true. Every origin is a lane."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from jaxdiff.data.panel import Panel
from jaxdiff.engine.tiles import Slices
from jaxdiff.forecasters.base import Estimate, Mixed, Setting
from jaxdiff.forecasters.origins import actuals, every_origin
from jaxdiff.forecasters.prior import Prior
from jaxdiff.forecasters.registry import estimate, predict, statuses
from jaxdiff.forecasters.series import SeriesBatch, chunks, prepare
from jaxdiff.options.verbs import BacktestOptions
from jaxdiff.status import Flag, Status, flag_words, status_words
from jaxdiff.verbs.backtest import priors as schedule
from jaxdiff.verbs.backtest.priors import BacktestPriors
from jaxdiff.verbs.job import LEARNERS, Job, NamedTable, in_chunks
from jaxdiff.verbs.learn import MOST_PRODUCTS
from jaxdiff.verbs.tables import forecast_columns, request_for


class BacktestJob(Job[BacktestOptions]):
    verb = "backtest"
    options_type = BacktestOptions

    @property
    def models(self) -> tuple[str, ...]:
        """Those that use a prior. Unless one is asked for, named models keep to the weak one."""
        return tuple(m for m in self.options.models if self.options.prior or m in LEARNERS)

    @property
    def rows_per_value(self) -> float:
        return self.options.h / self.options.step_size if self.options.n_windows is None else 4

    @property
    def sample_size(self) -> int:
        """A history is held against the input's dates, and searched for the input's own series."""
        return max(super().sample_size, 2 * MOST_PRODUCTS * (self.history is not None))

    def _schedule(self, sample: Panel) -> tuple[BacktestPriors | None, str]:
        options, history = self.options, sample if self.learns_from_input else self.history
        if history is None:
            return super()._schedule(sample)
        first = sample.first_ordinal - 1
        if options.n_windows is not None:
            back = options.h + (options.n_windows - 1) * options.step_size
            first = int((sample.origin - back).max(initial=first + options.min_train))
        if dated := schedule.on_calendar_of(sample, history, first):
            found = schedule.by_dates(dated, sample, first, self.learn_if_enough)
            dates = ", ".join(map(sample.calendar.show, found.dates))
            note = f"Priors were learnt from what had happened by {dates}."
        elif self.learns_from_input or schedule.share_series(sample, history):
            found = schedule.by_folds(history, self.learn_if_enough)
            source = "input" if self.learns_from_input else "history"
            note = f"Each series' prior was learnt from the other of two folds of the {source}."
        else:
            return super()._schedule(sample)
        if all(prior.is_weak for prior in found.priors):
            note = "There were too few earlier series to learn from, so the weak prior was used."
        return found, note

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

    def _estimate(self, model: str, lanes: SeriesBatch) -> Estimate:
        assert self.schedule is not None
        options, priors = self.options, self.schedule.priors
        if len(priors) == 1 or model not in self.models or len(lanes) == 0:
            prior = priors[0] if model in self.models else Prior()
            return estimate(model, lanes, Setting(options, prior))
        which = self.schedule.assign(lanes)
        groups = [(np.flatnonzero(which == i), priors[i]) for i in np.unique(which)]
        parts = [
            (at, estimate(model, lanes.take(at), Setting(options, prior))) for at, prior in groups
        ]
        return Mixed(lanes, parts)

    def pieces(self, panel: Panel, progress: Callable[[float], None]) -> Iterator[NamedTable]:
        options, request = self.options, request_for(self.options)
        series, cutoffs = self._origins(panel)
        whole = Slices(panel.values, panel.offsets[:-1], panel.lengths)

        def work(part: slice) -> tuple[pd.DataFrame, np.ndarray, np.ndarray, np.ndarray]:
            truth = actuals(whole.take(series[part]), cutoffs[part], options.h)
            truth = np.cumsum(truth, 1) if options.totals else truth
            wanted = np.flatnonzero(~np.isnan(truth).all(1))
            lanes = prepare(panel, self.preparation, series[part][wanted], cutoffs[part][wanted])
            rows = np.flatnonzero(~np.isnan(truth[wanted]))
            lane, step = np.divmod(rows, options.h)
            columns = {
                "unique_id": lanes.ids.take(lane),
                "ds": panel.calendar.to_ds(lanes.origin[lane] + step + 1),
                "cutoff": panel.calendar.to_ds(lanes.origin[lane]),
                "y": truth[wanted].ravel()[rows],
            }
            flags, failed = np.zeros((2, len(lanes)), np.int64)
            for model in options.models:
                found = self._estimate(model, lanes)
                prediction = predict(found, request)
                columns |= forecast_columns(model, prediction, options.level, rows)
                flags |= found.flags & int(Flag.RUNAWAY | Flag.UNUSUAL_VOLUME | Flag.FALLBACK)
                failed = np.where(np.isnan(prediction.quantiles[0]).any(1), statuses(found), failed)
            return pd.DataFrame(columns, copy=False), lanes.series, flags, failed

        status = np.where(panel.lengths > 0, Status.TOO_SHORT, Status.NO_SALES)
        status[series] = Status.OK
        all_flags = np.zeros(len(panel), np.int64)
        parts = chunks(cutoffs + 4 * options.h, 2**20, 8192)
        for table, owner, flags, failed in in_chunks(work, parts, progress):
            np.bitwise_or.at(all_flags, owner, flags)
            np.maximum.at(status, owner, failed)
            yield "main", table
        columns = {
            "unique_id": panel.ids,
            "status": status_words(status),
            "flags": flag_words(all_flags),
        }
        yield "status", pd.DataFrame(columns)
