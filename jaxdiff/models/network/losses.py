"""What a network is trained to minimise."""

from types import ModuleType
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Float, Shaped

from jaxdiff.models.network.network import (
    DELAYS,
    MEDIAN,
    QUANTILE_LEVELS,
    Arrays,
    PeakOutput,
    StepOutput,
)

_LEVEL_EMPHASIS = (0.07, 0.12, 0.07, 0.12, 0.14, 0.12, 0.07, 0.12, 0.12)
_ZERO_EMPHASIS = 0.25
_STOP_EMPHASIS = 0.1
_PEAK_EMPHASIS = 0.03
_VOLUME_POWER, _MOST_VOLUME = 0.7, 12.0
_MOST_LOG_SALES = 3.0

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
    """What followed one origin, at some steps."""

    logs: Float[Arrays, "*origin step"]
    """Of the sales, less the level and the lift."""
    sold: Float[Arrays, "*origin step"]
    stopped: Float[Arrays, "*origin step"]
    """After no sale: 1 if the product had stopped, -1 if it sold again, 0 if that is not known."""
    weights: Float[Arrays, "*origin step"]
    """0 where the series does not show the step."""
    log_volume: Float[Arrays, "*origin step"]
    """What turns a log forecast into the log of its ratio to what counts as a large sale."""
    peak: PeakSeen


class Emphasis(NamedTuple):
    volume_share: Float[Arrays, ""]
    """Of the loss that weighs large forecasts more."""
    sales_weight: Float[Arrays, ""] | None = None
    """Of a second pinball loss, on the scale of sales. It keeps upper quantiles from exploding."""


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


def loss(output: StepOutput, peak: PeakOutput, targets: Targets, emphasis: Emphasis) -> Array:
    """The pinball loss of the log of a sale, and the likelihoods of zeros, stops and the peak.

    A step counts for more the larger its forecast is, which stands for a loss on the scale of
    sales. Any weight that is known at the origin leaves the true quantiles as the optimum.
    """
    p, error = np.array(QUANTILE_LEVELS, "f4"), targets.logs[:, None] - output.quantiles
    by_level = jnp.maximum(p * error, (p - 1) * error)
    if emphasis.sales_weight is not None:
        # The gradient of a loss on sales is that on their logs, times the quantile.
        sales = jnp.exp(
            jnp.minimum(output.quantiles + targets.log_volume[:, None], _MOST_LOG_SALES)
        )
        by_level *= 1 + emphasis.sales_weight * lax.stop_gradient(sales)
    pinball = by_level @ np.array(_LEVEL_EMPHASIS, "f4")
    zero = jax.nn.softplus((2 * targets.sold - 1) * output.zero)
    stop = jnp.abs(targets.stopped) * jax.nn.softplus(-targets.stopped * output.stopped)
    volume = jnp.exp(_VOLUME_POWER * (output.quantiles[:, MEDIAN] + targets.log_volume))
    volume = lax.stop_gradient(jnp.minimum(volume * jax.nn.sigmoid(-output.zero), _MOST_VOLUME))
    by_volume = 1 + (volume - 1) * emphasis.volume_share
    steps = by_volume * (targets.sold * pinball + _ZERO_EMPHASIS * zero) + _STOP_EMPHASIS * stop
    peak_loss = -jnp.log(peak_likelihood(peak.peaked, peak.hazard, targets.peak))
    return (steps * targets.weights).mean() + _PEAK_EMPHASIS * targets.peak.weight * peak_loss
