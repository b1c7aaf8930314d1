"""From a period's normal scores to its sales, by the quantile function of the network."""

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Float
from scipy.special import ndtri

from jaxdiff.models.network.network import QUANTILE_LEVELS

FURTHEST_SCORE = 4.0
KNOTS = (-FURTHEST_SCORE, *ndtri(QUANTILE_LEVELS).tolist(), FURTHEST_SCORE)
"""The normal scores between which the log of a sale runs in straight lines."""


def sales_at(row: tuple[Array, Array, Array, Array]) -> Float[Array, " draw"]:
    """For (scores, log sales at the knots, the chance of no sale, whether whole)."""
    scores, logs, zero, whole = row
    # The chance of a larger sale keeps its digits in the upper tail, where they matter.
    above = lax.erfc(scores * 0.5**0.5) / 2 / jnp.maximum(1 - zero, 1e-9)
    score = -(2**0.5) * lax.erf_inv(jnp.clip(2 * above - 1, -0.99999, 0.99999))
    log_sales = logs[0]
    for i, span in enumerate(np.diff(KNOTS).tolist()):
        log_sales += jnp.clip(score - KNOTS[i], 0, span) * ((logs[i + 1] - logs[i]) / span)
    sales = jnp.exp(log_sales)
    sales = jnp.where(whole, jnp.maximum(jnp.rint(sales), 1), sales)
    return jnp.where(above < 1, sales, 0)
