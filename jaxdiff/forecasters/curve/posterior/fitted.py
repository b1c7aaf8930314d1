"""A curve's posterior as an estimate: its forecasts, and its columns of the fit table."""

import functools
from dataclasses import dataclass

import jax
import numpy as np
from jaxtyping import Float
from scipy.special import gammaincinv

from jaxdiff.engine import runtime
from jaxdiff.forecasters.base import Columns, Fitted, flags_where
from jaxdiff.forecasters.curve.fitted import FittedCurve
from jaxdiff.forecasters.curve.posterior.draws import PosteriorDraws, Sampler
from jaxdiff.forecasters.curve.posterior.predictive import PosteriorPredictive
from jaxdiff.forecasters.curve.solve import CurveFit
from jaxdiff.forecasters.distribution import order_statistics, quantile_columns
from jaxdiff.forecasters.draws import PATHS
from jaxdiff.forecasters.series import SeriesBatch
from jaxdiff.models.curves.curve import State, Theta
from jaxdiff.status import Flag, Status

VALUES_PER_SERIES = 8 * PATHS
"""About what the draws of one series cost in memory, against a period of sales."""
_SERIES_AT_ONCE = 64
_LEVEL = 90.0


@dataclass(frozen=True, eq=False)
class FittedPosterior(Fitted):
    mode: FittedCurve
    theta: Theta
    last_state: State
    sigma: Float[np.ndarray, "series draw"]
    """Like the leaves of `theta` and `last_state`. NaN where there is too little to know."""
    ess: Float[np.ndarray, " series"]

    @classmethod
    def of(cls, fit: CurveFit, mode: FittedCurve) -> "FittedPosterior":
        """Its seed is fixed, as a fit has none."""
        sampler, chosen = Sampler(fit, 0), np.flatnonzero(mode.known)
        parts = np.array_split(chosen, len(chosen) // _SERIES_AT_ONCE + 1)

        def spread(*each: np.ndarray) -> np.ndarray:
            values = np.full((len(mode.known), *each[0].shape[1:]), np.nan)
            values[chosen] = np.concatenate(each)
            return values

        drawn: PosteriorDraws = jax.tree.map(
            spread, *runtime.parallel(lambda part: sampler.draw(part, PATHS), parts)
        )
        _, theta, state, sse = drawn.curves
        sigma = np.sqrt((sse + fit.inputs.offset[:, None]) / (2 * _gammas(fit.inputs.dof / 2 + 1)))
        each, (flat, flat_state) = (
            np.arange(len(sse)).repeat(PATHS),
            jax.tree.map(np.ravel, (theta, state)),
        )
        next_sales, _ = mode.project_curves(each, flat, flat_state, 1)
        order = next_sales.reshape(sse.shape).argsort(1, kind="stable")
        theta, state, sigma = jax.tree.map(
            lambda x: np.take_along_axis(x, order, 1), (theta, state, sigma)
        )
        return cls(
            mode,
            theta,
            state,
            sigma,
            drawn.ess,
            status=np.where(mode.known, Status.OK, Status.TOO_SHORT),
            flags=mode.flags | flags_where({Flag.POOR_MIXING: drawn.converged == 0}),
            model=mode.model,
        )

    def distribution(self, h: int) -> PosteriorPredictive:
        return PosteriorPredictive(self.mode, self.theta, self.last_state, self.sigma, h)

    def fitted_values(self, series: SeriesBatch) -> Float[np.ndarray, " value"]:
        return self.mode.fitted_values(series)

    def describe(self) -> Columns:
        return dict(self._described)

    @functools.cached_property
    def _described(self) -> Columns:
        """The mode's columns, with the posterior's medians, standard deviations and intervals."""
        mode, columns = self.mode, {}
        each = np.arange(len(mode.known)).repeat(PATHS)
        curves = jax.tree.map(np.ravel, (self.theta, self.last_state))
        flat = mode.life_cycles(each, *curves)
        drawn = {name: x.reshape(-1, PATHS) for name, x in flat.items()} | {"sigma": self.sigma}
        if mode.curve.smoothing_priors:
            drawn["market_total"] = mode.sold[:, None] + drawn["market_remaining"]
        for name, at_mode in mode.describe().items():
            figure = name.removesuffix("_se")
            if figure not in drawn:
                columns[name] = at_mode
                continue
            values = np.where(mode.known[:, None], drawn[figure], np.nan)
            if figure == name:
                columns[name] = order_statistics(values, {"": 0.5})[""]
                continue
            free = np.isnan((mode.inputs.fixed or {}).get(figure, np.nan))
            with np.errstate(all="ignore"):
                columns[name] = np.where(free, values.std(1), np.nan)
            bounds = order_statistics(values, quantile_columns([_LEVEL]))
            columns |= {figure + suffix: x for suffix, x in bounds.items() if suffix}
        return columns | {"ess": self.ess}


def _gammas(shape: Float[np.ndarray, " series"]) -> Float[np.ndarray, "series draw"]:
    """Gamma draws of rate 1, one in each of `PATHS` equally likely ranges."""
    distinct, place = np.unique(shape, return_inverse=True)
    chances = (np.random.RandomState(2).permutation(PATHS) + 0.5) / PATHS
    return gammaincinv(distinct[:, None], chances)[place]
