"""Run each series as many lanes on a GPU, and bring back only a summary of them.

The lanes are made on the device, so the host handles nothing that grows with their number.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxdiff.engine import kernels, runtime
from jaxdiff.engine.kernels import Tree
from jaxdiff.engine.layouts import CAPACITIES, GpuLayout, layout_for
from jaxdiff.engine.program import Program, kinds_of
from jaxdiff.engine.slices import Slices
from jaxdiff.engine.trace_cache import Packed

_LAST_GIVEN = -3
"""Its row is followed by each lane's start and length."""


class Repeats(NamedTuple):
    """A tile of so many series, each so many times. `series` is 0 if they cannot be run so."""

    series: int
    times: int
    longest: int

    @classmethod
    def of(cls, data: Slices, times: int) -> "Repeats":
        longest = int(data.length.max(initial=0))
        layout = layout_for(longest, len(data) * times)
        # Longer series are solved in rounds, which need the host.
        suits = isinstance(layout, GpuLayout) and longest <= CAPACITIES[0] and times > 0
        return cls(layout.width * layout.groups // times if suits else 0, times, longest)


def map_repeated(
    kernel: Callable[..., Tree],
    lanes: Tree,
    data: Slices,
    repeats: Repeats,
    summary: Callable[[Tree, Tree], Tree],
    given: Tree,
) -> Tree:
    """`summary(results, given)` for one tile's series. The results' leaves are [series, repeat].

    The kernel, which runs in the solver's precision, and its `lanes` and `data` are as in
    `map_lanes`. But the last leaf of `data.given` becomes the number of the repeat.
    """
    layout, dtype = layout_for(repeats.longest), runtime.current().precision
    leaves, structure = jax.tree.flatten((lanes, data.given))
    leaves = [np.asarray(leaf) for leaf in leaves]
    kinds = kinds_of(leaves, dtype)
    lane = Program(kernel, data.source, structure, kinds, dtype, layout, data.regressors)
    program = _Repeated(lane, repeats.times, summary, jax.tree.structure(given))
    window = np.zeros(2 * repeats.series * layout.capacity * (1 + data.regressors))
    window[: len(data.values)] = data.values
    # Spare places repeat the last series, so that they take no longer than it does.
    places = np.minimum(np.arange(repeats.series), len(data) - 1)

    def stacked(rows: list[np.ndarray]) -> np.ndarray:
        return np.array([np.broadcast_to(row, len(data))[places] for row in rows], float)

    arguments = window, stacked([*leaves, data.start, data.length]), stacked(jax.tree.leaves(given))
    built = kernels.compiled((program, repeats.series), program, arguments, whole=True)
    block = np.asarray(built.run(*arguments).block)[:, : len(data)]
    return built.result.structure.unflatten(list(map(np.ndarray.astype, block, built.result.kinds)))


@dataclass(frozen=True)
class _Repeated:
    program: Program
    times: int
    summary: Callable[[Tree, Tree], Tree]
    given: jax.tree_util.PyTreeDef

    def __call__(self, window: Array, rows: Array, given: Array) -> Packed:
        numbers = jnp.tile(jnp.arange(self.times, dtype=rows.dtype), rows.shape[1])
        rows = rows.repeat(self.times, 1).at[_LAST_GIVEN].set(numbers)
        # The barriers keep XLA from copying this work into every kernel that reads it.
        results = self.program.all_lanes(window, lax.optimization_barrier(rows))
        results = jax.tree.map(
            lambda x: x.reshape(-1, self.times), lax.optimization_barrier(results)
        )
        summary = self.summary(results, self.given.unflatten(list(given)))
        leaves, structure = jax.tree.flatten(summary)
        return Packed(jnp.stack(leaves, dtype="float64"), structure, kinds_of(leaves))
