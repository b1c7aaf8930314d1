"""Any curve with drivers x(t), and a coefficient beta for each.

    lift    log sales = the curve's log sales + sum of beta*x(t)
    pace    sales = m*(F(X(t)) - F(X(t-1))), with X(t) = X(t-1) + 1 + sum of beta*x(t)

`pace` with Bass is the generalised Bass model (Bass, Krishnan and Jain 1994).
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array
from jaxtyping import Float

from jaxdiff.models.curves.curve import (
    Constants,
    Coordinate,
    Curve,
    Outline,
    Start,
    State,
    Theta,
    given_or,
)
from jaxdiff.numerics.linalg import dot
from jaxdiff.numerics.special import Scalar, exp, log

BETA_SD = 1.5
"""Of the weak prior, for a driver whose largest size is 1."""
MAX_LOG_LIFT = 5.0
"""Of a planned period: a driver far beyond what was seen goes no further."""
SLOWEST_PACE = 0.1
"""Below this, a period's step of X bends towards 0 and never reaches it."""
_MAX_BETA = 50.0


def beta_name(driver: str) -> str:
    return f"beta_{driver}"


class Multipliers(NamedTuple):
    """What the drivers do to one period. One of the two is 1."""

    lift: Scalar
    pace: Scalar


@dataclass(frozen=True)
class Driven(Curve):
    """Its coordinates are the curve's and then the betas. Its state starts with X(t).

    A method that is given no drivers describes the curve without them.
    """

    curve: Curve
    effect: str
    drivers: tuple[str, ...]

    def __post_init__(self) -> None:
        curve, names = self.curve, tuple(map(beta_name, self.drivers))
        betas = (Coordinate(name, -_MAX_BETA, _MAX_BETA, 0.0, BETA_SD, reach=1) for name in names)
        shared = "name", "level", "errors", "peaks", "sells_at_rate", "smoothing_priors"
        declared: dict[str, Any] = {name: getattr(curve, name) for name in shared}
        declared |= {
            "shape": (*curve.shape, *betas),
            "parameters": (*curve.parameters, *names),
            "betas": names,
        }
        for name, value in declared.items():
            object.__setattr__(self, name, value)

    def split(self, theta: Theta) -> tuple[Theta, Theta]:
        """The curve's coordinates, and the betas."""
        size = len(self.curve.coordinates)
        return theta[:size], theta[size:]

    @property
    def without_smoothing(self) -> Curve:
        return self.curve.without_smoothing

    def params(self, theta: Theta) -> dict[str, Scalar]:
        own, betas = self.split(theta)
        return self.curve.params(own) | dict(zip(map(beta_name, self.drivers), betas, strict=True))

    def coords(self, params: Mapping[str, Scalar]) -> Theta:
        own = self.curve.coords({name: params[name] for name in self.curve.parameters})
        return *own, *(params[beta_name(driver)] for driver in self.drivers)

    def fix(self, theta: Theta, fixed: Mapping[str, Scalar]) -> Theta:
        own, betas = self.split(theta)
        if stated := {name: x for name, x in fixed.items() if name in self.curve.parameters}:
            own = self.curve.fix(own, stated)
        named = zip(map(beta_name, self.drivers), betas, strict=True)
        return *own, *(given_or(fixed, name, beta) for name, beta in named)

    def starts(self, outline: Outline) -> list[Start]:
        """Without the betas."""
        return list(self.curve.starts(outline))

    def constants(self, theta: Theta) -> Constants:
        return self.curve.constants(self.split(theta)[0])

    def log_sales(self, constants: Constants, t: Scalar) -> Scalar:
        return self.curve.log_sales(constants, t)

    def log_rate(self, theta: Theta, t: Scalar) -> Scalar:
        return self.curve.log_rate(self.split(theta)[0], t)

    def log_survival(self, theta: Theta, t: Scalar) -> Scalar:
        return self.curve.log_survival(self.split(theta)[0], t)

    def log_market(self, theta: Theta) -> Scalar:
        return self.curve.log_market(self.split(theta)[0])

    def peak_time(self, theta: Theta) -> Scalar:
        return self.curve.peak_time(self.split(theta)[0])

    def rises(self, theta: Theta) -> Scalar:
        return self.curve.rises(self.split(theta)[0])

    def return_time(self, theta: Theta) -> Scalar:
        return self.curve.return_time(self.split(theta)[0])

    def extras(self, theta: Theta) -> dict[str, Scalar]:
        return self.curve.extras(self.split(theta)[0])

    def multipliers(self, betas: Theta, x: tuple[Scalar, ...]) -> Multipliers:
        push = dot(betas, x)
        if self.effect == "lift":
            return Multipliers(jnp.exp(jnp.clip(push, -MAX_LOG_LIFT, MAX_LOG_LIFT)), 1 + 0 * push)
        return Multipliers(1 + 0 * push, jnp.minimum(_pace(push), math.exp(MAX_LOG_LIFT)))

    def state_at_launch(self, theta: Theta) -> tuple[Constants, State]:
        own, betas = self.split(theta)
        constants, state = self.curve.state_at_launch(own)
        return (own if self.effect == "pace" else constants, betas), (0 * theta[0], *state)

    def one_step_error(
        self, constants: Constants, state: State, t: Scalar, y: Scalar, errors: str, *x: Scalar
    ) -> tuple[State, Scalar]:
        (own, betas), clock, curve = constants, state[0], self.curve
        push = dot(betas, x)
        if self.effect == "pace":
            now = clock + _pace(push)
            moved, error = curve.paced_error(own, state[1:], clock, now, y, errors)
            return (now, *moved), error
        if errors == "log":
            moved, error = curve.one_step_error(own, state[1:], t, y - push, errors)
        else:
            moved, error = curve.one_step_error(own, state[1:], t, y / exp(push), errors)
            error *= exp(push)
        return (t + 0 * clock, *moved), error

    def implied_curve(self, theta: Theta, state: State, t: Scalar) -> Theta:
        own, betas = self.split(theta)
        return *self.curve.implied_curve(own, state[1:], state[0]), *betas

    def steps_under(
        self, theta: Theta, state: State, x: Float[Array, "step driver"], errors: str
    ) -> tuple[Float[Array, " step"], Float[Array, " step"] | None]:
        """`steps_ahead`, with these drivers."""
        own, betas = self.split(theta)
        lift, pace = self.multipliers(betas, tuple(x.T))
        if self.effect == "pace":
            times = state[0] + jnp.concatenate([jnp.zeros(1), jnp.cumsum(pace)])
            return self.curve.paced_steps_ahead(own, state[1:], times, errors)
        medians, response = self.curve.steps_ahead(own, state[1:], state[0], len(x), errors)
        return medians + log(lift) if errors == "log" else medians * lift, response


def _pace(push: Scalar) -> Scalar:
    """1 + push. Below the floor, a hyperbola with the same value and slope takes over."""
    pace = 1 + push
    slow = SLOWEST_PACE**2 / (2 * SLOWEST_PACE - jnp.minimum(pace, SLOWEST_PACE))
    return jnp.where(pace > SLOWEST_PACE, pace, slow)
