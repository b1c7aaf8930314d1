"""Run a function of one lane over any number of lanes, in tiles of a few shapes.

A tile is a window on the flat values, and some groups of lanes that read from it. A group is
vmapped with its lanes on the last axis, so each operation is SIMD. How many groups a tile holds
and how long each one's series are is data, not shape, so neither causes a compilation.
"""

from collections.abc import Callable, Iterator

import jax
import numpy as np

from jaxdiff.engine import kernels, runtime
from jaxdiff.engine.folds import MAX_BLOCK, Series
from jaxdiff.engine.kernels import Tree
from jaxdiff.engine.layouts import GpuLayout, layout_for
from jaxdiff.engine.program import Program, kinds_of
from jaxdiff.engine.slices import Slices, Source, Stored, take

__all__ = ["Series", "Slices", "Source", "Stored", "Tree", "map_lanes", "map_sorted", "take"]

MAX_STEPS = 2**25
"""Lanes times periods times passes in one call on a CPU, which nothing can interrupt."""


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
    kinds = kinds_of(leaves, dtype)
    count = len(data) if data is not None else max(len(leaf) for leaf in leaves if leaf.ndim)
    source, regressors = (None, 0) if data is None else (data.source, data.regressors)
    longest_of_all = 0 if data is None else int(data.length.max(initial=0))
    large = getattr(kernel, "large", False)
    results: dict[str, np.ndarray] = {}

    def run(tile: tuple[np.ndarray | slice, int]) -> Tree:
        members, first = tile
        rows = [leaf[members] if leaf.ndim else leaf for leaf in leaves]
        used = members.stop - members.start if isinstance(members, slice) else len(members)
        longest = 0 if data is None else int(data.length[members].max(initial=0))
        # On a GPU all tiles take one shape, since another would take seconds to compile.
        layout = layout_for(longest_of_all if runtime.uses_gpu_layout() else longest, count, large)
        values, last = np.empty(0), first
        if data is not None:
            values, start = data.values, data.start[members]
            last = int(start.max(initial=first)) + (2 * longest + 1) * (1 + regressors)
            first = layout.window_start(values, first, last)
            rows += [start - first, data.length[members]]
        program = Program(kernel, source, structure, kinds, dtype, layout, regressors)
        arguments = layout.arguments(values, first, last, rows, used)
        busy = getattr(kernel, "busy", False)
        built = kernels.compiled(program, program, arguments, whole=True, busy=busy, large=large)
        parts = layout.fetch(built.run(*arguments).block, used)
        if "block" not in results:
            results.setdefault("block", np.empty((len(parts[0]), count)))
        if isinstance(members, slice):
            np.concatenate(parts, 1, out=results["block"][:, members])
        else:
            results["block"][:, members] = parts[0] if len(parts) == 1 else np.hstack(parts)
        return built.result

    *_, packed = runtime.parallel(run, _tiles(count, data, passes, large))
    columns = zip(results["block"], packed.kinds, strict=True)
    return packed.structure.unflatten([row.astype(kind, copy=False) for row, kind in columns])


def map_sorted(kernel: Callable[..., Tree], lanes: Tree, key: np.ndarray | None) -> Tree:
    """`map_lanes` without data, in the order of `key`, since a group waits for its slowest lane."""
    if key is None:
        return map_lanes(kernel, lanes)
    order = np.argsort(key)
    places = np.empty_like(order)
    places[order] = np.arange(len(order))
    return take(map_lanes(kernel, take(lanes, order)), places)


def _tiles(
    count: int, data: Slices | None, passes: int, large: bool = False
) -> Iterator[tuple[np.ndarray | slice, int]]:
    """Each tile's lanes, alike in length, and where its window begins."""
    longest = 0 if data is None else int(data.length.max(initial=0))
    layout = layout_for(longest, count, large)
    at_once, size = isinstance(layout, GpuLayout), layout.width * layout.groups
    if not (at_once or runtime.in_worker()):
        # A small job is still cut up for all cores, unless they are busy with other jobs.
        groups = -(-count // (2 * runtime.current().threads * layout.width))
        size = min(size, layout.width * max(groups, 1))
    if data is None or count == 0:
        for low in range(0, max(count, 1), size):
            yield slice(low, min(low + size, count)), 0
        return
    in_order = bool((data.start[1:] >= data.start[:-1]).all())
    order = np.arange(count) if in_order else np.argsort(data.start, kind="stable")
    start, length = data.start[order], data.length[order]
    reach = layout.window - 2 * longest * (1 + data.regressors)
    misaligned = data.values.ctypes.data // 8
    low = 0
    while low < count:
        first = int(start[low]) - (int(start[low]) + misaligned) % 8
        high = int(np.searchsorted(start, first + reach))
        most, step = int(length[low:high].max()), size
        if at_once:
            even = in_order and (longest <= MAX_BLOCK or high - low <= size)
        else:
            even = in_order and length[low:high].min() == most
            groups = MAX_STEPS // (passes * layout.width * max(most, 1))
            step = min(size, layout.width * max(groups, 1))
        if not even:
            order[low:high] = order[low:high][
                np.argsort(length[low:high].astype("u2"), stable=True)
            ]
        for begin in range(low, high, step):
            members = slice(begin, min(begin + step, high))
            yield members if even else order[members], first
        low = high
