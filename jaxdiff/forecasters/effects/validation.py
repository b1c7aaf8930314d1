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
        errors, trends = np.full(self.actual.shape, np.nan), np.zeros((len(self.series), 2))
        for fold, pool in enumerate(pools):
            at = np.flatnonzero(self.folds == fold)
            fitted, baseline = fit_effects(design, pool, self.series.take(at), True)
            lift = np.exp(fitted.log_lift(np.arange(1, HORIZON + 1)[None]))
            small = self.small[at, None]
            levels = self._levels(baseline, small)
            forecast = np.maximum(np.exp(levels[:, 1:2]) - small, 0) * lift
            trends[at] = np.nan_to_num(np.diff(levels))
            errors[at] = np.log((np.maximum(self.actual[at], 0) + small) / (forecast + small))
        # A forecaster knows of life cycles, so what age and trend explain is no error of the lift.
        ages = np.log2(self.series.length).astype(int)
        known = np.column_stack([np.eye(ages.max(initial=0) + 1)[ages], trends])
        seen, errors = ~np.isnan(errors), np.nan_to_num(errors)
        ridge = np.diag(np.append(np.full(known.shape[1] - 2, 10.0), [0.1, 0.1]))
        grams = (known.T * seen.T[:, None]) @ known + ridge
        explained = known @ np.linalg.solve(grams, (errors.T @ known)[..., None])[..., 0].T
        return (np.abs(errors - explained) * seen).sum(1)

    def _levels(self, baseline: Slices, small: np.ndarray) -> Float[np.ndarray, "series 3"]:
        """In logs: a quicker mean than the best one, that one, and a slower one."""
        first = np.maximum(baseline.length - _LEVEL_PERIODS, 0)
        logs = np.log(np.maximum(actuals(baseline, first, _LEVEL_PERIODS), 0) + small)
        kept = (1 - self.smoothing) ** np.array([3, 1, 1 / 3])
        weights = kept ** -np.arange(_LEVEL_PERIODS)[:, None]
        with np.errstate(invalid="ignore"):
            return np.nan_to_num(logs) @ weights / (~np.isnan(logs) @ weights)


def gain(without: Float[np.ndarray, " origin"], errors: Float[np.ndarray, " origin"]) -> float:
    """The share of the error that is saved."""
    return round(float((without - errors).sum() / max(without.sum(), 1e-12)), 4) + 0.0
