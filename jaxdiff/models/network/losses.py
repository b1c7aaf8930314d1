"""What a network is trained to minimise, and the steps of its training."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxdiff.models.network import network
from jaxdiff.models.network.network import DELAYS, KNOTS, NODES, PERIODS, Outlook, Weights

WEIGHT_DECAY = 0.1
_EMPHASIS = (1.0,) * NODES + (0.3,) * NODES + (0.5,)
_MEAN_EMPHASIS = 0.3
_PEAK_EMPHASIS = 0.04


class PeakSeen(NamedTuple):
    """What the rest of a series shows of its peak. Times are on the scale of `DELAYS`."""

    passed: Any
    """1 if no later period sold more."""
    before: Any
    after: Any
    """Otherwise, the bounds of the period that sold most."""
    end: Any
    credit: Any
    """How far that best period counts as the peak: 1 for a finished product."""
    unfinished: Any
    """1 if the peak may also lie after `end`."""
    weight: Any


class Outcome(NamedTuple):
    """What followed one origin, relative to its level."""

    logs: Any
    weights: Any
    """[column]; 0 where the series does not show it."""
    sales: Any
    """[node], not in logs."""
    peak: PeakSeen


def peak_likelihood(peaked: Any, hazard: Any, seen: PeakSeen, xp: Any = jnp) -> Any:
    """The probability of what was seen: this best period or, if unfinished, any after the end."""

    def survival(delay: Any) -> Any:
        edges = np.array(DELAYS, "f4")
        exposure = xp.clip(delay[..., None] - edges[:-1], 0, np.diff(edges))
        return xp.exp(-(xp.exp(hazard) * exposure).sum(-1))

    stays = (1 + xp.tanh(peaked / 2)) / 2
    best = seen.passed * stays + (1 - stays) * (survival(seen.before) - survival(seen.after))
    return seen.credit * best + seen.unfinished * (1 - stays) * survival(seen.end) + 1e-6


def loss(outlook: Outlook, outcome: Outcome) -> Array:
    """The pinball loss of the logs, a Poisson score for the means, and the peak's likelihood.

    The Poisson term has only the right gradient, which is bounded.
    """
    p, error = np.array(KNOTS, "f4")[:, None], outcome.logs - outlook.quantiles
    pinball = jnp.maximum(p * error, (p - 1) * error).mean(0)
    # Any weight that is known at the origin leaves the mean as the optimum. This one, with the
    # cap far beyond the last knot, keeps one wild period from deciding a step.
    high, highest = lax.stop_gradient(outlook.quantiles[-2:, PERIODS])
    sales = jnp.minimum(outcome.sales * jnp.exp(-high), 4 * jnp.exp(highest - high))
    slope = jnp.exp(jnp.minimum(outlook.mean - high, 3)) - sales
    poisson = lax.stop_gradient(slope) * outlook.mean
    peak = -jnp.log(peak_likelihood(outlook.peaked, outlook.hazard, outcome.peak))
    total = (pinball * outcome.weights * np.array(_EMPHASIS, "f4")).sum()
    total += _MEAN_EMPHASIS * (poisson * outcome.weights[PERIODS]).sum()
    return total / NODES + _PEAK_EMPHASIS * outcome.peak.weight * peak


class Adam(NamedTuple):
    weights: Weights
    velocity: Weights
    energy: Weights
    steps: Any


def descend(state: Adam, batches: tuple[Array, Array, Outcome], rates: Array) -> Adam:
    """One step of AdamW for each batch of (inputs, dropout mask, outcome), at its rate."""

    def batch_loss(weights: Weights, batch: Any) -> Array:
        applied = network.coupled(weights)

        def one(inputs: Array, keep: Array, outcome: Outcome) -> Array:
            raw = network.hidden(applied, inputs, keep) @ applied["w3"] + applied["b3"]
            return loss(network.decode(raw), outcome)

        return jax.vmap(one)(*batch).mean()

    def step(state: Adam, task: Any) -> tuple[Adam, None]:
        batch, rate = task
        slopes, steps = jax.grad(batch_loss)(state.weights, batch), state.steps + 1
        velocity = jax.tree.map(lambda v, g: 0.9 * v + 0.1 * g, state.velocity, slopes)
        energy = jax.tree.map(lambda e, g: 0.99 * e + 0.01 * g * g, state.energy, slopes)
        weights = {}
        for name, old in state.weights.items():
            size = jnp.sqrt(energy[name] / (1 - 0.99**steps)) + 1e-8
            move = velocity[name] / (1 - 0.9**steps) / size
            weights[name] = old - rate * (move + WEIGHT_DECAY * old * (old.ndim > 1))
        return Adam(weights, velocity, energy, steps), None

    return lax.scan(step, state, (batches, rates))[0]
