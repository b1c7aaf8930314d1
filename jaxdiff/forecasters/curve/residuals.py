"""Whether what a fit leaves looks like even noise."""

from dataclasses import dataclass

import jax.numpy as jnp
import numpy as np
from jaxtyping import Bool

from jaxdiff.engine.tiles import Slices, map_lanes
from jaxdiff.models.curves.curve import State, Theta
from jaxdiff.models.objective import Objective
from jaxdiff.models.observations import Periods
from jaxdiff.numerics.fusion import computed_once
from jaxdiff.numerics.special import Scalar

MAX_TREND_SCORE, MAX_KURTOSIS_SCORE = 3.3, 4.3
"""In standard errors. Normal errors pass each test about 998 times in 1,000."""


def has_even_errors(
    objective: Objective, theta: Theta, data: Slices
) -> Bool[np.ndarray, " series"]:
    """Their variance has no trend (Breusch and Pagan 1979), and their tails are not heavy."""
    trend, kurtosis = map_lanes(_Scores(objective), theta, data)
    return (abs(trend) < MAX_TREND_SCORE) & (kurtosis < MAX_KURTOSIS_SCORE)


@dataclass(frozen=True)
class _Scores:
    objective: Objective

    def __call__(self, series: Periods, theta: Theta) -> tuple[Scalar, Scalar]:
        constants, first = self.objective.curve.state_at_launch(theta)

        def add(
            carry: tuple[State, tuple[Scalar, ...]], t: Scalar, y: Scalar, *x: Scalar
        ) -> tuple[State, tuple[Scalar, ...]]:
            state, error = self.objective.step(constants, carry[0], t, y, *x)
            seen = jnp.where(jnp.isnan(y), 0.0, 1.0)
            square = computed_once(jnp.where(jnp.isnan(y), 0, error**2))
            terms = seen, t * seen, t * t * seen, square, t * square, square**2
            return state, tuple(map(jnp.add, carry[1], terms))

        n, t, tt, sse, t_square, fourth = series.fold(add, (first, (0 * series.length,) * 6))[1]
        trend = (n * t_square / sse - t) / jnp.sqrt(2 * (tt - t * t / n))
        return trend, (n * fourth / sse**2 - 3) * jnp.sqrt(n / 24)
