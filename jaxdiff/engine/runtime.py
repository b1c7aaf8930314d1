"""Where work runs: the devices, the precision, and a host thread per core or device."""

import contextlib
import contextvars
import functools
import math
import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, wait
from dataclasses import dataclass
from typing import TypeVar

import jax

from jaxdiff.engine import threads
from jaxdiff.errors import InputError

Item = TypeVar("Item")
Result = TypeVar("Result")
THREADS_PER_GPU = 4
MIN_GPU_PERIODS = 2**20
"""A CPU fits so many in a second or less, which a GPU spends on compiling."""
_MEMORY_SETTINGS = (
    "XLA_PYTHON_CLIENT_PREALLOCATE",
    "XLA_PYTHON_CLIENT_MEM_FRACTION",
    "XLA_CLIENT_MEM_FRACTION",
)


@dataclass(frozen=True)
class Runtime:
    devices: tuple[jax.Device, ...]
    precision: str = "float64"
    """Of the solver's iterations. Everything else is float64."""

    @property
    def threads(self) -> int:
        if self.devices[0].platform == "cpu":
            return max(cores(), len(self.devices))
        # The NumPy work around the kernels needs several, but each one more means smaller tiles.
        return len(self.devices) * max(2, min(cores() // len(self.devices), THREADS_PER_GPU))


_runtime: contextvars.ContextVar[Runtime | None] = contextvars.ContextVar("runtime", default=None)


def cores() -> int:
    """The cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@functools.cache
def _start_backends() -> None:
    """Take a GPU's memory as it is needed, unless the environment says otherwise.

    JAX would take 75% at once, even in a process that works on its CPU, and starve the next one.
    """
    if any(name in os.environ for name in _MEMORY_SETTINGS):
        return
    os.environ[_MEMORY_SETTINGS[0]] = "false"
    try:
        jax.devices()
    finally:
        os.environ.pop(_MEMORY_SETTINGS[0], None)


def find_devices(kind: str = "auto") -> tuple[jax.Device, ...]:
    """All local devices of a kind: `cpu`, `gpu`, or `auto` for JAX's choice."""
    try:
        _start_backends()
        return tuple(jax.local_devices(backend=None if kind == "auto" else kind))
    except RuntimeError as error:
        raise InputError(
            f"device is {kind!r}, but JAX finds no such device: use device 'auto', or for a GPU "
            'install the cuda extra (pip install ".[cuda]" in a clone, or cuda12 for an older '
            "card or driver) and check its driver"
        ) from error


def current() -> Runtime:
    return _runtime.get() or Runtime(find_devices())


def device() -> jax.Device:
    """The device that this thread feeds."""
    devices = current().devices
    return devices[(threads.worker_number() or 0) % len(devices)]


def uses_gpu_layout() -> bool:
    """`JAXDIFF_LAYOUT=gpu` has a CPU work as a GPU does, which is slow, and is for tests."""
    return device().platform != "cpu" or os.environ.get("JAXDIFF_LAYOUT") == "gpu"


@contextlib.contextmanager
def running_on(
    kind: str = "auto", precision: str = "float64", periods: float = math.inf
) -> Iterator[None]:
    """Run the enclosed work on these devices, in float64, leaving JAX's own settings alone.

    `auto` is the CPU if the work has too few `periods` to fit, those of draws and origins included.
    """
    devices = find_devices(kind)
    if kind == "auto" and periods < MIN_GPU_PERIODS:
        # JAX_PLATFORMS may have left the CPU out.
        with contextlib.suppress(InputError):
            devices = find_devices("cpu")
    token = _runtime.set(Runtime(devices, precision))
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
        # A GPU would otherwise multiply float32 matrices with 10 bits of each number.
        jax.default_matmul_precision(None if device().platform == "cpu" else "highest"),
        jax.numpy_rank_promotion("allow"),
        jax.numpy_dtype_promotion("standard"),
        jax.debug_nans(False),
        jax.debug_infs(False),
    ):
        yield


def in_worker() -> bool:
    return threads.worker_number() is not None


def parallel(work: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """`map` over all cores, in order, holding only a few results at a time.

    XLA does not spread a loop of small operations over the cores, so host threads do. The
    outermost call with several items takes the threads, and calls inside it run in place. If the
    caller stops early, on an error or a Ctrl-C, each thread stops at its next kernel.
    """

    def task(item: Item) -> Result:
        with own_settings():
            return work(item)

    items, count = list(items), current().threads
    if in_worker():
        yield from map(work, items)
        return
    if len(items) < 2 or count < 2:
        yield from map(task, items)
        return
    pending: list[Future[Result]] = []
    cancel = threading.Event()
    try:
        for item in items:
            pending.append(threads.submit(functools.partial(task, item), cancel, count))
            if len(pending) > 3 * count:
                yield pending.pop(0).result()
        while pending:
            yield pending.pop(0).result()
    finally:
        cancel.set()


@contextlib.contextmanager
def aside(work: Callable[[], Result]) -> Iterator[Future[Result]]:
    """Do `work` on one more thread meanwhile, so that no core waits for a compilation.

    A block that ends in an error or a Ctrl-C does not wait for it, and it stops at its next kernel.
    """

    def task() -> Result:
        with own_settings():
            return work()

    cancel = threading.Event()
    try:
        future = threads.start(task, cancel)
        yield future
        wait([future])
    finally:
        cancel.set()
