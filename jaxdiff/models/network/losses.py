"""What a network is trained to minimise."""

from types import ModuleType
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Float, Shaped

from jaxdiff.models.network.network import (
    DELAYS,
    N_HORIZONS,
    PERIODS,
    QUANTILE_LEVELS,
    Arrays,
    NetworkOutput,
)

_EMPHASIS = (1.0,) * N_HORIZONS + (0.3,) * N_HORIZONS + (0.5,)
_MEAN_EMPHASIS = 0.3
_PEAK_EMPHASIS = 0.04

PerOrigin = Shaped[Arrays, "*#origin"]


class PeakSeen(NamedTuple):
    """What the rest of a series shows of its peak. Times are on the scale of `DELAYS`."""

    passed: PerOrigin
    """1 if no later period sold more."""
    before: PerOrigin
    after: PerOrigin
    """Otherwise, the bounds of the period that sold most."""
    end: PerOrigin
    credit: PerOrigin
    """How far that best period counts as the peak: 1 for a finished product."""
    unfinished: PerOrigin
    """1 if the peak may also lie after `end`."""
    weight: PerOrigin


class Targets(NamedTuple):
    """What followed one origin, relative to its level."""

    logs: Float[Arrays, "*origin column"]
    weights: Float[Arrays, "*origin column"]
    """0 where the series does not show it."""
    sales: Float[Arrays, "*origin horizon"]
    """Not in logs."""
    peak: PeakSeen


def peak_likelihood(
    peaked: PerOrigin, hazard: Float[Arrays, "*#origin delay"], seen: PeakSeen, xp: ModuleType = jnp
) -> PerOrigin:
    """The probability of what was seen: this best period or, if unfinished, any after the end."""

    def survival(delay: PerOrigin) -> PerOrigin:
        edges = np.array(DELAYS, "f4")
        exposure = xp.clip(delay[..., None] - edges[:-1], 0, np.diff(edges))
        return xp.exp(-(xp.exp(hazard) * exposure).sum(-1))

    stays = (1 + xp.tanh(peaked / 2)) / 2
    best = seen.passed * stays + (1 - stays) * (survival(seen.before) - survival(seen.after))
    return seen.credit * best + seen.unfinished * (1 - stays) * survival(seen.end) + 1e-6


def loss(output: NetworkOutput, targets: Targets) -> Array:
    """The pinball loss of the logs, a Poisson score for the means, and the peak's likelihood.

    The Poisson term has only the right gradient, which is bounded.
    """
    p, error = np.array(QUANTILE_LEVELS, "f4")[:, None], targets.logs - output.quantiles
    pinball = jnp.maximum(p * error, (p - 1) * error).mean(0)
    # Any weight that is known at the origin leaves the mean as the optimum. This one, with the
    # cap far beyond the last quantile, keeps one wild period from deciding a step.
    high, highest = lax.stop_gradient(output.quantiles[-2:, PERIODS])
    sales = jnp.minimum(targets.sales * jnp.exp(-high), 4 * jnp.exp(highest - high))
    slope = jnp.exp(jnp.minimum(output.mean - high, 3)) - sales
    poisson = lax.stop_gradient(slope) * output.mean
    peak = -jnp.log(peak_likelihood(output.peaked, output.hazard, targets.peak))
    total = (pinball * targets.weights * np.array(_EMPHASIS, "f4")).sum()
    total += _MEAN_EMPHASIS * (poisson * targets.weights[PERIODS]).sum()
    return total / N_HORIZONS + _PEAK_EMPHASIS * targets.peak.weight * peak
