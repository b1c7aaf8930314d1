"""The calibrated peak: the best period so far, or a later one.

Two estimates are mixed: the best period of each path, and a hazard learnt from the earlier
products' peaks. The more of those are unfinished, the more the paths count. An unfinished product
teaches only that its peak is its best period so far or lies after its last row.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from jaxtyping import Float, Shaped
from scipy.special import expit

from jaxdiff.data.ragged import first_true, offsets_of, owners
from jaxdiff.forecasters.base import Columns
from jaxdiff.forecasters.distribution import quantile_columns
from jaxdiff.forecasters.future import Future
from jaxdiff.forecasters.network.lifetime import Lifetimes
from jaxdiff.forecasters.network.outlook import Outlook
from jaxdiff.forecasters.series import SeriesBatch
from jaxdiff.forecasters.state import storable
from jaxdiff.models.network.network import DELAYS, PeakOutput
from jaxdiff.status import words

DISAGREEMENT = 0.15
"""Of the calibrated peak period: T* disagrees if it is further off than this, and than a period."""
_OUTLIVES = 1.5
"""A product peaks no later than this many times the longest life in a finished history."""


@storable
class Best(NamedTuple):
    """The best period so far, by the sales as they were given."""

    sales: Float[np.ndarray, " series"]
    period: Float[np.ndarray, " series"]
    """0 before the first sale."""

    @classmethod
    def of(cls, series: SeriesBatch) -> "Best":
        if series.seasons is None:
            return cls(series.stats.max_sales, series.stats.best_period)
        sales, offsets, most = (
            series.sales_as_given,
            offsets_of(series.length),
            np.zeros(len(series)),
        )
        np.fmax.at(most, owners(offsets), sales)
        period = first_true(sales == most[owners(offsets)], offsets) - offsets[:-1] + 1.0
        return cls(most, period * (most > 0))

    def unbeaten(self, columns: Columns, age: Shaped[np.ndarray, " series"]) -> Columns:
        """The peak's columns, with the best period so far for any other that has been seen."""
        sold = self.period > 0
        return columns | {
            name: np.where(sold & (periods <= age), self.period, periods)
            for name, periods in columns.items()
            if name.startswith("peak_period")
        }


def peak_of(
    outlook: Outlook, paths: Lifetimes, future: Future, best: Best, levels: Sequence[float]
) -> Columns:
    """`peak_period`, its intervals and `prob_peaked`."""
    age, calibration = np.asarray(outlook.origin.age, float), outlook.calibration
    # Only the paths know a stated end, volume or like.
    stated = np.isfinite(future.periods_left) | (outlook.narrowing > 0)
    share = np.where(stated, 1, calibration.path_share)[:, None]
    chances = share * paths.peaked + (1 - share) * peak_chances(outlook.peak(), age, paths.edges)
    chances[~future.selling] = 1
    passed = chances[:, :1] * (best.period == 0)[:, None]
    chances = (chances - passed) / np.maximum(1 - passed, 1e-9)
    limit = np.maximum(calibration.last_age * (1 if calibration.open_ended else _OUTLIVES), age + 1)
    columns = {}
    for suffix, p in quantile_columns(levels).items():
        later = age + _first_step(chances, paths.edges, p)
        later = np.where(later > limit, np.inf if calibration.open_ended else np.ceil(limit), later)
        later = np.minimum(later, age + future.periods_left)
        columns[f"peak_period{suffix}"] = np.where(p <= chances[:, 0], best.period, later)
    columns["prob_peaked"] = chances[:, 0]
    never = ~future.selling & (best.period == 0)
    return {name: np.where(never, np.nan, column) for name, column in columns.items()}


def peak_chances(
    output: PeakOutput, age: Shaped[np.ndarray, " series"], steps: Shaped[np.ndarray, " edge"]
) -> Float[np.ndarray, "series edge"]:
    """The chance that the best period has come by each step, from the networks' own hazard."""
    delay = np.log1p(steps / (age[:, None] + 1))
    exposure = sum(
        np.exp(output.hazard[:, i, None]) * np.clip(delay - edge, 0, span)
        for i, (edge, span) in enumerate(zip(DELAYS[:-1], np.diff(DELAYS), strict=True))
    )
    return 1 - expit(-output.peaked)[:, None] * np.exp(-exposure)


def _first_step(chances: np.ndarray, edges: np.ndarray, probability: float) -> np.ndarray:
    """At which each series' chance reaches the probability, rising evenly within a block."""
    after = np.clip((chances < probability).sum(1), 1, len(edges) - 1)
    low, high = (chances[np.arange(len(chances)), side] for side in (after - 1, after))
    share = np.clip((probability - low) / np.maximum(high - low, 1e-12), 1e-6, 1)
    return np.ceil(edges[after - 1] + share * np.diff(edges)[after - 1])


def with_disagreement(
    reasons: pd.Index, fitted: np.ndarray, learnt: Columns, pretrained: bool
) -> pd.Index:
    """Adds a sentence where the period that holds T* is far from the calibrated one."""
    gap = np.where(np.isinf(learnt["peak_period"]), np.nan, learnt["peak_period"]) - fitted
    far = abs(gap) > np.maximum(1, DISAGREEMENT * learnt["peak_period"])
    source = "The pretrained networks" if pretrained else "Earlier products"
    remark = f" {source} disagree with T*: they put the best period {{}}. Plan on peak_period."
    remarks = "", remark.format("earlier"), remark.format("later")
    codes, distinct = pd.factorize(reasons)
    choices = [reason + more for reason in distinct for more in remarks]
    return words(choices, codes * len(remarks) + far * (1 + (gap > 0)))
