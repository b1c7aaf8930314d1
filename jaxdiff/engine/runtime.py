"""Where work runs: the devices, the precision, and a host thread per core or device."""

import contextlib
import contextvars
import functools
import os
import queue
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import TypeVar

import jax

from jaxdiff.errors import InputError

Item = TypeVar("Item")
Result = TypeVar("Result")


@dataclass(frozen=True)
class Runtime:
    devices: tuple[jax.Device, ...]
    precision: str = "float64"
    """Of the solver's iterations. Everything else is float64."""

    @property
    def threads(self) -> int:
        if self.devices[0].platform == "cpu":
            return max(cores(), len(self.devices))
        # A second thread packs the next tile while the device works on this one.
        return 2 * len(self.devices)


_runtime: contextvars.ContextVar[Runtime | None] = contextvars.ContextVar("runtime", default=None)
_worker = threading.local()


def cores() -> int:
    """The cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def find_devices(kind: str = "auto") -> tuple[jax.Device, ...]:
    """All local devices of a kind: `cpu`, `gpu`, or `auto` for JAX's choice."""
    try:
        return tuple(jax.local_devices(backend=None if kind == "auto" else kind))
    except RuntimeError as error:
        raise InputError(
            f"device is {kind!r}, but JAX finds no such device: use device 'auto', or for a GPU "
            'install the cuda extra (pip install ".[cuda]" in a clone) and check its driver'
        ) from error


def current() -> Runtime:
    return _runtime.get() or Runtime(find_devices())


def device() -> jax.Device:
    """The device that this thread feeds."""
    devices = current().devices
    return devices[getattr(_worker, "number", 0) % len(devices)]


@contextlib.contextmanager
def running_on(kind: str = "auto", precision: str = "float64") -> Iterator[None]:
    """Run the enclosed work on these devices, in float64, leaving JAX's own settings alone."""
    token = _runtime.set(Runtime(find_devices(kind), precision))
    try:
        with own_settings():
            yield
    finally:
        _runtime.reset(token)


@contextlib.contextmanager
def own_settings() -> Iterator[None]:
    """The JAX settings that kernels assume. They are per thread, so each worker enters them."""
    with (
        jax.enable_x64(True),
        jax.default_device(device()),
        jax.numpy_rank_promotion("allow"),
        jax.numpy_dtype_promotion("standard"),
        jax.debug_nans(False),
        jax.debug_infs(False),
    ):
        yield


def in_worker() -> bool:
    return hasattr(_worker, "number")


@functools.cache
def _pool(threads: int) -> ThreadPoolExecutor:
    numbers: queue.SimpleQueue[int] = queue.SimpleQueue()
    for number in range(threads):
        numbers.put(number)

    def enrol() -> None:
        _worker.number = numbers.get()

    return ThreadPoolExecutor(threads, "jaxdiff", enrol)


def parallel(work: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """`map` over all cores, in order, holding only a few results at a time.

    XLA does not spread a loop of small operations over the cores, so host threads do. The
    outermost call with several items takes the threads, and calls inside it run in place.
    """

    def task(item: Item) -> Result:
        with own_settings():
            return work(item)

    items, threads = list(items), current().threads
    if in_worker():
        yield from map(work, items)
        return
    if len(items) < 2 or threads < 2:
        yield from map(task, items)
        return
    pending: list[Future[Result]] = []
    try:
        for item in items:
            pending.append(_pool(threads).submit(contextvars.copy_context().run, task, item))
            if len(pending) > 3 * threads:
                yield pending.pop(0).result()
        while pending:
            yield pending.pop(0).result()
    finally:
        for future in pending:
            future.cancel()


@contextlib.contextmanager
def aside(work: Callable[[], Result]) -> Iterator[Future[Result]]:
    """Do `work` on one more thread meanwhile, so that no core waits for a compilation."""

    def task() -> Result:
        _worker.number = 0
        with own_settings():
            return work()

    with ThreadPoolExecutor(1, "jaxdiff-aside") as pool:
        yield pool.submit(contextvars.copy_context().run, task)
