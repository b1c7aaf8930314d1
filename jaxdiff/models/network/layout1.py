"""The network of layout 1, which gives all of one origin's forecasts in one pass.

Quantiles are logs relative to the series' level, at `QUANTILE_LEVELS` and for `N_HORIZONS` steps
ahead. Each is the median plus or minus a sum of positive gaps, so they never cross.
"""

import functools
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float
from scipy.special import ndtri

from jaxdiff.models.network.features import SHAPE_FEATURES
from jaxdiff.models.network.network import (
    DELAYS,
    Arrays,
    Weights,
    activation,
)

QUANTILE_LEVELS = (0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99)
MEDIAN = QUANTILE_LEVELS.index(0.5)
N_HORIZONS = 8
COLUMNS = 2 * N_HORIZONS + 1
"""What has quantiles: each horizon's period, the mean period up to it, and all that remains."""
PERIODS, TOTALS, REMAINING = slice(N_HORIZONS), slice(N_HORIZONS, 2 * N_HORIZONS), 2 * N_HORIZONS
VOLUME_INPUTS = 6
INPUTS = SHAPE_FEATURES + 1 + VOLUME_INPUTS
"""The shape, whether launch is still ahead, and last those that tell of volume."""
HIDDEN = 48
_QUANTILES = len(QUANTILE_LEVELS) * COLUMNS
OUTPUTS = _QUANTILES + N_HORIZONS + len(DELAYS)

SHAPES = {
    "w1": (INPUTS, HIDDEN),
    "b1": (HIDDEN,),
    "w2": (HIDDEN, HIDDEN),
    "b2": (HIDDEN,),
    "w3": (HIDDEN, OUTPUTS),
    "b3": (OUTPUTS,),
}


class NetworkOutput(NamedTuple):
    """What a network says of one origin, or with a leading axis of many."""

    quantiles: Float[Arrays, "*series level column"]
    mean: Float[Arrays, "*series horizon"]
    """The log of the mean sales, relative to the level."""
    peaked: Float[Arrays, "*series"]
    """The log odds that the best period so far stays the best."""
    hazard: Float[Arrays, "*series delay"]
    """The log hazard of the peak, given that it is still to come."""


@functools.cache
def _stacking() -> np.ndarray:
    """[term, level]: from the median and the gaps to quantiles. Equal gaps make a normal."""
    z, matrix = ndtri(QUANTILE_LEVELS), np.zeros((len(QUANTILE_LEVELS),) * 2)
    matrix[MEDIAN] = 1
    for j in range(MEDIAN):
        matrix[j, : j + 1], matrix[-1 - j, -1 - j :] = z[j] - z[j + 1], z[j + 1] - z[j]
    return np.kron(matrix, np.eye(COLUMNS)).astype("f4")


def _hidden(weights: Weights, inputs: Float[Array, " input"]) -> Float[Array, " unit"]:
    first = activation(inputs @ weights["w1"] + weights["b1"])
    return first + activation(first @ weights["w2"] + weights["b2"])


def _decode(raw: Float[Array, " output"]) -> NetworkOutput:
    terms = raw[:_QUANTILES]
    is_median = np.arange(_QUANTILES) // COLUMNS == MEDIAN
    terms = jnp.where(is_median, terms, (terms + jnp.sqrt(terms * terms + 1.5)) / 4)
    quantiles = (terms @ _stacking()).reshape(len(QUANTILE_LEVELS), COLUMNS)
    mean = raw[_QUANTILES:][:N_HORIZONS] + quantiles[MEDIAN, PERIODS]
    peak = raw[_QUANTILES + N_HORIZONS :]
    return NetworkOutput(quantiles, mean, peak[0], jnp.clip(peak[1:], -12, 6))


def apply_ensemble(row: tuple[Array, Array, Array], members: Weights) -> NetworkOutput:
    """The ensemble's output for (inputs, the weight on volume, each member's share).

    Each member was trained with and without the volume inputs, and `volume_weight` mixes the two.
    """
    inputs, volume_weight, shares = row
    blind = jnp.where(np.arange(INPUTS) < INPUTS - VOLUME_INPUTS, inputs, 0)
    raw = shares @ members["b3"]
    # A GPU would otherwise multiply in 10 bits, and a forecast would depend on the device.
    with jax.default_matmul_precision("highest"):
        for i in range(len(shares)):
            one = {name: stack[i] for name, stack in members.items()}
            mixed = volume_weight * _hidden(one, inputs) + (1 - volume_weight) * _hidden(one, blind)
            raw += (shares[i] * mixed) @ one["w3"]
        return _decode(raw)
