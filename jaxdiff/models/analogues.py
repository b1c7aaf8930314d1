"""An ensemble of earlier products' curves, after Guo, Lichtendahl and Grushka-Cockayne (2025).

Each member's smoothing recursion runs over the new product's sales, and is weighted by its
likelihood. No optimiser runs. Every array here has one entry per member.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax
from jaxtyping import Float

from jaxdiff.models.curves.curve import State
from jaxdiff.models.curves.tigo_ets import Recursion, TigoEts
from jaxdiff.models.observations import Observed
from jaxdiff.numerics.special import Scalar, log

STRETCHES = (0.8, 1.0, 1.25)
SMOOTHING = ((0.1, 0.01), (0.35, 0.02), (0.7, 0.04))
"""alpha and beta/alpha."""
TEMPERING = 0.5
"""The likelihood's power. One-step errors are not independent, and a few members would take all."""
MAX_UPWARD_SD = (1.0, 1.5)
"""Of log sales about a member's curve: sigma, held within these. Its mean is then at most 1.9 to
3.3 times its median."""


class Posterior(NamedTuple):
    log_weight: Float[Array, " member"]
    state: State
    sigma: Float[Array, " member"]


def weigh(
    recursion: Recursion,
    state: State,
    y: Float[Array, " period"],
    length: Scalar,
    noise: tuple[Scalar, Scalar],
    zeros: str,
) -> Posterior:
    """Each member's level is free, and sigma is integrated out under a Gamma(*noise) prior.

    The errors are affine in the first level, so a second run, of the response to a unit of level,
    gives the best one in closed form.
    """
    model, still = TigoEts(), recursion._replace(log_tau=0.0)

    def step(t: Scalar, carry: tuple) -> tuple:
        state, response, least, n, ee, er, rr = carry
        least, z = Observed("log", zeros).convert(least, y[t])
        state, e = model.smooth(recursion, state, z)
        response, r = model.smooth(still, response, 0 * z)
        return state, response, least, n + ~jnp.isnan(z), ee + e * e, er + e * r, rr + r * r

    zero = 0 * state[0]
    start = state, (zero + 1, zero), jnp.inf, 0.0, zero, zero, zero
    state, response, _, n, ee, er, rr = lax.fori_loop(0, length, step, start)
    rr = jnp.where(n > 0, rr, 1)
    shift, dof = -er / rr, 2 * noise[0] + jnp.maximum(n - 1, 0)
    scatter = 2 * noise[1] + jnp.maximum(ee + shift * er, 0)
    log_weight = -TEMPERING * (dof * log(scatter) + log(rr)) / 2
    state = state[0] + shift * response[0], state[1] + shift * response[1]
    sound = jnp.isfinite(log_weight + state[0] + state[1])
    return Posterior(jnp.where(sound, log_weight, -jnp.inf), state, jnp.sqrt(scatter / (dof - 2)))


def simulate(
    recursion: Recursion,
    state: State,
    sigma: Float[Array, " member"],
    innovations: Float[Array, "step member"],
) -> Float[Array, "step member"]:
    """Log sales under these standard normals, with growth capped as in `TigoEts.project`.

    Errors in the growth add up so fast that a few paths would soon carry the mean. So those above
    the median are drawn in, to a standard deviation of `MAX_UPWARD_SD`.
    """
    model = TigoEts()
    location, _ = model.project(recursion, state, len(innovations))

    def step(deviation: State, error: Array) -> tuple[State, Array]:
        growth = jnp.minimum(recursion.phi, 1) * deviation[1]
        expected = deviation[0] + growth
        return (
            expected + recursion.alpha * error,
            growth + recursion.beta * error,
        ), expected + error

    def carried(errors: Array) -> Array:
        return lax.scan(step, (0 * state[0], 0 * state[0]), errors)[1]

    deviations = carried(sigma * innovations)
    sd = jnp.sqrt(jnp.cumsum(carried(jnp.zeros_like(location).at[0].set(sigma)) ** 2, 0))
    narrowing = jnp.minimum(jnp.clip(sigma, *MAX_UPWARD_SD) / sd, 1)
    return location + jnp.where(deviations > 0, narrowing, 1) * deviations
