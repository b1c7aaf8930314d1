"""A curve, a kind of error and a prior, as the least-squares problem that the engine solves.

With a normal prior on the coordinates and a Gamma(a, r) prior on 1/sigma^2, the posterior mode
minimises  (a - 1 + n/2)*log(2r + sse) + |L^-1 (theta - mean)|^2 / 2.  Guo et al. (2018) add a log
Jacobian. It is left out, because it moves the peak even on noise-free data with a true prior.
"""

import functools
from dataclasses import dataclass
from typing import NamedTuple

import jax.numpy as jnp

from jaxdiff.models.curves.curve import Constants, Curve, State, Theta
from jaxdiff.numerics.special import Scalar, exprel2, log1p_ratio


class CoordinatePrior(NamedTuple):
    """One series' prior."""

    mean: Theta
    whitening: tuple[Theta, ...]
    """Rows that turn theta - mean into independent standard normals."""
    smoothing: tuple[tuple[Scalar, Scalar], ...]
    """The mode and the weight a + b - 2 of the beta priors on alpha and beta/alpha."""
    betas: tuple[tuple[Scalar, Scalar], ...] = ()
    """The mean and the inverse standard deviation of each driver's coefficient."""


class FitInputs(NamedTuple):
    """What the objective needs to know of one series, besides its sales."""

    dof: Scalar
    """2*(a - 1) + n."""
    offset: Scalar
    """2*r."""
    ceiling: Scalar
    """The upper bound of theta[0]."""
    anchor: tuple[Scalar, ...]
    """A period and its log sales. A start without a level is scaled to pass through it.

    Empty where every start has a level.
    """
    prior: CoordinatePrior | None = None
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

    def bounds(self, inputs: FitInputs) -> tuple[Theta, Theta, Theta]:
        shape = self.curve.shape
        return (
            (-jnp.inf, *(c.lower for c in shape)),
            (inputs.ceiling, *(c.upper for c in shape)),
            (8.0 if self.errors == "log" else 2.0, *(c.reach for c in shape)),
        )

    def noise(self, inputs: FitInputs) -> tuple[Scalar, Scalar]:
        return inputs.dof, inputs.offset

    def apply_fixed(self, theta: Theta, inputs: FitInputs) -> Theta:
        """Put in the fixed parameters. The directions that they take away are left flat."""
        if not inputs.fixed:
            return theta
        # The way through the parameters may lose a derivative, as that of Bass at q = 0.
        is_free = functools.reduce(jnp.logical_and, map(jnp.isnan, inputs.fixed.values()))
        fixed = self.curve.fix(theta, inputs.fixed)
        return tuple(jnp.where(is_free, *pair) for pair in zip(theta, fixed, strict=True))

    def complete_start(self, theta: Theta, inputs: FitInputs) -> Theta:
        if not inputs.anchor:
            return self.apply_fixed(theta, inputs)
        t, log_y = inputs.anchor
        unit = self.curve.log_sales(self.curve.constants((0 * t, *theta[1:])), t)
        level = log_y - jnp.where(jnp.isfinite(unit), unit, 0)
        return self.apply_fixed(
            (jnp.where(jnp.isnan(theta[0]), level, theta[0]), *theta[1:]), inputs
        )

    def init(self, theta: Theta, inputs: FitInputs) -> tuple[Constants, State]:
        return self.curve.state_at_launch(self.apply_fixed(theta, inputs))

    def step(
        self, constants: Constants, state: State, t: Scalar, y: Scalar, *x: Scalar
    ) -> tuple[State, Scalar]:
        return self.curve.one_step_error(constants, state, t, y, self.errors, *x)

    def finish(self, theta: Theta, state: State, length: Scalar, inputs: FitInputs) -> Theta:
        """Smoothing is judged by the curve of its latest state, which stops it overshooting."""
        if inputs.prior is None:
            return ()
        (mean, whitening, smoothing, betas), theta = inputs.prior, self.apply_fixed(theta, inputs)
        theta = self.curve.implied_curve(theta, state, length)
        away = [x - centre for x, centre in zip(theta, mean, strict=False)]
        # The level's row comes first and spans all coordinates; each later row spans one fewer.
        normal = [
            sum(w * x for w, x in zip(row, away[i:], strict=True))
            for i, row in enumerate(whitening)
        ]
        rest = theta[len(mean) :]
        rates = zip(rest[: len(smoothing)], smoothing, strict=True)
        coefficients = zip(rest[len(smoothing) :], betas, strict=True)
        return (
            *normal,
            *(beta_penalty(x, *prior) for x, prior in rates),
            *((x - centre) * weight for x, (centre, weight) in coefficients),
        )
