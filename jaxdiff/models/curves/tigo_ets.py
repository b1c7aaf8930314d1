"""Tilted-Gompertz exponential smoothing (Guo, Lichtendahl and Grushka-Cockayne 2018).

The state is the log level l and the log growth b. With g = phi*b + log(tau) and e = log y - l - g,
the next state is (l + g + alpha*e, g + beta*e). With alpha = beta = 0 it traces `tigo`.

The parameters that are reported are those of the curve at launch. The peak, the skew and the
remaining market come from the latest state.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Float

from jaxdiff.models.curves.curve import (
    Constants,
    Coordinate,
    Curve,
    Outline,
    PerSeries,
    Start,
    State,
    Theta,
    given_or,
)
from jaxdiff.models.curves.tigo import Tigo
from jaxdiff.numerics.fusion import computed_once
from jaxdiff.numerics.special import Scalar, exp, exprel, exprel2, log, log1p_ratio

_EDGE = 1e-6
_JOINT = 1e-3


class Recursion(NamedTuple):
    phi: Scalar
    log_tau: Scalar
    alpha: Scalar
    beta: Scalar


class TigoEts(Tigo):
    """The curve's four coordinates give the first state; two more give 0 <= beta <= alpha <= 1."""

    name = "tigo-ets"
    errors = ("log",)
    parameters = (*Tigo.parameters, "alpha", "beta")
    shape = (
        *Tigo.shape,
        Coordinate("alpha", _EDGE, 1 - _EDGE, 0.4, 0.2, edges=(True, True), reach=0.4),
        Coordinate("beta_over_alpha", _EDGE, 1 - _EDGE, 0.05, 0.1, edges=(True, True), reach=0.3),
    )
    smoothing_priors = ((2.6, 3.4), (1.3, 10.7))
    """Their modes are 0.4 for alpha, and 0.03 for beta/alpha."""

    @property
    def without_smoothing(self) -> Curve:
        return Tigo()

    def params(self, theta: Theta) -> dict[str, Scalar]:
        return super().params(theta) | {"alpha": theta[4], "beta": theta[4] * theta[5]}

    def coords(self, params: Mapping[str, Scalar]) -> Theta:
        alpha = jnp.maximum(jnp.maximum(params["alpha"], params["beta"]), _EDGE)
        return *super().coords(params), alpha, params["beta"] / alpha

    def fix(self, theta: Theta, fixed: Mapping[str, Scalar]) -> Theta:
        alpha = given_or(fixed, "alpha", jnp.maximum(theta[4], given_or(fixed, "beta", 0.0)))
        alpha = jnp.where(alpha == 0, _EDGE, alpha)
        return *super().fix(theta, fixed), alpha, given_or(fixed, "beta", alpha * theta[5]) / alpha

    def starts(self, outline: Outline) -> list[Start]:
        bell, right, left, best, early, late, first, last = super().starts(outline)
        smoothed = [
            (*bell, 0.3, 0.03),
            (*right, 0.7, 0.1),
            (*left, 0.5, 0.01),
            (*early, 0.3, 0.01),
        ]
        # The likelihood often has other optima: with no smoothing, with a little, or with beta
        # near alpha and a growth that dies away within a few periods.
        unsmoothed = [(*shape, _EDGE, _EDGE) for shape in (bell, left, best, late)]
        lightly = [(*shape, 0.15, 0.02) for shape in (left, best, late, last)]
        return [
            *smoothed,
            *unsmoothed,
            *lightly,
            (*early, 0.95, 0.9),
            (*first, 0.5, 0.7),
            (*bell, 0.1, 0.9),
        ]

    def state_at_launch(self, theta: Theta) -> tuple[Recursion, State]:
        """The recursion and the state at launch."""
        height, skew, pace, centre = self.constants(theta)
        lam, kappa = skew * pace, pace * pace
        slope = pace * centre * exprel(skew * centre)
        level = height - centre * centre * exprel2(skew * centre)
        recursion = Recursion(exp(-lam), -kappa * exprel(-lam), theta[4], theta[4] * theta[5])
        return recursion, (level, slope * exprel(lam) + kappa * exprel2(lam))

    def smooth(self, recursion: Recursion, state: State, log_y: Scalar) -> tuple[State, Scalar]:
        """The next state and the one-step error, which is 0 for a missing period."""
        growth = recursion.phi * state[1] + recursion.log_tau
        expected = state[0] + growth
        error = jnp.where(jnp.isnan(log_y), 0, log_y - expected)
        return (expected + recursion.alpha * error, growth + recursion.beta * error), error

    def one_step_error(
        self, constants: Constants, state: State, t: Scalar, y: Scalar, errors: str
    ) -> tuple[State, Scalar]:
        return self.smooth(Recursion(*constants), state, y)

    def paced_error(
        self, theta: Theta, state: State, start: Scalar, end: Scalar, y: Scalar, errors: str
    ) -> tuple[State, Scalar]:
        recursion, pace = self.state_at_launch(theta)[0], end - start
        return self.smooth(recursion, self._moved(theta, state, pace - 1), y - log(pace))

    def _moved(self, theta: Theta, state: State, time: Scalar) -> State:
        """The state so much later on its own curve, whose slope g follows g' = -lam*g - kappa."""
        _, skew, pace, _ = self.constants(theta)
        lam, kappa = skew * pace, pace * pace
        slope = (state[1] - kappa * exprel2(lam)) / exprel(lam)
        first, second = time * exprel(-lam * time), time * time * exprel2(-lam * time)
        level = state[0] + slope * first - kappa * second
        return level, state[1] - (lam * slope + kappa) * first * exprel(lam)

    def implied_curve(self, theta: Theta, state: State, t: Scalar) -> Theta:
        """The curve through the state at time t.

        Smoothing can carry the state off every life cycle, where 1 + lambda*g0/kappa <= 0. A smooth
        floor then gives the nearest one.
        """
        _, skew, pace, _ = self.constants(theta)
        lam = skew * pace
        slope = (state[1] - pace * pace * exprel2(lam)) / (exprel(lam) * pace)
        bend = 1 + skew * slope
        exact = bend > 0.5
        near = slope * log1p_ratio(jnp.where(exact, skew * slope, 0))
        # Equal to bend above the joint; below it, a hyperbola with the same value and slope.
        floored = jnp.where(
            bend > _JOINT, bend, _JOINT**2 / (2 * _JOINT - jnp.minimum(bend, _JOINT))
        )
        ahead = jnp.where(exact, near, log(floored) / jnp.where(exact, 1, skew))
        ahead = computed_once(ahead)
        height = state[0] + ahead * ahead * exprel2(skew * ahead)
        return height, skew, theta[2], ahead + t * pace, *theta[4:]

    def project(
        self,
        recursion: Recursion,
        state: State,
        steps: int,
        move: Callable[[State, Array], State] = lambda state, step: state,
    ) -> tuple[Array, Array]:
        """The log medians of the next steps, and the impulse response 0, 1, 2, ... steps later.

        Growth is capped at max(b, 0). That changes nothing on a life cycle, and off one it keeps
        the median from exploding. `move` may shift the state before each step.
        """
        phi, log_tau, alpha, beta = recursion
        cap = jnp.maximum(state[1], 0)

        def advance(carry: tuple[Scalar, ...], step: Array) -> tuple[State, State]:
            (level, growth), (damped, response) = move(carry[:2], step), carry[2:]
            growth = jnp.clip(phi * growth + log_tau, -1e50, cap)
            damped = jnp.minimum(phi * (1 + damped), 1e50)
            return (level + growth, growth, damped, alpha + beta * damped), (
                level + growth,
                response,
            )

        return lax.scan(advance, (*state, 0 * cap, 0 * cap + 1), jnp.arange(steps))[1]

    def steps_ahead(
        self, theta: Theta, state: State, age: Scalar, steps: int, errors: str
    ) -> tuple[Float[Array, " step"], Float[Array, " step"]]:
        return self.project(self.state_at_launch(theta)[0], state, steps)

    def paced_steps_ahead(
        self, theta: Theta, state: State, times: Float[Array, " edge"], errors: str
    ) -> tuple[Float[Array, " step"], Float[Array, " step"]]:
        """Errors carry on as they do at the usual pace."""
        recursion, paces = self.state_at_launch(theta)[0], jnp.diff(times)
        cap = jnp.maximum(state[1], 0)

        def move(state: State, step: Array) -> State:
            time = paces[step] - 1
            level, growth = self._moved(theta, state, time)
            return jnp.where(time > 0, jnp.minimum(level, state[0] + time * cap), level), growth

        logs, response = self.project(recursion, state, len(paces), move)
        return logs + log(paces), response

    def carried_errors(
        self, params: Mapping[str, PerSeries], errors: Float[np.ndarray, "series period"]
    ) -> Float[np.ndarray, "series period"]:
        """The recursion is linear in its state, so the departures follow it without log(tau)."""
        phi, alpha, beta = np.exp(-params["lam"]), params["alpha"], params["beta"]
        carried = np.empty_like(errors)
        level = growth = np.zeros(len(errors))
        for t, error in enumerate(errors.T):
            carried[:, t] = level + phi * growth
            level, growth = carried[:, t] + alpha * error, phi * growth + beta * error
        return carried

    def extras(self, theta: Theta) -> dict[str, Scalar]:
        recursion, _ = self.state_at_launch(theta)
        smoothing = {"phi": recursion.phi, "tau": jnp.exp(recursion.log_tau)}
        return super().extras(theta) | smoothing
