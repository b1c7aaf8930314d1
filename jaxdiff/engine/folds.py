"""A lane's series inside a kernel, and its loops: over time, and until all lanes are done.

On a GPU each trip of a loop launches kernels, and if the number of trips is data, the host waits
for the device on each. So there a loop takes many periods, or many iterations, a trip.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxdiff.engine.kernels import Tree
from jaxdiff.numerics.fusion import after, computed_once
from jaxdiff.numerics.linalg import at_index

if TYPE_CHECKING:
    from jax.extend.core import Jaxpr

Carry = TypeVar("Carry")
GROUP = "lanes"
"""The name of the vmapped axis."""
MAX_BLOCK = 256
"""The most periods that a GPU takes at a time."""
ITERATIONS_PER_CHECK = 8


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Series:
    """One lane's observations inside a kernel. Missing ones, and all past `length`, are NaN."""

    y: Array
    length: Array
    steps: Array
    """The longest length in the group: the trip count that its lanes share."""
    in_blocks: bool = field(default=False, metadata={"static": True})
    fused: bool = field(default=False, metadata={"static": True})
    """Whether a block of periods may be one kernel."""
    x: tuple[Array, ...] = ()
    """The regressors, if there are any. They are 0 past `length`."""
    source_state: Tree = ()
    """The last carry of the source that gave `y`."""

    def fold(self, step: Callable[..., Carry], carry: Carry) -> Carry:
        """Apply `step(carry, t, y, *x)` for t = 1, 2, ..., to `steps` or beyond."""
        columns = self.y, *self.x

        def period(i: Array, carry: Carry) -> Carry:
            row: list[Array] = []
            for column in columns:
                value = at_index(column, i)
                row.append(computed_once(after(value, row[-1]) if row else value))
            return step(carry, (i + 1).astype(self.y.dtype), *row)

        def block(first: Array, t: Array, carry: Carry) -> Carry:
            rows = (
                lax.dynamic_slice_in_dim(x, first, len(t), allow_negative_indices=False)
                for x in columns
            )
            fold = _fused_fold if self.fused else _plain_fold
            return fold(step, carry, t.astype(self.y.dtype), *rows)

        if self.in_blocks:
            return for_blocks(self.steps, len(self.y), block, carry)
        return lax.fori_loop(np.int32(0), self.steps, period, carry)

    def while_any_lane(
        self, active: Callable[[Carry], Array], iterate: Callable[[Carry], Carry], carry: Carry
    ) -> Carry:
        """Iterate until no lane of the group is active. An inactive one must stay as it is."""

        def several(carry: Carry) -> Carry:
            return lax.fori_loop(0, ITERATIONS_PER_CHECK, lambda _, carry: iterate(carry), carry)

        def any_active(carry: Carry) -> Array:
            return lax.pmax(active(carry).astype("int32"), GROUP) > 0

        return lax.while_loop(any_active, several if self.in_blocks else iterate, carry)


def for_blocks(
    steps: Array, capacity: int, block: Callable[[Array, Array, Carry], Carry], carry: Carry
) -> Carry:
    """Apply `block(its first index, its periods t, carry)` until `steps` periods are covered."""
    size = min(capacity, MAX_BLOCK)

    def body(i: Array, carry: Carry) -> Carry:
        return block(i * size, i * size + jnp.arange(1, size + 1, dtype="int32"), carry)

    if capacity == size:
        return body(jnp.int32(0), carry)
    return lax.fori_loop(np.int32(0), (steps + size - 1) // size, body, carry)


def _plain_fold(step: Callable[..., Carry], carry: Carry, t: Array, *y: Array) -> Carry:
    return lax.scan(lambda carry, period: (step(carry, *period), None), carry, (t, *y))[0]


def _fused_fold(step: Callable[..., Carry], carry: Carry, t: Array, *y: Array) -> Carry:
    """The same as one kernel, in which a thread takes a lane through all the block's periods.

    That is how XLA emits `reduce_window`. It does not promise to go in order: `folds_in_order` is
    the check. The reducer can close over nothing, so each period brings along the first carry and
    the step's constants, as broadcasts that XLA never stores.
    """
    leaves, structure = jax.tree.flatten(carry)

    def flat_step(leaves: list[Array], t: Array, *y: Array) -> list[Array]:
        return jax.tree.leaves(step(jax.tree.unflatten(structure, leaves), t, *y))

    traced = jax.make_jaxpr(flat_step)(leaves, t[0], *(column[0] for column in y))
    kept = [x.dtype for x in traced.in_avals[: len(leaves)]] == [x.dtype for x in traced.out_avals]
    if not (kept and _is_scalar_arithmetic(traced.jaxpr)):
        return _plain_fold(step, carry, t, *y)

    def reducer(so_far: Tree, period: Tree) -> Tree:
        start, constants, t, y = period
        before = map(functools.partial(jnp.where, so_far[2] == 0), start, so_far[0])
        return jax.core.eval_jaxpr(traced.jaxpr, constants, *before, t, *y), constants, t, y

    periods = jax.tree.map(
        lambda x: jnp.broadcast_to(x, t.shape), (leaves, list(traced.consts), t, y)
    )
    empty = jax.tree.map(lambda x: np.zeros((), x.dtype), periods)
    last = lax.reduce_window(periods, empty, reducer, t.shape, t.shape)[0]
    return jax.tree.unflatten(structure, [leaf[0] for leaf in last])


def _is_scalar_arithmetic(jaxpr: "Jaxpr") -> bool:
    """A reducer can hold no arrays and no control flow."""
    from jax.extend.core import jaxprs_in_params  # Slow to import, and only a GPU needs it.

    values = [*jaxpr.constvars, *jaxpr.invars, *(x for eqn in jaxpr.eqns for x in eqn.outvars)]
    inner = (part for eqn in jaxpr.eqns for part in jaxprs_in_params(eqn.params))
    return (
        all(getattr(x.aval, "shape", None) == () for x in values)
        and not any(eqn.primitive.name in ("while", "scan", "cond") for eqn in jaxpr.eqns)
        and all(map(_is_scalar_arithmetic, inner))
    )


@functools.cache
def folds_in_order(device: jax.Device, size: int) -> bool:
    """Whether this device takes a fused block of this size from its first period to its last."""

    def step(last: Array, t: Array, y: Array) -> Array:
        return jnp.where((t == last + 1) & (y == t), t, jnp.nan)

    t = np.arange(1, size + 1, dtype="float32")
    count = jax.vmap(lambda y: _fused_fold(step, 0 * y[0], jnp.asarray(t), y), 1)
    try:
        counts = jax.jit(count)(jax.device_put(np.tile(t[:, None], 1024), device))
        return bool((np.asarray(counts) == size).all())
    except jax.errors.JaxRuntimeError:
        return False
