"""What the verbs that look ahead share: they fit each series, and answer by product or family."""

import abc
from collections.abc import Iterator, Sequence
from dataclasses import fields, replace
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from jaxdiff.data.panel import Panel
from jaxdiff.data.storage.partial_sums import finished
from jaxdiff.engine import runtime
from jaxdiff.forecasters import registry
from jaxdiff.forecasters.base import Fitted, flags_where
from jaxdiff.forecasters.preparation import prepare
from jaxdiff.forecasters.series import SeriesBatch
from jaxdiff.options.fields import Options
from jaxdiff.options.types import Json
from jaxdiff.options.verbs import AheadOptions, ModelsOptions
from jaxdiff.status import Flag
from jaxdiff.verbs.chunks import Progress, chunks, in_chunks
from jaxdiff.verbs.families import Families
from jaxdiff.verbs.job import Job
from jaxdiff.verbs.sums import Members, Summation, Terms, about_flag, shares_of
from jaxdiff.verbs.tables import Fits, NamedTable, fit_tables, status_table

OptionsT = TypeVar("OptionsT", bound=AheadOptions)
JobT = TypeVar("JobT", bound="PredictingJob[Any]")

VALUES_PER_STEP = 4
"""What a step ahead costs in memory, against a period of sales."""
_BY_AGE = (
    "The series are by age, so each sum takes its products' next periods together, and its ds "
    "counts on from the longest of them."
)
_IN_TAIL = "The mean of {} comes mostly from unlikely futures: plan on their quantiles."


class FittedChunk(NamedTuple):
    """Some consecutive series of a panel, and each model's fit to them."""

    series: SeriesBatch
    fits: dict[str, Fitted]


class PredictingJob(Job[OptionsT]):
    @property
    def models(self) -> tuple[str, ...]:
        return self.options.model

    @property
    def attributes(self) -> set[str]:
        return super().attributes | set(self.options.sum_by)

    @property
    @abc.abstractmethod
    def horizon(self) -> int:
        """The periods ahead that its options ask about."""

    @abc.abstractmethod
    def costs(self, panel: Panel) -> np.ndarray:
        """Of each series in memory, for `chunks`."""

    @abc.abstractmethod
    def by_product(self, series: SeriesBatch, fits: Fits) -> list[NamedTable]: ...

    @abc.abstractmethod
    def summation(self, panel: Panel, families: Families) -> Summation: ...

    @abc.abstractmethod
    def terms(
        self, series: SeriesBatch, fits: Fits, families: Families
    ) -> tuple[Terms, list[NamedTable]]:
        """What the series add to their sums, and the tables that stay by product."""

    def fit(self, series: SeriesBatch) -> dict[str, Fitted]:
        return {model: registry.fit(model, series, self.context(model)) for model in self.models}

    def for_verb(self, kind: type[JobT], options: Options) -> JobT:
        """Another verb's job with these options, and with the models and all that was learnt."""
        shared = {field.name for field in fields(ModelsOptions)}
        ours = {name: x for name, x in vars(self.options).items() if name in shared}
        learnt = {field.name: getattr(self, field.name) for field in fields(self)}
        return kind(**learnt | {"options": kind.options_type(**ours | vars(options))})

    def shares(self, model: str, series: SeriesBatch, families: Families) -> np.ndarray:
        return shares_of(self.context(model).prior, families.factors, len(series))

    def remarks(self, summary: Json) -> tuple[list[str], list[str]]:
        notes, warnings = super().remarks(summary)
        notes += [_BY_AGE] if self.options.sum_by and summary["settled"]["by_age"] else []
        notes += about_flag(summary, Flag.MEAN_IN_TAIL, _IN_TAIL)
        text = "The sums leave out {}, which have no forecast: the fit table says why."
        return notes, warnings + about_flag(summary, Flag.NOT_IN_SUM, text)

    def tables(self, panel: Panel, progress: Progress) -> Iterator[NamedTable]:
        if self.options.sum_by:
            yield from self._sums(panel, progress)
            return

        def work(part: slice) -> list[NamedTable]:
            series = prepare(panel, self.preparation, np.arange(part.start, part.stop))
            return self._by_product(series, self.fit(series))

        for tables in in_chunks(work, chunks(self.costs(panel) + self.fit_cost), progress):
            yield from tables

    def tables_of(self, panel: Panel, parts: Sequence[FittedChunk]) -> Iterator[NamedTable]:
        """From fits that are at hand."""
        if not self.options.sum_by:
            for tables in runtime.parallel(lambda part: self._by_product(*part), parts):
                yield from tables
            return
        families, every = Families.of(panel, self.options.sum_by), []
        for terms, tables in runtime.parallel(lambda part: self._terms(*part, families), parts):
            every.append(terms)
            yield from tables
        firsts = np.cumsum([0, *(len(part.series) for part in parts)])

        def work(part: slice) -> tuple[list[Members], list[NamedTable]]:
            index, members = families.order[part], []
            holders = np.searchsorted(firsts, index, "right") - 1
            for holder in np.unique(holders):
                at = np.flatnonzero(holders == holder)
                members.append(Members(every[holder], index[at] - firsts[holder], part.start + at))
            return members, []

        sums = self.summation(panel, families).tables(work, panel.lengths, lambda share: None)
        yield from finished(sums, self.finish_sums)

    def _by_product(self, series: SeriesBatch, fits: Fits) -> list[NamedTable]:
        fits, counts = self.overridden(series, fits, self.horizon)
        return self.by_product(series, fits) + counts

    def _terms(
        self, series: SeriesBatch, fits: Fits, families: Families
    ) -> tuple[Terms, list[NamedTable]]:
        fits, counts = self.overridden(series, fits, self.horizon)
        terms, tables = self.terms(series, fits, families)
        return terms, tables + counts

    def _sums(self, panel: Panel, progress: Progress) -> Iterator[NamedTable]:
        families = Families.of(panel, self.options.sum_by)

        def work(part: slice) -> tuple[list[Members], list[NamedTable]]:
            series = prepare(panel, self.preparation, families.order[part])
            terms, tables = self._terms(series, self.fit(series), families)
            chosen = np.arange(len(series))
            return [Members(terms, chosen, part.start + chosen)], tables

        return self.summation(panel, families).tables(
            work, self.costs(panel) + self.fit_cost, progress
        )


def side_tables(series: SeriesBatch, fits: Fits, options: AheadOptions) -> list[NamedTable]:
    """The statuses, and the side tables that are wanted."""
    if options.fits is None and not options.model_tables:
        return [("status", status_table(series, fits))]
    return fit_tables(series, fits, "fits", options.model_tables)


def flagged(fitted: Fitted, flag: Flag, where: np.ndarray) -> Fitted:
    return replace(fitted, flags=fitted.flags | flags_where({flag: where}))


def period_keys(series: SeriesBatch, h: int) -> dict[str, pd.Index]:
    ordinals = series.origin[:, None] + np.arange(1, h + 1)
    return {"unique_id": series.ids.repeat(h), "ds": series.panel.calendar.to_ds(ordinals.ravel())}
