"""The posterior density of a curve's coordinates, with the noise integrated out.

With a Gamma(a, r) prior on 1/sigma^2, it is -(a + n/2)*log(2r + sse), plus the log prior.

Before the peak, the market and the shape can trade off along a thin, bent ridge. So the first
coordinate here is the log sales in a period that was seen, which the sales pin down whatever the
shape. That only shears the space, and needs no Jacobian.
"""

from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp

from jaxdiff.models.curves.curve import State, Theta
from jaxdiff.models.objective import FitInputs, Objective
from jaxdiff.models.observations import Periods
from jaxdiff.numerics.special import Scalar, log

FIXED_SD = 0.3
"""A fixed parameter leaves a direction along which the curve is the same. It gets this spread, so
that chains do not run off along it."""


class PosteriorInputs(NamedTuple):
    fit: FitInputs
    period: Scalar
    """Whose log sales are the first coordinate. With 0, that is the curve's own."""
    lowest: Scalar
    """Of the first coordinate."""


class Evaluated(NamedTuple):
    log_density: Scalar
    theta: Theta
    """The curve's own coordinates, with the fixed parameters put in."""
    state: State
    sse: Scalar


@dataclass(frozen=True)
class Posterior:
    objective: Objective

    def __call__(self, series: Periods, task: tuple[PosteriorInputs, Theta]) -> Evaluated:
        (inputs, x), objective = task, self.objective
        given = (x[0] - self.shear(x[1:], inputs.period), *x[1:])
        theta, fit = objective.apply_fixed(given, inputs.fit), inputs.fit._replace(fixed=None)
        constants, first = objective.init(theta, fit)

        def add(
            carry: tuple[State, Scalar], t: Scalar, y: Scalar, *drivers: Scalar
        ) -> tuple[State, Scalar]:
            moved, error = objective.step(constants, carry[0], t, y, *drivers)
            state = jax.tree.map(lambda *s: jnp.where(t <= series.length, *s), moved, carry[0])
            return state, carry[1] + jnp.where(jnp.isnan(y), 0, error**2)

        state, sse = series.fold(add, (first, 0 * x[0]))
        penalties = objective.finish(theta, state, series.length, fit)
        if inputs.fit.fixed:
            penalties += tuple((a - b) / FIXED_SD for a, b in zip(given, theta, strict=True))
        value = -(fit.dof / 2 + 1) * log(fit.offset + sse) - sum(z**2 for z in penalties) / 2
        inside = (x[0] >= inputs.lowest) & ~jnp.isnan(value)
        for coordinate, at in zip(objective.curve.shape, x[1:], strict=True):
            inside &= (coordinate.lower <= at) & (at <= coordinate.upper)
        return Evaluated(jnp.where(inside, value, -jnp.inf), theta, state, sse)

    def log_density(self, series: Periods, inputs: PosteriorInputs, x: Theta) -> Scalar:
        return self(series, (inputs, x)).log_density

    def shear(self, shape: Theta, period: Scalar) -> Scalar:
        """The period's log sales at a level of 0."""
        curve = self.objective.curve
        unit = curve.log_sales(curve.constants((0 * shape[0], *shape)), jnp.maximum(period, 1))
        return jnp.where((period > 0) & jnp.isfinite(unit), unit, 0)
