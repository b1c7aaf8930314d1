"""The steps of a network's training."""

import operator
from typing import NamedTuple, TypeVar

import jax
import numpy as np
from jax import Array, lax
from jaxtyping import Float, Int

from jaxdiff.models.network import network
from jaxdiff.models.network.losses import Emphasis, Targets, loss
from jaxdiff.models.network.network import Arrays, Horizon, Origin, Steps, Weights

SQUARED_GRADIENT_DECAY = 0.99

Tree = TypeVar("Tree")
Batch = tuple[Origin, Steps, Arrays, Targets]
"""The inputs, the dropout masks and the targets."""


class Objective(NamedTuple):
    horizon: Horizon
    emphasis: Emphasis
    weight_decay: Float[Arrays, ""]


class Moments(NamedTuple):
    """The leaves of AdamW's state. A kept trace can hold none of optax's own types."""

    steps: Int[Arrays, ""]
    mu: Weights
    nu: Weights


class TrainState(NamedTuple):
    weights: Weights
    moments: Moments
    anchor: Weights
    """What the weights decay towards."""

    @classmethod
    def start(cls, weights: Weights, anchored: bool = False) -> "TrainState":
        zeros = jax.tree.map(np.zeros_like, weights)
        return cls(
            weights, Moments(np.zeros((), "i4"), zeros, zeros), weights if anchored else zeros
        )


def train_steps(
    state: TrainState, batches: Batch, rates: Float[Array, " round"], objective: Objective
) -> TrainState:
    """One step of AdamW for each batch, at its rate. Biases do not decay."""
    import optax  # Slow to import, and only tracing needs it.

    decays = {name: len(shape) > 1 for name, shape in network.SHAPES.items()}

    def step(state: TrainState, task: tuple[Batch, Array]) -> tuple[TrainState, None]:
        batch, rate = task
        grads = jax.grad(_batch_loss)(state.weights, batch, objective)
        adamw = optax.adamw(
            rate, b2=SQUARED_GRADIENT_DECAY, weight_decay=objective.weight_decay, mask=decays
        )
        moved = jax.tree.map(operator.sub, state.weights, state.anchor)
        before = _shaped_like(jax.eval_shape(adamw.init, moved), state.moments)
        updates, after = adamw.update(grads, before, moved)
        weights = optax.apply_updates(state.weights, updates)
        return TrainState(weights, _shaped_like(state.moments, after), state.anchor), None

    return lax.scan(step, state, (batches, rates))[0]


def _shaped_like(model: Tree, tree: object) -> Tree:
    return jax.tree.unflatten(jax.tree.structure(model), jax.tree.leaves(tree))


def _batch_loss(weights: Weights, batch: Batch, objective: Objective) -> Float[Array, ""]:
    def one(raw: Array, peak: Array, origin: Origin, steps: Steps, targets: Targets) -> Array:
        output = network.read_steps(raw, origin, steps)
        return loss(output, network.read_peak(peak), targets, objective.emphasis)

    origin, steps, keep, targets = batch
    state = jax.vmap(network.encode, (None, 0, 0))(weights, origin.inputs, keep)
    inputs = jax.vmap(network.step_inputs, (0, 0, None))(origin, steps, objective.horizon)
    return jax.vmap(one)(*network.decode(weights, state, inputs), origin, steps, targets).mean()
