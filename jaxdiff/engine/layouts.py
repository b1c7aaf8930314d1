"""The shape of a tile on each kind of device, and how its arrays get there and back."""

import functools
import threading
from typing import NamedTuple

import jax
import numpy as np

from jaxdiff.engine import folds, kernels, runtime
from jaxdiff.engine.kernels import Tree
from jaxdiff.engine.rows import size_class

Rows = list[np.ndarray]
"""Each has a value per lane, or one for all."""
CAPACITIES = (1024, 32768)
"""The periods that a group has room for. Only a tile with a very long series takes the second."""
GPU_LANES = {64: 65536, 128: 32768, 256: 16384, 1024: 16384, 32768: 2048}
"""By capacity. An iteration over these takes a large card little longer than one over a few."""
GPU_GROUPS = 4
WINDOW_PARTS = 16

_thread = threading.local()


class CpuLayout(NamedTuple):
    """Groups that fit the first-level cache, run one after another."""

    capacity: int
    width: int = 64
    groups: int = 256
    window: int = 2**20

    def window_start(self, values: np.ndarray, first: int, last: int) -> int:
        """A window that would run past the values moves back if it can, which spares a copy."""
        latest = len(values) - self.window
        latest -= (latest + values.ctypes.data // 8) % 8
        return latest if 0 <= latest < first and last <= latest + self.window else first

    def arguments(self, values: np.ndarray, first: int, last: int, rows: Rows, used: int) -> Tree:
        """The values from `first` to `last` at least, and the first `used` lanes of `rows`."""
        window = _window(values, first, last, self.window) if last > first else np.empty(0)
        room = _thread_room(len(rows) * self.groups * self.width)
        return window, _pack(rows, used, self.width, room), np.int32(-(-used // self.width))

    def fetch(self, block: jax.Array, used: int) -> list[np.ndarray]:
        """[result, lane] arrays that hold the first `used` lanes between them."""
        return [np.asarray(block).reshape(len(block), -1)[:, :used]]


class GpuLayout(NamedTuple):
    """Groups that all run at once. Only those in use travel, and only the window's parts in use."""

    capacity: int
    width: int
    groups: int
    window: int
    fused: bool

    def window_start(self, values: np.ndarray, first: int, last: int) -> int:
        return first

    def arguments(self, values: np.ndarray, first: int, last: int, rows: Rows, used: int) -> Tree:
        size = self.window // WINDOW_PARTS
        window = [
            _window(values, low, last, size) for low in range(first, last, size)[:WINDOW_PARTS]
        ]
        groups = []
        for low in range(0, max(used, 1), self.width):
            part = [row[low : low + self.width] if row.ndim else row for row in rows]
            room = np.empty(len(rows) * self.width)
            groups.append(_pack(part, min(used - low, self.width), self.width, room)[:, 0])
        window, groups = jax.device_put((window, groups), runtime.device())
        return _filled(window, WINDOW_PARTS), _filled(groups, self.groups)

    def fetch(self, blocks: tuple[jax.Array, ...], used: int) -> list[np.ndarray]:
        lows = range(0, max(used, 1), self.width)
        parts = jax.device_get(blocks[: len(lows)])
        return [part[:, : used - low] for part, low in zip(parts, lows, strict=True)]


Layout = CpuLayout | GpuLayout


def layout_for(longest: int, lanes: int | None = None, large: bool = False) -> Layout:
    """On this thread's device, for a tile whose series have up to so many periods.

    A GPU's tile is halved, or quartered, where that still holds so many `lanes`. A CPU's
    is smaller for `large` lanes, of which the cache holds fewer.
    """
    if not runtime.uses_gpu_layout():
        capacity = CAPACITIES[int(longest > CAPACITIES[0])]
        return CpuLayout(capacity, 32, 64) if large else CpuLayout(capacity)
    device, capacity = runtime.device(), min(n for n in GPU_LANES if n >= longest)
    # Each thread may have a tile in flight, and other processes may share the card.
    room = 2 ** int(np.log2(_memory(device) / 32 / 8 / capacity))
    width = max(min(GPU_LANES[capacity], room) // GPU_GROUPS, 8)
    fused = not kernels.plain_xla() and folds.folds_in_order(device, min(capacity, folds.MAX_BLOCK))
    groups = GPU_GROUPS if lanes is None else min(size_class(-(-lanes // width), 1), GPU_GROUPS)
    return GpuLayout(capacity, width, groups, 2**22, fused)


@functools.cache
def _memory(device: jax.Device) -> int:
    """In bytes. A CPU that stands in for a GPU is taken for a tiny one."""
    return (device.memory_stats() or {}).get(
        "bytes_limit", 2**23 if device.platform == "cpu" else 2**32
    )


def _filled(parts: list[jax.Array], count: int) -> tuple[jax.Array, ...]:
    """Spare places repeat a part that is on the device already."""
    return (*parts, *parts[-1:] * (count - len(parts)))


def _aligned(size: int) -> np.ndarray:
    """An empty array that XLA's CPU runtime can use without copying it."""
    room = np.empty(size + 8)
    skip = -room.ctypes.data % 64 // 8
    return room[skip : skip + size]


def _thread_room(size: int) -> np.ndarray:
    """Memory that all of a thread's tiles use in turn. New pages cost more than filling them."""
    if len(getattr(_thread, "room", ())) < size:
        _thread.room = _aligned(size)
    return _thread.room[:size]


def _window(values: np.ndarray, first: int, last: int, size: int) -> np.ndarray:
    if first >= 0 and first + size <= len(values):
        return values[first : first + size]
    window, part = _aligned(size), values[max(first, 0) : min(first + size, last)]
    window[max(-first, 0) :][: len(part)] = part
    return window


def _pack(rows: Rows, used: int, width: int, room: np.ndarray) -> np.ndarray:
    packed = room.reshape(len(rows), -1)
    for target, row in zip(packed, rows, strict=True):
        target[:used] = row
    if used:
        # Spare lanes repeat the last one, so that they take no longer than it does.
        packed[:, used : used + -used % width] = packed[:, used - 1 : used]
    else:
        packed[:, :width] = 0
    return packed.reshape(len(rows), -1, width)
