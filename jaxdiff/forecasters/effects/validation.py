"""How well a lift forecasts: the error of a smoothed baseline times the lift, on later periods."""

from dataclasses import dataclass

import numpy as np
from jaxtyping import Float, Int

from jaxdiff.engine.tiles import Slices
from jaxdiff.forecasters.effects.design import Design
from jaxdiff.forecasters.effects.fitted import fit_effects
from jaxdiff.forecasters.effects.pooling import Pool
from jaxdiff.forecasters.origins import actuals, every_origin
from jaxdiff.forecasters.series import SeriesBatch

N_FOLDS = 3
HORIZON = 8
MAX_ORIGINS = 2000
MAX_PERIODS = 120_000
"""In all the origins' pasts."""
_LEVEL_PERIODS = 24


@dataclass(frozen=True, eq=False)
class Origins:
    series: SeriesBatch
    folds: Int[np.ndarray, " origin"]
    actual: Float[np.ndarray, "origin step"]
    small: Float[np.ndarray, " origin"]
    """A small sale, which is added before logs are taken."""
    smoothing: float

    @classmethod
    def of(
        cls, history: SeriesBatch, folds: Int[np.ndarray, " series"], smoothing: float
    ) -> "Origins":
        last = history.stats.last_sale.astype(np.int64) - 1
        chosen, cutoffs = every_origin(np.ones_like(last), last)
        order = np.random.default_rng(0).permutation(len(chosen))[:MAX_ORIGINS]
        count = max(int(np.searchsorted(np.cumsum(cutoffs[order]), MAX_PERIODS)), 200)
        chosen, cutoffs = chosen[order[:count]], cutoffs[order[:count]]
        actual = actuals(history.data.take(chosen), cutoffs, HORIZON)
        typical = history.stats.total / np.maximum(history.stats.positives, 1)
        small = np.maximum(typical[chosen] / 20, 1e-300)
        return cls(history.cut(chosen, cutoffs), folds[chosen], actual, small, smoothing)

    def errors(self, design: Design, pools: list[Pool]) -> Float[np.ndarray, " origin"]:
        """The summed absolute errors of the logs. Pool k was learnt without the fold k."""
        errors = np.full(self.actual.shape, np.nan)
        for fold, pool in enumerate(pools):
            at = np.flatnonzero(self.folds == fold)
            fitted, baseline = fit_effects(design, pool, self.series.take(at), True)
            lift = np.exp(fitted.log_lift(np.arange(1, HORIZON + 1)[None]))
            small = self.small[at, None]
            forecast = self._level(baseline, small) * lift
            errors[at] = np.log((np.maximum(self.actual[at], 0) + small) / (forecast + small))
        # The baseline knows no life cycle, so the mean error at each age and step is forgiven.
        seen, ages = ~np.isnan(errors), np.log2(self.series.length).astype(int)
        cells, errors = ages[:, None] * HORIZON + np.arange(HORIZON), np.nan_to_num(errors)
        counts = np.bincount(cells.ravel(), seen.ravel())
        bias = np.bincount(cells.ravel(), errors.ravel()) / (counts + 10)
        return (np.abs(errors - bias[cells]) * seen).sum(1)

    def _level(self, baseline: Slices, small: np.ndarray) -> Float[np.ndarray, "series 1"]:
        first = np.maximum(baseline.length - _LEVEL_PERIODS, 0)
        logs = np.log(np.maximum(actuals(baseline, first, _LEVEL_PERIODS), 0) + small)
        weights = (1 - self.smoothing) ** -np.arange(_LEVEL_PERIODS) * ~np.isnan(logs)
        with np.errstate(invalid="ignore"):
            level = np.nansum(weights * logs, 1) / weights.sum(1)
        return np.maximum(np.exp(level)[:, None] - small, 0)


def gain(without: Float[np.ndarray, " origin"], errors: Float[np.ndarray, " origin"]) -> float:
    """The share of the error that is saved."""
    return round(float((without - errors).sum() / max(without.sum(), 1e-12)), 4)
