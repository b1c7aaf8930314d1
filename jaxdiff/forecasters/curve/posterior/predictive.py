"""The posterior predictive: each path takes one draw of the curve and of its noise."""

from dataclasses import dataclass, replace

import jax
import numpy as np
from jaxtyping import Float, Int

from jaxdiff.forecasters.curve.fitted import FittedCurve
from jaxdiff.forecasters.distribution import (
    ForecastDistribution,
    Forecasts,
    ForecastSpec,
    Positions,
    capped_exp,
)
from jaxdiff.forecasters.draws import Draws
from jaxdiff.models.curves.curve import State, Theta

_Paths = Float[np.ndarray, "chosen step draw"]


@dataclass(frozen=True, eq=False)
class PosteriorPredictive(ForecastDistribution):
    mode: FittedCurve
    theta: Theta
    state: State
    sigma: Float[np.ndarray, "series draw"]
    """Like the leaves of `theta` and `state`. The draws are in order of their next sales, so that
    products whose paths move together take like ones."""
    h: int
    jointly: bool = True
    """False gives each period its own distribution, but no true paths."""

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.sigma), self.h

    def simulate(self, chosen: Positions, draws: Draws) -> _Paths:
        at = chosen[:, None], (draws.uniform * self.sigma.shape[1]).astype(int)
        location, response = self._project(*np.broadcast_arrays(*at))
        noise = draws.innovations
        if not self.jointly:
            # One normal for all steps keeps the bounds from jittering along the horizon.
            noise = noise[:, :1] * (1 if response is None else np.sqrt((response**2).cumsum(1)))
        elif response is not None:
            noise = np.zeros(location.shape)
            for lag in range(self.h):
                noise[:, lag:] += response[:, lag, None] * draws.innovations[:, : self.h - lag]
        values = np.where(self.mode.known[chosen, None, None], location, np.nan)
        values += self.sigma[at][:, None] * noise
        return capped_exp(values) if self.mode.errors == "log" else np.maximum(values, 0)

    def by_period(self, spec: ForecastSpec) -> Forecasts:
        return replace(self, jointly=False)._from_paths(spec)

    def _project(
        self, series: Int[np.ndarray, "chosen draw"], draw: Int[np.ndarray, "chosen draw"]
    ) -> tuple[_Paths, _Paths | None]:
        theta, state = jax.tree.map(lambda x: x[series, draw].ravel(), (self.theta, self.state))
        projected = self.mode.project_curves(series.ravel(), theta, state, self.h)
        location, response = jax.tree.map(lambda x: x.reshape(*draw.shape, self.h).mT, projected)
        return location, response
