"""`fit`: one row per series."""

from collections.abc import Callable, Iterator

import numpy as np

from jaxdiff.data.panel import Panel
from jaxdiff.forecasters.base import Estimate
from jaxdiff.forecasters.registry import estimate
from jaxdiff.forecasters.series import chunks, prepare
from jaxdiff.options.verbs import FitOptions
from jaxdiff.verbs.backtest.priors import BacktestPriors
from jaxdiff.verbs.job import Job, NamedTable, in_chunks
from jaxdiff.verbs.tables import fit_table

VALUES_PER_CHUNK = 2**21


class FitJob(Job[FitOptions]):
    verb = "fit"
    options_type = FitOptions

    @property
    def models(self) -> tuple[str, ...]:
        return (self.options.model,)

    def default_schedule(self) -> BacktestPriors | None:
        """With nothing to learn from, a fit is plain maximum likelihood."""
        return None if self.options.prior is None else super().default_schedule()

    def pieces(self, panel: Panel, progress: Callable[[float], None]) -> Iterator[NamedTable]:
        def work(part: slice) -> list[NamedTable]:
            lanes = prepare(panel, self.preparation, np.arange(part.start, part.stop))
            return fit_pieces(
                estimate(self.options.model, lanes, self.setting), "main", self.options.weights
            )

        for pieces in in_chunks(work, chunks(panel.lengths, VALUES_PER_CHUNK), progress):
            yield from pieces


def fit_pieces(found: Estimate, name: str, weights: object) -> list[NamedTable]:
    """The fit table under this name, the statuses, and if they are wanted the weights."""
    table = fit_table(found)
    pieces = [(name, table), ("status", table[["unique_id", "status", "flags", "t_star"]])]
    members = None if weights is None else found.weights()
    return pieces if members is None else [*pieces, ("weights", members)]
