"""Models that are fitted once and kept, and the tables that they give."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from jaxdiff.data.drivers import Drivers
from jaxdiff.data.panel import Panel
from jaxdiff.data.ragged import ranges
from jaxdiff.data.time.calendar import Calendar
from jaxdiff.engine import runtime
from jaxdiff.forecasters import registry
from jaxdiff.forecasters.origins import every_origin
from jaxdiff.forecasters.preparation import prepare
from jaxdiff.forecasters.series import SeriesBatch
from jaxdiff.options.verbs import LEARNT_HORIZON
from jaxdiff.verbs.chunks import chunks
from jaxdiff.verbs.forecast import ForecastJob
from jaxdiff.verbs.predicting import VALUES_PER_STEP, FittedChunk, PredictingJob
from jaxdiff.verbs.tables import NamedTable, fit_tables, status_table


class ForecasterJob(ForecastJob):
    @property
    def learners(self) -> tuple[str, ...]:
        """The calibrated peak too, where what it builds on is learnt anyway."""
        learners = super().learners
        learnt = {learner.name for learner in registry.with_dependencies(learners)}
        if learnt.issuperset(registry.learner(registry.PEAK).builds_on):
            return (*learners, registry.PEAK)
        return learners

    @property
    def gives_remainder(self) -> bool:
        """`fits` and `stock` may be called."""
        return True


@dataclass(frozen=True)
class FittedPanel:
    job: ForecastJob
    panel: Panel
    parts: list[FittedChunk]

    @classmethod
    def fit(cls, job: ForecastJob, panel: Panel) -> "FittedPanel":
        current = job.current(panel)

        def work(part: slice) -> FittedChunk:
            series = prepare(current, job.preparation, np.arange(part.start, part.stop))
            return FittedChunk(series, job.fit(series))

        with job.running(panel):
            parts = chunks(panel.lengths + VALUES_PER_STEP * LEARNT_HORIZON + job.fit_cost)
            return cls(job, panel, list(runtime.parallel(work, parts)))

    def with_drivers(self, drivers: Drivers) -> "FittedPanel":
        """Only the models that read them are fitted again."""
        job, panel = self.job, replace(self.panel, drivers=drivers)
        readers = [
            model
            for model in job.models
            if registry.use_drivers([model]) or registry.fit_drivers([model])
        ]

        def work(part: FittedChunk) -> FittedChunk:
            series = replace(part.series, panel=panel)
            fits = {model: registry.fit(model, series, job.context(model)) for model in readers}
            return FittedChunk(series, part.fits | fits)

        with job.running(panel):
            return FittedPanel(job, panel, list(runtime.parallel(work, self.parts)))

    def tables(self, job: PredictingJob[Any]) -> Iterator[NamedTable]:
        return job.with_jax_settings(job.tables_of(self.panel, self.parts), self.panel)

    def forecast(self, job: ForecastJob) -> tuple[pd.DataFrame, ForecastJob, Calendar | None]:
        """The job's whole table, the job, and the calendar unless the series are by age."""
        pieces = [piece for name, piece in self.tables(job) if name == "main"]
        calendar = None if self.panel.by_age else self.panel.calendar
        return pd.concat(pieces, ignore_index=True), job, calendar

    def fits(self, wanted: list[str]) -> Iterator[NamedTable]:
        return self._each(lambda part: fit_tables(*part, "main", wanted))

    def fitted_values(self) -> Iterator[NamedTable]:
        return self._each(
            lambda part: [("main", self._fitted_values(part)), ("status", status_table(*part))]
        )

    def _each(self, tables: Callable[[FittedChunk], list[NamedTable]]) -> Iterator[NamedTable]:
        pieces = (piece for some in runtime.parallel(tables, self.parts) for piece in some)
        return self.job.with_jax_settings(pieces, self.panel)

    def _fitted_values(self, part: FittedChunk) -> pd.DataFrame:
        series, length = part.series, part.series.length
        owner, ordinals = np.repeat(np.arange(len(series)), length), ranges(series.launch, length)
        y, seasons = series.sales_as_given, series.seasons
        factors = 1 if seasons is None else seasons[owner, ordinals % seasons.shape[1]]
        columns = {"unique_id": series.ids.take(owner), "ds": self.panel.calendar.to_ds(ordinals)}
        table = pd.DataFrame(columns).assign(y=y)
        for model, fitted in part.fits.items():
            values = fitted.fitted_values(series)
            table[model] = factors * (self._one_step(model, series) if values is None else values)
            table[f"{model}-residual"] = y - table[model]
        return table

    def _one_step(self, model: str, series: SeriesBatch) -> np.ndarray:
        """Each period's median, from a fit to the periods before it."""
        index, cutoffs = every_origin(np.zeros_like(series.length), series.length - 1)

        def work(part: slice) -> np.ndarray:
            before = series.cut(index[part], cutoffs[part])
            fitted = registry.fit(model, before, self.job.context(model))
            with np.errstate(over="ignore", invalid="ignore"):
                return fitted.distribution(1).quantiles([0.5]).ravel()

        return np.concatenate(list(runtime.parallel(work, chunks(cutoffs, 2**20, 8192))))
