"""A curve, a kind of error and a prior, as the least-squares problem that the engine solves.

With a normal prior on the coordinates and a Gamma(a, r) prior on 1/sigma^2, the posterior mode
minimises  (a - 1 + n/2)*log(2r + sse) + |L^-1 (theta - mean)|^2 / 2.  Guo et al. (2018) add a log
Jacobian. It is left out, because it moves the peak even on noise-free data with a true prior.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import jax.numpy as jnp

from jaxdiff.models.curves.curve import Curve, Theta
from jaxdiff.models.curves.tigo_ets import TigoEts
from jaxdiff.numerics.special import Scalar, exprel2, log1p_ratio


class Belief(NamedTuple):
    """One lane's prior."""

    mean: Theta
    whitening: tuple[Theta, ...]
    """Rows that turn theta - mean into independent standard normals."""
    smoothing: tuple[tuple[Scalar, Scalar], ...]
    """The mode and the weight a + b - 2 of the beta priors on alpha and beta/alpha."""


class Lane(NamedTuple):
    degrees: Scalar
    """2*(a - 1) + n."""
    offset: Scalar
    """2*r."""
    ceiling: Scalar
    """The upper bound of theta[0]."""
    anchor: tuple[Scalar, Scalar]
    """A period and its log sales. A start without a level is scaled to pass through it."""
    belief: Belief | None = None
    fixed: dict[str, Scalar] | None = None
    """Parameters by name; NaN leaves one free."""


def beta_penalty(x: Scalar, mode: Scalar, weight: Scalar) -> Scalar:
    """The signed root of twice the fall in a beta log density from its mode."""

    def gap(ratio: Scalar) -> Scalar:
        """(ratio - log1p(ratio))/ratio^2, without cancellation."""
        return exprel2(ratio * log1p_ratio(ratio)) * log1p_ratio(ratio) ** 2

    step = x - mode
    curvature = gap(step / mode) / mode + gap(-step / (1 - mode)) / (1 - mode)
    return step * jnp.sqrt(2 * curvature) * jnp.sqrt(weight)


@dataclass(frozen=True)
class Objective:
    curve: Curve
    errors: str

    def box(self, lane: Lane) -> tuple[Theta, Theta, Theta]:
        shape = self.curve.shape
        return (
            (-jnp.inf, *(c.lower for c in shape)),
            (lane.ceiling, *(c.upper for c in shape)),
            (8.0 if self.errors == "log" else 2.0, *(c.reach for c in shape)),
        )

    def noise(self, lane: Lane) -> tuple[Scalar, Scalar]:
        return lane.degrees, lane.offset

    def impose(self, theta: Theta, lane: Lane) -> Theta:
        """Put in the fixed parameters. The directions that they take away are left flat."""
        return self.curve.fix(theta, lane.fixed) if lane.fixed else theta

    def place(self, theta: Theta, lane: Lane) -> Theta:
        t, log_y = lane.anchor
        unit = self.curve.log_sales(self.curve.constants((0 * t, *theta[1:])), t)
        level = log_y - jnp.where(jnp.isfinite(unit), unit, 0)
        return self.impose((jnp.where(jnp.isnan(theta[0]), level, theta[0]), *theta[1:]), lane)

    def init(self, theta: Theta, lane: Lane) -> tuple[Any, Any]:
        theta = self.impose(theta, lane)
        if isinstance(self.curve, TigoEts):
            return self.curve.begin(theta)
        return self.curve.constants(theta), ()

    def expected(self, constants: Any, t: Scalar) -> Scalar:
        """A curve's value on the scale of the errors."""
        return (self.curve.log_sales if self.errors == "log" else self.curve.sales)(constants, t)

    def step(self, constants: Any, state: Any, t: Scalar, y: Scalar) -> tuple[Any, Scalar]:
        if isinstance(self.curve, TigoEts):
            return self.curve.smooth(constants, state, y)
        return state, y - self.expected(constants, t)

    def finish(self, theta: Theta, state: Any, length: Scalar, lane: Lane) -> Theta:
        """Smoothing is judged by the curve of its latest state, which stops it overshooting."""
        if lane.belief is None:
            return ()
        (mean, whitening, smoothing), theta = lane.belief, self.impose(theta, lane)
        if isinstance(self.curve, TigoEts):
            theta = self.curve.implied(theta, state, length)
        away = [x - centre for x, centre in zip(theta, mean, strict=False)]
        # The level's row comes first and spans all coordinates; each later row spans one fewer.
        normal = [
            sum(w * x for w, x in zip(row, away[i:], strict=True))
            for i, row in enumerate(whitening)
        ]
        rates = zip(theta[len(mean) :], smoothing, strict=True)
        return *normal, *(beta_penalty(x, *prior) for x, prior in rates)
