"""Run a function of one lane over any number of lanes, in tiles of one shape.

A tile is a window on the flat values, and some groups of lanes that read from it. A group is
vmapped with its lanes on the last axis, so each operation is SIMD. How many groups a tile holds
and how long each one's series are is data, not shape, so neither causes a compilation.
"""

import functools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, Protocol, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxdiff.engine import kernels, runtime
from jaxdiff.engine.kernels import Tree
from jaxdiff.engine.trace_cache import Packed

Carry = TypeVar("Carry")
_GROUP = "lanes"
CAPACITIES = (1024, 32768)
"""The periods that a group has room for. Only a tile with a very long series takes the second."""
MAX_STEPS = 2**25
"""Lanes times periods times passes in one call of a kernel, which nothing can interrupt."""


class Source(Protocol):
    """Turns a lane's stored values into the observations that its kernel sees. Hashable."""

    def begin(self, lane: Tree) -> Tree:
        """The first carry."""

    def observe(self, lane: Tree, carry: Tree, t: Array, read: Callable) -> tuple[Tree, Array]:
        """The next carry and period t's observation; `read(i)` is the lane's i-th value."""


@dataclass(frozen=True)
class Stored:
    """The values as they are."""

    def begin(self, lane: Tree) -> tuple[()]:
        return ()

    def observe(self, lane: Tree, carry: Tree, t: Array, read: Callable) -> tuple[Tree, Array]:
        return carry, read(t - 1)


@dataclass(frozen=True)
class Slices:
    """Lane i has `length[i]` periods from `values[start[i]]` on. Lanes may share their values.

    A source may read up to twice a lane's length from its start.
    """

    values: np.ndarray
    start: np.ndarray
    length: np.ndarray
    source: Source = Stored()
    given: Tree = ()
    """What the source is told of each lane."""

    def __len__(self) -> int:
        return len(self.start)

    def take(self, lanes: np.ndarray | slice) -> "Slices":
        start, length, given = take((self.start, self.length, self.given), lanes)
        return Slices(self.values, start, length, self.source, given)


class Series(NamedTuple):
    """One lane's observations inside a kernel. Missing ones, and all past `length`, are NaN."""

    y: Array
    length: Array
    steps: Array
    """The longest length in the group: the trip count that its lanes share."""

    def fold(self, step: Callable[[Carry, Array, Array], Carry], carry: Carry) -> Carry:
        """Apply `step(carry, t, y)` for t = 1, 2, ..., `steps`."""

        def body(i: Array, carry: Carry) -> Carry:
            y = lax.dynamic_index_in_dim(self.y, i, keepdims=False, allow_negative_indices=False)
            return step(carry, (i + 1).astype(y.dtype), y)

        return lax.fori_loop(np.int32(0), self.steps, body, carry)


def any_lane(flag: Array) -> Array:
    """In a kernel with data: whether the flag is set in any lane of this one's group."""
    return lax.pmax(flag.astype("int32"), _GROUP) > 0


class Shape(NamedTuple):
    width: int
    groups: int
    window: int
    capacity: int


@functools.cache
def tile_shape(device: jax.Device, capacity: int) -> Shape:
    """On a CPU a group fits the first-level cache. On a GPU it is as wide as memory allows."""
    if device.platform == "cpu":
        return Shape(64, 256, 2**20, capacity)
    memory = (device.memory_stats() or {}).get("bytes_limit", 2**32)
    width = int(np.clip(2 ** int(np.log2(memory / 16 / 8 / capacity)), 256, 2**16))
    return Shape(width, 1, 2**22, capacity)


def take(tree: Tree, lanes: np.ndarray | slice) -> Tree:
    """These lanes of each leaf. A scalar leaf stands for all lanes."""
    return jax.tree.map(lambda leaf: leaf[lanes] if np.ndim(leaf) else leaf, tree)


