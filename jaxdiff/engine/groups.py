"""Run a kernel whose lanes hold arrays, a group of lanes at a time.

`tiles` unrolls a lane into scalars, which takes too long to compile beyond a few coordinates. Here
a kernel is written for a whole group, with the lanes on the last axis of every array, so that each
operation is still SIMD. Its loops are over small arrays, which suits a CPU and no GPU.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import Float, Int

from jaxdiff.engine import kernels, runtime
from jaxdiff.engine.kernels import Tree

WIDTH = 32
"""XLA does not vectorise a loop over fewer lanes."""
CAPACITIES = (256, 2048, 32768)
"""The periods that a group has room for."""


class Observations(NamedTuple):
    """Lane i reads the first `length[i]` periods of `y[..., column[i]]`. The rest is NaN."""

    y: Float[np.ndarray, "period row column"]
    column: Int[np.ndarray, " lane"]
    length: Int[np.ndarray, " lane"]

    def take(self, lanes: np.ndarray) -> "Observations":
        return Observations(self.y, self.column[lanes], self.length[lanes])


def take_lanes(tree: Tree, lanes: np.ndarray) -> Tree:
    return jax.tree.map(lambda leaf: leaf.take(lanes, -1), tree)


def put_lanes(whole: Tree, lanes: np.ndarray, part: Tree) -> None:
    for target, leaf in zip(jax.tree.leaves(whole), jax.tree.leaves(part), strict=True):
        target[..., lanes] = leaf


def map_groups(kernel: Callable[..., Tree], lanes: Tree, data: Observations) -> Tree:
    """`kernel(lanes, y, periods)` for one lane or more. `kernel` is hashable.

    It may read the first `periods` of `y`, which are those of the group's longest lane.
    """
    count, order = len(data.length), np.argsort(data.length, kind="stable")
    # Spare lanes repeat the last one, so that they take no longer than it does.
    padded = np.append(order, order[-1:].repeat(-count % WIDTH)).reshape(-1, WIDTH)
    leaves, structure = jax.tree.flatten(lanes)
    shapes = tuple((leaf.shape[:-1], leaf.dtype) for leaf in leaves)

    def run(members: np.ndarray) -> Tree:
        periods = int(data.length[members].max())
        y = np.empty((next(n for n in CAPACITIES if n >= periods), data.y.shape[1], WIDTH))
        y[:periods] = data.y[:periods].take(data.column[members], -1)
        group = structure.unflatten([leaf.take(members, -1) for leaf in leaves])
        arguments, key = (group, y, np.int32(periods)), (kernel, shapes, y.shape)
        built = kernels.compiled(key, kernel, arguments, whole=True, busy=True, dense=True)
        return jax.tree.map(np.asarray, built.run(*arguments))

    with runtime.running_on("cpu"):
        parts = list(runtime.parallel(run, padded))
    places = np.argsort(order)
    return jax.tree.map(lambda *each: np.concatenate(each, -1).take(places, -1), *parts)
