"""From a period's normal scores to its sales, by the quantile function of the network."""

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Float
from scipy.special import ndtri

from jaxdiff.models.network.network import QUANTILE_LEVELS
from jaxdiff.numerics.fusion import computed_once
from jaxdiff.numerics.special import polynomial

FURTHEST_SCORE = 4.0
KNOTS = (-FURTHEST_SCORE, *ndtri(QUANTILE_LEVELS).tolist(), FURTHEST_SCORE)
"""The normal scores between which the log of a sale runs in straight lines."""
_CENTRE = (
    *(1.50140941, 0.246640727, -0.00417768164, -0.00125372503, 0.00021858087),
    *(-4.39150654e-06, -3.5233877e-06, 3.43273939e-07, 2.81022636e-08),
)
_TAILS = (
    *(2.83297682, 1.00167406, 0.00943887047, -0.0076224613, 0.00573950773),
    *(-0.00367342844, 0.00134934322, 0.000100950558, -0.000200214257),
)


def sales_at(row: tuple[Array, Array, Array, Array]) -> Float[Array, " draw"]:
    """For (scores, log sales at the knots, the chance of no sale, whether whole)."""
    scores, logs, zero, whole = row
    # The chance of a larger sale keeps its digits in the upper tail, where they matter.
    above = computed_once(lax.erfc(scores * 0.5**0.5)) * (0.5 / jnp.maximum(1 - zero, 1e-9))
    score = computed_once(_score_exceeded(jnp.clip(above, 5e-6, 1 - 5e-6)))
    log_sales = logs[0]
    for i, span in enumerate(np.diff(KNOTS).tolist()):
        log_sales += jnp.clip(score - KNOTS[i], 0, span) * ((logs[i + 1] - logs[i]) / span)
    sales = jnp.exp(log_sales)
    sales = jnp.where(whole, jnp.maximum(jnp.rint(sales), 1), sales)
    return jnp.where(above < 1, sales, 0)


def _score_exceeded(chance: Float[Array, " draw"]) -> Float[Array, " draw"]:
    """-ndtri(chance) in float32, by Giles' polynomials for the inverse of erf.

    `lax.erf_inv` takes a log1p, for which a CPU calls the C library a number at a time.
    """
    w = -jnp.log(4 * chance * (1 - chance))
    ratio = jnp.where(w < 5, polynomial(w - 2.5, _CENTRE), polynomial(jnp.sqrt(w) - 3, _TAILS))
    return 2**0.5 * (1 - 2 * chance) * ratio