def map_lanes(
    kernel: Callable[..., Tree],
    lanes: Tree,
    data: Slices | None = None,
    dtype: str = "float64",
    passes: int = 1,
) -> Tree:
    """`kernel(series, lane)`, or without data `kernel(lane)`, for every lane.

    `kernel` is hashable, and takes and returns trees of scalars. The leaves of `lanes` have a
    value per lane or one for all. Integers are exact up to 2**53. `passes` is the most times that
    the kernel goes over a series.
    """
    leaves, structure = jax.tree.flatten((lanes, () if data is None else data.given))
    leaves = [np.asarray(leaf) for leaf in leaves]
    kinds = tuple({"f": dtype, "b": "bool"}.get(leaf.dtype.kind, "int64") for leaf in leaves)
    count = len(data) if data is not None else max(len(leaf) for leaf in leaves if leaf.ndim)
    program = _Program(kernel, None if data is None else data.source, structure, kinds, dtype)
    results: dict[str, np.ndarray] = {}

    def run(tile: tuple[np.ndarray | slice, int]) -> Tree:
        members, first = tile
        rows = [leaf[members] if leaf.ndim else leaf for leaf in leaves]
        used = members.stop - members.start if isinstance(members, slice) else len(members)
        longest = 0 if data is None else data.length[members].max(initial=0)
        shape = tile_shape(runtime.device(), CAPACITIES[int(longest > CAPACITIES[0])])
        window = np.empty(0)
        if data is not None:
            window = _window(data.values, first, shape.window)
            rows += [data.start[members] - first, data.length[members]]
        arguments = window, _pack(rows, used, shape), np.int32(-(-used // shape.width))
        function = functools.partial(program.tile, shape)
        built = kernels.compiled((program, shape), function, arguments, whole=True)
        block = np.asarray(built.run(*arguments).block)
        if "block" not in results:
            results.setdefault("block", np.empty((len(block), count)))
        results["block"][:, members] = block.reshape(len(block), -1)[:, :used]
        return built.result

    *_, layout = runtime.parallel(run, _tiles(count, data, passes))
    columns = zip(results["block"], layout.kinds, strict=True)
    return layout.structure.unflatten([row.astype(kind, copy=False) for row, kind in columns])


@dataclass(frozen=True)
class _Program:
    kernel: Callable[..., Tree]
    source: Source | None
    structure: jax.tree_util.PyTreeDef
    kinds: tuple[str, ...]
    dtype: str

    def tile(self, shape: Shape, window: Array, packed: Array, groups: Array) -> Packed:
        scratch = jnp.zeros((shape.capacity if self.source else 0, shape.width), self.dtype)
        # Jitted so that the shapes of the results and the loop below share one trace.
        group = jax.jit(self.group)
        leaves, structure = jax.tree.flatten(group.eval_shape(window, packed, groups, scratch)[0])

        def body(index: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
            block, scratch = carry
            result, scratch = group(window, packed, index, scratch)
            for row, leaf in enumerate(jax.tree.leaves(result)):
                block = _put(block, leaf.astype(block.dtype), np.int32(row), index)
            return block, scratch

        block = jnp.zeros((len(leaves), shape.groups, shape.width))
        block, _ = lax.fori_loop(np.int32(0), groups, body, (block, scratch))
        kinds = ({"f": "float64", "b": "bool"}.get(leaf.dtype.kind, "int64") for leaf in leaves)
        return Packed(block, structure, tuple(kinds))

    def group(self, window: Array, packed: Array, index: Array, scratch: Array) -> Tree:
        rows = lax.dynamic_index_in_dim(packed, index, 1, False, allow_negative_indices=False)
        lanes, given = self.structure.unflatten(
            [rows[i].astype(k) for i, k in enumerate(self.kinds)]
        )
        if self.source is None:
            return jax.vmap(self.kernel)(lanes), scratch
        source, start, length = self.source, rows[-2].astype("int32"), rows[-1].astype(self.dtype)
        steps = length.max().astype("int32")

        def observe(t: Array, lane: Tree, carry: Tree, start: Array, length: Array) -> Tree:
            def read(i: Array) -> Array:
                value = window.at[start + i.astype("int32")]
                return value.get(mode="clip", wrap_negative_indices=False).astype(self.dtype)

            carry, y = source.observe(lane, carry, t, read)
            return carry, jnp.where(t <= length, y, jnp.nan)

        def load(i: Array, carry: tuple[Tree, Array]) -> tuple[Tree, Array]:
            step = functools.partial(observe, (i + 1).astype(self.dtype))
            state, y = jax.vmap(step)(given, carry[0], start, length)
            return state, _put(carry[1], y, i)

        begin = jax.vmap(source.begin, axis_size=len(start))(given)
        _, scratch = lax.fori_loop(np.int32(0), steps, load, (begin, scratch))
        kernel = jax.vmap(self.kernel, (Series(1, 0, None), 0), axis_name=_GROUP)  # type: ignore[arg-type]
        return kernel(Series(scratch, length, steps), lanes), scratch


def _put(array: Array, row: Array, *index: Array | np.int32) -> Array:
    row = row.reshape((1,) * len(index) + row.shape)
    return lax.dynamic_update_slice(array, row, (*index, np.int32(0)), allow_negative_indices=False)


def _aligned(size: int) -> np.ndarray:
    """An empty array that XLA's CPU runtime can use without copying it."""
    room = np.empty(size + 8)
    skip = -room.ctypes.data % 64 // 8
    return room[skip : skip + size]


def _window(values: np.ndarray, first: int, size: int) -> np.ndarray:
    if first >= 0 and first + size <= len(values):
        return values[first : first + size]
    window, part = _aligned(size), values[max(first, 0) : first + size]
    window[max(-first, 0) :][: len(part)] = part
    return window


def _pack(rows: list[np.ndarray], used: int, shape: Shape) -> np.ndarray:
    packed = _aligned(len(rows) * shape.groups * shape.width).reshape(len(rows), -1)
    for target, row in zip(packed, rows, strict=True):
        target[:used] = row
    if used:
        # Spare lanes repeat the last one, so that they take no longer than it does.
        packed[:, used : used + -used % shape.width] = packed[:, used - 1 : used]
    return packed.reshape(len(rows), shape.groups, shape.width)


def _tiles(
    count: int, data: Slices | None, passes: int
) -> Iterator[tuple[np.ndarray | slice, int]]:
    """Each tile's lanes, alike in length, and where its window begins."""
    long = data is not None and data.length.max(initial=0) > CAPACITIES[0]
    shape = tile_shape(runtime.device(), CAPACITIES[int(long)])
    # A small job is still cut up for all cores, unless they are busy with other jobs.
    threads = 1 if runtime.in_worker() else 2 * runtime.current().threads
    size = shape.width * int(np.clip(-(-count // (threads * shape.width)), 1, shape.groups))
    if data is None or count == 0:
        for low in range(0, max(count, 1), size):
            yield slice(low, min(low + size, count)), 0
        return
    in_order = bool((data.start[1:] >= data.start[:-1]).all())
    order = np.arange(count) if in_order else np.argsort(data.start, kind="stable")
    start, length = data.start[order], data.length[order]
    reach, misaligned = shape.window - 2 * int(length.max()), data.values.ctypes.data // 8
    low = 0
    while low < count:
        first = int(start[low]) - (int(start[low]) + misaligned) % 8
        high = int(np.searchsorted(start, first + reach))
        even = in_order and length[low:high].min() == length[low:high].max()
        if not even:
            order[low:high] = order[low:high][
                np.argsort(length[low:high].astype("u2"), stable=True)
            ]
        groups = MAX_STEPS // (passes * shape.width * int(length[low:high].max(initial=1)))
        step = min(size, shape.width * max(groups, 1))
        for begin in range(low, high, step):
            members = slice(begin, min(begin + step, high))
            yield members if even else order[members], first
        low = high
