"""What a device does with a tile: unpack the lanes, load their series, and run the kernel."""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxdiff.engine import folds
from jaxdiff.engine.folds import Series
from jaxdiff.engine.kernels import Tree
from jaxdiff.engine.layouts import CpuLayout, GpuLayout, Layout
from jaxdiff.engine.slices import Source
from jaxdiff.engine.trace_cache import Packed
from jaxdiff.numerics.fusion import after, computed_once
from jaxdiff.numerics.linalg import at_index

LOAD_UNROLL = 4
"""The periods that a GPU loads in a trip. More would take longer to compile."""

Scratch = tuple[Array, ...]
"""[period, lane] arrays: the observations, and each regressor."""


@dataclass(frozen=True)
class Program:
    kernel: Callable[..., Tree]
    source: Source | None
    structure: jax.tree_util.PyTreeDef
    kinds: tuple[str, ...]
    dtype: str
    layout: Layout
    regressors: int = 0

    def __call__(self, *arguments: Tree) -> Packed:
        """The results for what `layout.arguments` gives."""
        run = self._in_turn if isinstance(self.layout, CpuLayout) else self._at_once
        block, results = run(*arguments)
        leaves, structure = jax.tree.flatten(results)
        return Packed(block, structure, kinds_of(leaves))

    def _in_turn(self, window: Array, packed: Array, groups: Array) -> tuple[Array, Tree]:
        layout, scratch = self.layout, self._scratch(self.layout.width)

        # Jitted so that the shapes of the results and the loop below share one trace.
        @jax.jit
        def group(window: Array, packed: Array, index: Array, scratch: Scratch) -> Tree:
            rows = lax.dynamic_index_in_dim(packed, index, 1, False, allow_negative_indices=False)
            return self._lanes(window, computed_once(rows), scratch)

        def body(index: Array, carry: tuple[Array, Scratch]) -> tuple[Array, Scratch]:
            block, scratch = carry
            result, scratch = group(window, packed, index, scratch)
            # The last result tends to need every pass, so no write runs beside one (see `after`).
            for row, leaf in reversed(list(enumerate(jax.tree.leaves(result)))):
                block = _put(block, leaf.astype(block.dtype), np.int32(row), index)
            return block, scratch

        results = group.eval_shape(window, packed, groups, scratch)[0]
        block = jnp.zeros((len(jax.tree.leaves(results)), layout.groups, layout.width))
        return lax.fori_loop(np.int32(0), groups, body, (block, scratch))[0], results

    def _at_once(self, parts: tuple[Array, ...], groups: tuple[Array, ...]) -> tuple[Tree, Tree]:
        # The barriers keep XLA from copying the joins into every kernel that reads them.
        window = jnp.concatenate(parts) if parts else jnp.zeros(1)
        window, rows = lax.optimization_barrier((window, jnp.concatenate(groups, 1)))
        results = self.all_lanes(window, rows)
        leaves = lax.optimization_barrier(jax.tree.leaves(results))
        block = lax.optimization_barrier(jnp.stack([leaf.astype("float64") for leaf in leaves]))
        return tuple(jnp.split(block, len(groups), 1)), results

    def all_lanes(self, window: Array, rows: Array) -> Tree:
        return self._lanes(window, rows, self._scratch(rows.shape[1]))[0]

    def _scratch(self, width: int) -> Scratch:
        empty = jnp.zeros((self.layout.capacity if self.source else 0, width), self.dtype)
        return (empty,) * (1 + self.regressors)

    def _lanes(self, window: Array, rows: Array, scratch: Scratch) -> tuple[Tree, Scratch]:
        """The results of the lanes in `rows`, and `scratch` with their series in it."""
        lanes, given = self.structure.unflatten(
            [rows[i].astype(k) for i, k in enumerate(self.kinds)]
        )
        if self.source is None:
            return jax.vmap(self.kernel)(lanes), scratch
        source, start, length = self.source, rows[-2].astype("int32"), rows[-1].astype(self.dtype)
        steps, layout = length.max().astype("int32"), self.layout

        def observe(t: Array, lane: Tree, carry: Tree, start: Array, length: Array) -> Tree:
            values: list[Array] = []

            def read(i: Array, column: int = 0) -> Array:
                place = start + i.astype("int32") * (1 + self.regressors) + column
                place = after(place, values[-1]) if values else place
                value = window.at[place].get(mode="clip", wrap_negative_indices=False)
                values.append(value.astype(self.dtype))
                return values[-1]

            carry, y = source.observe(lane, carry, t, read)
            x = [jnp.where(t <= length, read(t - 1, j + 1), 0) for j in range(self.regressors)]
            return carry, (jnp.where(t <= length, after(y, x[-1]) if x else y, jnp.nan), *x)

        def observe_all(state: Tree, t: Array) -> tuple[Tree, Scratch]:
            return jax.vmap(functools.partial(observe, t))(given, state, start, length)

        def load_period(i: Array, carry: tuple[Tree, Scratch]) -> tuple[Tree, Scratch]:
            state, period = observe_all(carry[0], (i + 1).astype(self.dtype))
            filled: list[Array] = []
            for column, row in zip(carry[1], period, strict=True):
                filled.append(
                    _put(column, after(row, at_index(filled[-1], i)) if filled else row, i)
                )
            return state, tuple(filled)

        def load_block(first: Array, t: Array, carry: tuple[Tree, Scratch]) -> tuple[Tree, Scratch]:
            state, block = lax.scan(observe_all, carry[0], t.astype(self.dtype), unroll=LOAD_UNROLL)
            put = functools.partial(lax.dynamic_update_slice_in_dim, start_index=first, axis=0)
            return state, jax.tree.map(put, carry[1], block)

        begin = jax.vmap(source.begin, axis_size=len(start))(given), scratch
        if isinstance(layout, GpuLayout):
            state, scratch = folds.for_blocks(steps, layout.capacity, load_block, begin)
        else:
            state, scratch = lax.fori_loop(np.int32(0), steps, load_period, begin)

        def run(columns: Scratch, length: Array, state: Tree, lane: Tree) -> Tree:
            style = (True, layout.fused) if isinstance(layout, GpuLayout) else (False, False)
            return self.kernel(Series(columns[0], length, steps, *style, columns[1:], state), lane)

        run_all = jax.vmap(run, (1, 0, 0, 0), axis_name=folds.GROUP)
        return run_all(scratch, length, state, lanes), scratch


def kinds_of(leaves: list[Tree], dtype: str = "float64") -> tuple[str, ...]:
    """The types to restore, since all leaves travel as rows of floats."""
    return tuple({"f": dtype, "b": "bool"}.get(leaf.dtype.kind, "int64") for leaf in leaves)


def _put(array: Array, row: Array, *index: Array | np.int32) -> Array:
    row = row.reshape((1,) * len(index) + row.shape)
    return lax.dynamic_update_slice(array, row, (*index, np.int32(0)), allow_negative_indices=False)
