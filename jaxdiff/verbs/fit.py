"""`fit`: one row per series."""

from collections.abc import Iterator

import numpy as np

from jaxdiff.data.panel import Panel
from jaxdiff.forecasters import registry
from jaxdiff.forecasters.preparation import prepare
from jaxdiff.forecasters.prior import Prior
from jaxdiff.options.verbs import FitOptions
from jaxdiff.verbs.chunks import Progress, chunks, in_chunks
from jaxdiff.verbs.job import Job
from jaxdiff.verbs.tables import NamedTable, fit_tables


class FitJob(Job[FitOptions]):
    verb = "fit"
    options_type = FitOptions

    @property
    def models(self) -> tuple[str, ...]:
        return (self.options.model,)

    @property
    def default_prior(self) -> Prior | None:
        """With nothing to learn from, all but a posterior is plain maximum likelihood."""
        return Prior() if self.options.method == "posterior" else None

    @property
    def gives_remainder(self) -> bool:
        return True

    @property
    def attributes(self) -> set[str]:
        """A `group` and a `volume` act through the prior."""
        has_prior = self.learners or self.default_prior is not None
        return super().attributes - (set() if has_prior else {"group", "volume"})

    def tables(self, panel: Panel, progress: Progress) -> Iterator[NamedTable]:
        model = self.options.model

        def work(part: slice) -> list[NamedTable]:
            series = prepare(panel, self.preparation, np.arange(part.start, part.stop))
            fitted = registry.fit(model, series, self.context(model))
            return fit_tables(series, {model: fitted}, "main", self.options.model_tables)

        for tables in in_chunks(work, chunks(panel.lengths + self.fit_cost), progress):
            yield from tables
