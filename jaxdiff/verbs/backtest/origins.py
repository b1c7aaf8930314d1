"""The origins of a backtest, and what came true after each."""

from typing import NamedTuple

import numpy as np

from jaxdiff.data.panel import Panel
from jaxdiff.engine.tiles import Slices
from jaxdiff.forecasters.origins import actuals, every_origin
from jaxdiff.options.verbs import BacktestOptions


class Origins(NamedTuple):
    series: np.ndarray
    cutoffs: np.ndarray
    """The periods seen, which count back from 0 before the period that precedes the launch."""

    @classmethod
    def of(cls, panel: Panel, options: BacktestOptions) -> tuple["Origins", np.ndarray]:
        """Also the series that sell within the horizon of an origin, but are not forecast from it.

        On a calendar, series share dates, and a stated launch is known in advance.
        """
        step, least = options.step_size, np.full(len(panel), options.min_train)
        first, last = least, panel.lengths - 1
        earliest = panel.first_ordinal - panel.launch + least
        if not panel.by_age:
            first = np.where(panel.lengths > 0, np.clip(earliest, 1 - options.h, least), least)
        if options.n_windows is None:
            anchor = least if panel.by_age else earliest
        else:
            anchor = panel.lengths - options.h
            anchor = np.maximum(anchor, least) if panel.by_age else anchor
            first = np.maximum(first, anchor - (options.n_windows - 1) * step)
            last = np.minimum(anchor, last)
        series, cutoffs = every_origin(first + (anchor - first) % step, last, step)
        known = cutoffs >= options.min_train
        if options.min_train <= 1:
            known |= panel.launch_stated[series]
        return cls(series[known], cutoffs[known]), np.unique(series[~known])

    def take(self, chosen: np.ndarray | slice) -> "Origins":
        return Origins(self.series[chosen], self.cutoffs[chosen])

    def ordinals(self, panel: Panel) -> np.ndarray:
        return panel.launch[self.series] + self.cutoffs - 1

    def ages(self, h: int) -> np.ndarray:
        """By origin and step: the period of life, which is 1 at launch."""
        return self.cutoffs[:, None] + np.arange(1, h + 1)

    def sales(self, panel: Panel, h: int) -> np.ndarray:
        """By origin and step: NaN before launch, after the data end, and where one is missing."""
        whole = Slices(panel.values, panel.offsets[:-1], panel.lengths).take(self.series)
        return np.where(self.ages(h) > 0, actuals(whole, self.cutoffs, h), np.nan)
