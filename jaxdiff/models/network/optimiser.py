"""The steps of a network's training. optax is slow to import, so only learning imports this."""

from typing import NamedTuple

import jax
import numpy as np
import optax
from jax import Array, lax
from jaxtyping import Float

from jaxdiff.models.network import network
from jaxdiff.models.network.losses import Targets, loss
from jaxdiff.models.network.network import Arrays, Origin, Steps, Weights

WEIGHT_DECAY = 0.1
SQUARED_GRADIENT_DECAY = 0.99

Batch = tuple[Origin, Steps, Array, Targets]
"""The inputs, the dropout masks and the targets."""


class Objective(NamedTuple):
    max_horizon: Float[Arrays, ""]
    volume_share: Float[Arrays, ""]
    """Of the loss that weighs large forecasts more."""


class TrainState(NamedTuple):
    weights: Weights
    optimiser: optax.OptState

    @classmethod
    def start(cls, weights: Weights) -> "TrainState":
        # AdamW starts from zeros, and making them in NumPy spares a compilation for each shape.
        shapes = jax.eval_shape(_adamw(0.0).init, weights)
        return cls(weights, jax.tree.map(lambda x: np.zeros(x.shape, x.dtype), shapes))


def train_steps(
    state: TrainState, batches: Batch, rates: Float[Array, " round"], objective: Objective
) -> TrainState:
    """One step of AdamW for each batch, at its rate."""

    def step(state: TrainState, task: tuple[Batch, Array]) -> tuple[TrainState, None]:
        batch, rate = task
        grads = jax.grad(_batch_loss)(state.weights, batch, objective)
        updates, optimiser = _adamw(rate).update(grads, state.optimiser, state.weights)
        return TrainState(optax.apply_updates(state.weights, updates), optimiser), None

    return lax.scan(step, state, (batches, rates))[0]


def _adamw(rate: Array | float) -> optax.GradientTransformation:
    """Biases do not decay."""
    decays = {name: len(shape) > 1 for name, shape in network.SHAPES.items()}
    return optax.adamw(rate, b2=SQUARED_GRADIENT_DECAY, weight_decay=WEIGHT_DECAY, mask=decays)


def _batch_loss(weights: Weights, batch: Batch, objective: Objective) -> Float[Array, ""]:
    def one(origin: Origin, steps: Steps, keep: Array, targets: Targets) -> Array:
        state = network.encode(weights, origin.inputs, keep)
        inputs = network.step_inputs(origin, steps, objective.max_horizon)
        raw, peak = network.decode(weights, state, inputs)
        output = network.read_steps(raw, origin, steps)
        return loss(output, network.read_peak(peak), targets, objective.volume_share)

    return jax.vmap(one)(*batch).mean()
