"""Run a kernel whose lanes hold arrays, a group of lanes at a time.

`tiles` unrolls a lane into scalars, which takes too long to compile beyond a few coordinates. Here
a kernel is written for a whole group, with the lanes on the last axis of every array, so that each
operation is still SIMD. Its loops are over small arrays, which suits a CPU and no GPU.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float, Int

from jaxdiff.engine import kernels, runtime
from jaxdiff.engine.kernels import Tree
from jaxdiff.engine.trace_cache import Packed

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
    """`kernel(lanes, y, periods)` for one lane or more. It is hashable, and works in float64.

    It may read the first `periods` of `y`, which are those of the group's longest lane.
    """
    count, order = len(data.length), np.argsort(data.length, kind="stable")
    # Spare lanes repeat the last one, so that they take no longer than it does.
    padded = np.append(order, order[-1:].repeat(-count % WIDTH)).reshape(-1, WIDTH)
    leaves, structure = jax.tree.flatten(lanes)
    program = _Program(kernel, structure, tuple(leaf.shape[:-1] for leaf in leaves))
    rows = np.concatenate([leaf.reshape(-1, count) for leaf in leaves], dtype=float)

    def run(members: np.ndarray) -> Packed:
        periods = int(data.length[members].max())
        y = np.empty((next(n for n in CAPACITIES if n >= periods), data.y.shape[1], WIDTH))
        y[:periods] = data.y[:periods].take(data.column[members], -1)
        arguments = rows.take(members, -1), y, np.int32(periods)
        key = program, y.shape
        built = kernels.compiled(key, program, arguments, whole=True, busy=True, dense=True)
        return jax.tree.map(np.asarray, built.run(*arguments))

    with runtime.running_on("cpu"):
        parts = list(runtime.parallel(run, padded))
    places, results = np.argsort(order), zip(*(part.block for part in parts), strict=True)
    joined = [np.concatenate(each, -1).take(places, -1) for each in results]
    return jax.tree.unflatten(parts[0].structure, joined)


@dataclass(frozen=True)
class _Program:
    """A kernel on plain arrays, so that its trace can be kept."""

    kernel: Callable[..., Tree]
    structure: jax.tree_util.PyTreeDef
    shapes: tuple[tuple[int, ...], ...]

    def __call__(self, rows: Array, y: Array, periods: Array) -> Packed:
        parts = jnp.split(rows, np.cumsum([math.prod(shape) for shape in self.shapes])[:-1])
        leaves = [x.reshape(*shape, WIDTH) for x, shape in zip(parts, self.shapes, strict=True)]
        lanes = jax.tree.unflatten(self.structure, leaves)
        results, structure = jax.tree.flatten(self.kernel(lanes, y, periods))
        return Packed(tuple(results), structure, ("float64",) * len(results))
