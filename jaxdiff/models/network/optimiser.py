"""The steps of a network's training. optax is slow to import, so only learning imports this."""

import operator
from typing import NamedTuple

import jax
import numpy as np
import optax
from jax import Array, lax
from jaxtyping import Float

from jaxdiff.models.network import network
from jaxdiff.models.network.losses import Emphasis, Targets, loss
from jaxdiff.models.network.network import Arrays, Horizon, Origin, Steps, Weights

SQUARED_GRADIENT_DECAY = 0.99

Batch = tuple[Origin, Steps, Array, Targets]
"""The inputs, the dropout masks and the targets."""


class Objective(NamedTuple):
    horizon: Horizon
    emphasis: Emphasis
    weight_decay: Float[Arrays, ""]


class TrainState(NamedTuple):
    weights: Weights
    optimiser: optax.OptState
    anchor: Weights
    """What the weights decay towards."""

    @classmethod
    def start(cls, weights: Weights, anchored: bool = False) -> "TrainState":
        # AdamW starts from zeros, and making them in NumPy spares a compilation for each shape.
        shapes = jax.eval_shape(_adamw(0.0, 0.0).init, weights)
        anchor = weights if anchored else jax.tree.map(np.zeros_like, weights)
        return cls(weights, jax.tree.map(lambda x: np.zeros(x.shape, x.dtype), shapes), anchor)


def train_steps(
    state: TrainState, batches: Batch, rates: Float[Array, " round"], objective: Objective
) -> TrainState:
    """One step of AdamW for each batch, at its rate."""

    def step(state: TrainState, task: tuple[Batch, Array]) -> tuple[TrainState, None]:
        batch, rate = task
        grads = jax.grad(_batch_loss)(state.weights, batch, objective)
        adamw = _adamw(rate, objective.weight_decay)
        moved = jax.tree.map(operator.sub, state.weights, state.anchor)
        updates, optimiser = adamw.update(grads, state.optimiser, moved)
        weights = optax.apply_updates(state.weights, updates)
        return TrainState(weights, optimiser, state.anchor), None

    return lax.scan(step, state, (batches, rates))[0]


def _adamw(rate: Array | float, weight_decay: Arrays | float) -> optax.GradientTransformation:
    """Biases do not decay."""
    decays = {name: len(shape) > 1 for name, shape in network.SHAPES.items()}
    return optax.adamw(rate, b2=SQUARED_GRADIENT_DECAY, weight_decay=weight_decay, mask=decays)


def _batch_loss(weights: Weights, batch: Batch, objective: Objective) -> Float[Array, ""]:
    def one(origin: Origin, steps: Steps, keep: Array, targets: Targets) -> Array:
        state = network.encode(weights, origin.inputs, keep)
        inputs = network.step_inputs(origin, steps, objective.horizon)
        raw, peak = network.decode(weights, state, inputs)
        output = network.read_steps(raw, origin, steps)
        return loss(output, network.read_peak(peak), targets, objective.emphasis)

    return jax.vmap(one)(*batch).mean()
