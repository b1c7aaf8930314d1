"""Further runs on one input, whose tables serve a run and are not kept."""

import tempfile
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd

from jaxdiff import batch
from jaxdiff.batch.runner import Outcome
from jaxdiff.data.aggregate import coarse_calendar
from jaxdiff.data.long import LongTable
from jaxdiff.data.reading import read_table
from jaxdiff.data.time.calendar import Calendar
from jaxdiff.data.write import local_path
from jaxdiff.errors import InputError, InputWarning
from jaxdiff.options import DataOptions, RunOptions
from jaxdiff.options.types import Sales
from jaxdiff.options.verbs import PredictOptions
from jaxdiff.verbs.family_values import sums_needed, with_family_factors
from jaxdiff.verbs.forecast import ForecastJob
from jaxdiff.verbs.job import Job
from jaxdiff.verbs.predicting import PredictingJob

AnyJob = TypeVar("AnyJob", bound=Job[Any])
Forecast = Callable[[ForecastJob], tuple[pd.DataFrame, ForecastJob, Calendar | None]]
"""Runs a job. It gives the table, the job with what it learnt, and the calendar unless by age."""


@dataclass(frozen=True)
class FurtherRuns:
    """They stream and use the cluster where the run itself does."""

    sales: Sales | LongTable | None
    data: DataOptions
    run: RunOptions

    def __call__(self, job: AnyJob) -> tuple[pd.DataFrame, AnyJob, Calendar | None]:
        table, outcome = self._table(job)
        timeline = outcome.timeline
        calendar = coarse_calendar(timeline.calendar, self.data)
        return table, learnt_by(outcome, job), None if timeline.by_age else calendar

    def _table(self, job: Job[Any]) -> tuple[pd.DataFrame, Outcome]:
        run = replace(self.run, since=None, moved=None, summary=None, progress=None)
        if run.output is None or str(run.output) == "-":
            outcome = self._quietly(job, replace(run, output=None))
            return outcome.result, outcome
        # A cluster's workers share the folder of the output.
        shared = local_path(run.output).parent if run.clustered else None
        with tempfile.TemporaryDirectory(prefix=".jaxdiff-", dir=shared) as folder:
            output = Path(folder) / "table.parquet"
            outcome = self._quietly(job, replace(run, output=output))
            return read_table(output), outcome

    def _quietly(self, job: Job[Any], run: RunOptions) -> Outcome:
        """The run itself gives the warnings."""
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InputWarning)
            return batch.run_to_outcome(job, self.sales, self.data, run)


def learnt_by(outcome: Outcome, job: AnyJob) -> AnyJob:
    """The job of this run, ready to run again with what it learnt."""
    assert isinstance(outcome.job, type(job))
    return replace(outcome.job, is_learnt=True)


def with_family_values(job: AnyJob, forecast: Forecast) -> AnyJob:
    """The job with its families' values as factors. Finding those takes a forecast of the sums."""
    if job.overrides is None or not (needed := sums_needed(job.overrides)):
        return job
    refusal = (
        f"Row {job.overrides.has_family_value.argmax() + 1} of overrides gives a family a value"
    )
    if not isinstance(job, PredictingJob):
        raise InputError(f"{refusal}, which {job.verb} cannot use: give it a factor.")
    ours: PredictingJob[Any] = replace(job, learns_in_full=not job.forecasts_only)
    for sum_by, rows in needed:
        wanted = PredictOptions(h=ours.horizon, sum_by=sum_by, level=())
        sums, learnt, calendar = forecast(ours.for_verb(ForecastJob, wanted))
        if calendar is None:
            raise InputError(f"{refusal}, but the series share no calendar: give it a factor.")
        assert learnt.overrides is not None
        overrides = with_family_factors(learnt.overrides, rows, sums, job.models, calendar)
        ours = replace(learnt, overrides=overrides).for_verb(type(ours), ours.options)
    assert isinstance(ours, type(job))
    return ours
