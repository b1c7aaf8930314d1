"""Run a function of one row of arrays over any number of rows, in tiles of one shape."""

from collections.abc import Callable

import jax
import numpy as np

from jaxdiff.engine import kernels, runtime
from jaxdiff.engine.kernels import Tree

GPU_FACTOR = 8
"""On the rows in a tile. A small job pays for a whole one, there and back."""


def size_class(size: int, least: int = 16) -> int:
    """The power of two to which an axis is padded, so that similar sizes share a kernel."""
    return max(least, 1 << max(size - 1, 0).bit_length())


def map_rows(
    function: Callable[..., Tree], rows: Tree, *shared: Tree, tile: int = 256, dense: bool = False
) -> Tree:
    """`function(row, *shared)` for every row, stacked on the first axis.

    `function` is hashable. Unlike a lane, a row may hold and return arrays. `tile` is the number
    of rows that suits a CPU's cache; a GPU takes more. `dense` is as in `kernels.compiled`.
    """
    leaves, structure = jax.tree.flatten(rows)
    count = len(leaves[0])
    if runtime.device().platform != "cpu":
        tile *= GPU_FACTOR
    shared = jax.tree.map(np.asarray, shared)
    batched = jax.vmap(function, in_axes=(0,) + (None,) * len(shared))

    def run(low: int) -> Tree:
        used = min(tile, count - low)
        part = [_padded(leaf[low : low + used], tile) for leaf in leaves]
        arguments = (jax.tree.unflatten(structure, part), *shared)
        flat, layout = jax.tree.flatten(arguments)
        key = function, layout, tuple((leaf.shape, leaf.dtype) for leaf in flat)
        result = kernels.compiled(key, batched, arguments, dense=dense).run(*arguments)
        return jax.tree.map(lambda leaf: np.asarray(leaf)[:used], result)

    parts = runtime.parallel(run, range(0, max(count, 1), tile))
    return jax.tree.map(lambda *leaves: np.concatenate(leaves), *parts)


def _padded(part: np.ndarray, size: int) -> np.ndarray:
    if len(part) == 0:
        return np.zeros((size, *part.shape[1:]), part.dtype)
    return part if len(part) == size else part[np.minimum(np.arange(size), len(part) - 1)]
