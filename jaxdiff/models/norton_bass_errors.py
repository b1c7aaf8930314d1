"""How a fitted chain's errors behave, and how unsure they leave its coordinates.

The fit is plain least squares, but a generation that has died out does not miss by as much as one
at its peak, and a miss lasts. So an error is sigma*(S + floor)^power times a standard AR(1) series
of its generation's own, and the covariance is the sandwich (J'J)^-1 J' Var(errors) J (J'J)^-1.
"""

from dataclasses import dataclass
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxdiff.models.norton_bass import Chain, NortonBass, put_at
from jaxdiff.numerics.fusion import computed_once
from jaxdiff.numerics.linalg import at_index, solve_lanes
from jaxdiff.numerics.special import Scalar, log

FLOORS = np.array([0.002, 0.01, 0.05, 0.25])
"""As shares of the chain's highest level. Each is tried with the powers 1/2 and 1, beside 0."""
MAX_AUTOCORRELATION = 0.999
DOF_BOUNDS = 2, 100
_POWERS = np.array([0.0, *[0.5] * len(FLOORS), *[1.0] * len(FLOORS)])
_LEAST_VARIANCE = 1e-12
_LEAST_EFFECTIVE_DOF = 4


class ChainErrors(NamedTuple):
    sigma: Scalar
    floor: Scalar
    power: Scalar
    autocorrelation: Scalar
    dof: Scalar
    """Of Student's t, for the doubt about sigma."""

    def sd(self, level: Scalar) -> Scalar:
        return self.sigma * (level + self.floor) ** self.power


class Assessment(NamedTuple):
    noise: ChainErrors
    sse: Scalar
    """By generation."""
    lag_one: Scalar
    """The autocorrelation of the residuals as they are."""
    covariance: Scalar
    unexplained: Scalar
    """By coordinate: the share of its vague variance that the data leave."""


@dataclass(frozen=True)
class Assess:
    """The kernel. Beside the coordinates it is given a vague standard deviation for each.

    That is 0 for a fixed one. It keeps the covariance finite where the data say nothing.
    """

    model: NortonBass

    def __call__(self, task: tuple[Array, Chain, Array], y: Array, periods: Array) -> Assessment:
        theta, chain, vague = task
        free, eye = vague > 0, np.eye(len(theta))[..., None]
        k, both = free.sum(0), free[:, None] & free
        n, sse, squares, floor, power, lag_one, plain = self._residuals(theta, chain, y, periods)
        # Fitting k smooth terms takes about this much off the residuals' autocorrelation, but less
        # as that nears 1.
        bias = jnp.minimum((k * (1 + lag_one) + 2 * lag_one) / n, 2 / 3 * (1 - lag_one))
        rho, spare = jnp.clip(lag_one + bias, 0, MAX_AUTOCORRELATION), jnp.maximum(n - k, 1)
        innovations = squares / spare * (1 + rho**2 - 2 * rho * lag_one)
        dof = jnp.clip(
            jnp.round(spare * (1 - rho) / (1 + rho)), _LEAST_EFFECTIVE_DOF, DOF_BOUNDS[1]
        )
        dof = jnp.minimum(dof, jnp.maximum(spare, DOF_BOUNDS[0]))
        noise = ChainErrors(jnp.sqrt(innovations / (1 - rho**2)), floor, power, rho, dof)
        hessian, meat = self._products(theta, chain, y, periods, noise)

        variance = jnp.maximum(sse.sum(0) / spare, _LEAST_VARIANCE)
        ridge = variance / jnp.where(free, vague, 1) ** 2 + 1e-13 * (hessian * eye).sum(1)
        identity = jnp.broadcast_to(eye, hessian.shape)
        bread = both * solve_lanes(jnp.where(both, hessian + eye * ridge, eye), identity)
        middle = meat + eye * variance * ridge
        return Assessment(
            noise,
            sse[1:],
            plain,
            _product(computed_once(_product(bread, middle)), bread),
            (bread * eye).sum(1) * ridge,
        )

    def _residuals(self, theta: Array, chain: Chain, y: Array, periods: Array) -> tuple[Array, ...]:
        """Their count and sse, and the likeliest floor and power.

        Also the sum of squares and the autocorrelation of the residuals that these standardise, and
        the autocorrelation of the plain ones.
        """

        def visit(sums: tuple[Array, ...], g: Array, level: Array, _: Array, y: Array) -> tuple:
            n, sse, logs, squares, pairs, products, last = sums
            seen, shifted = ~jnp.isnan(y), level + FLOORS[:, None]
            residual, log_shifted = jnp.where(seen, y - level, 0), log(shifted)
            by_power = computed_once((residual / jnp.sqrt(shifted), residual / shifted))
            scaled, before = jnp.concatenate([residual[None], *by_power]), at_index(last, g)
            return (
                n + seen,
                put_at(sse, g, at_index(sse, g) + residual**2),
                logs + jnp.where(seen, log_shifted, 0),
                squares + scaled**2,
                pairs + jnp.where(before * scaled != 0, (before**2 + scaled**2) / 2, 0),
                products + before * scaled,
                put_at(last, g, scaled),
            )

        zero, rows = 0 * theta[0], len(chain.tau)
        each = jnp.zeros((len(_POWERS), len(zero)))
        empty = zero, jnp.zeros(chain.tau.shape), each[: len(FLOORS)], each, each, each
        n, sse, logs, squares, pairs, products, _ = self.model.fold(
            theta, chain, y, periods, visit, (*empty, jnp.zeros((rows, *each.shape)))
        )
        n = jnp.maximum(n, 1)
        deviance = n * log(squares + 1e-30) + jnp.concatenate([zero[None], logs, 2 * logs])
        best = np.arange(len(_POWERS))[:, None] == deviance.argmin(0)
        floors = np.concatenate([[1.0], FLOORS, FLOORS])[:, None]
        lag_one = products / (pairs + 1e-30)
        each_choice = squares, floors, _POWERS[:, None], lag_one
        return n, sse, *(jnp.where(best, x, 0).sum(0) for x in each_choice), lag_one[0]

    def _products(
        self, theta: Array, chain: Chain, y: Array, periods: Array, noise: ChainErrors
    ) -> tuple[Array, Array]:
        """J'J and J' Var(errors) J."""

        def visit(
            sums: tuple[Array, ...], g: Array, level: Array, slopes: Array, y: Array
        ) -> tuple:
            hessian, half, memory = sums
            sd = noise.sigma * jnp.exp(noise.power * log(level + noise.floor))
            sd, slopes = computed_once(tuple(jnp.where(jnp.isnan(y), 0, x) for x in (sd, slopes)))
            row, earlier = computed_once((sd * slopes, noise.autocorrelation * at_index(memory, g)))
            return (
                hessian + slopes[:, None] * slopes,
                half + row[:, None] * (earlier + row / 2),
                put_at(memory, g, earlier + row),
            )

        square, memory = (jnp.zeros((size, *theta.shape)) for size in (len(theta), len(chain.tau)))
        hessian, half, _ = self.model.fold(
            theta, chain, y, periods, visit, (square, square, memory)
        )
        return hessian, half + half.swapaxes(0, 1)


def _product(left: Array, right: Array) -> Array:
    return (left[:, :, None] * right).sum(1)
