"""Compile each kernel once per device, and keep a list of them all."""

import contextlib
import contextvars
import os
import re
import threading
import time
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from typing import Any

import jax
import numpy as np
from jax.experimental.xla_metadata import set_xla_metadata

from jaxdiff.engine import rehearsal, runtime, threads, trace_cache

Tree = Any
"""Arrays in any nest of tuples and dictionaries, as JAX takes them."""
Options = dict[str, Any]


@dataclass
class Kernel:
    function: Callable[..., Tree]
    """Platform-neutral, so that it can be lowered for any device."""
    shapes: tuple[Tree, ...]
    executable: Callable[..., Tree]
    result: Tree
    """The shapes that it returns."""
    seconds: float
    """That it took to trace and compile, or to load from the cache."""

    def run(self, *arguments: Tree) -> Tree:
        threads.stop_if_cancelled()
        if rehearsal.under_way():
            return jax.tree.map(lambda x: np.zeros(x.shape, x.dtype), self.result)
        return self.executable(*arguments)


KERNELS: dict[Hashable, Kernel] = {}
_locks: dict[Hashable, threading.Lock] = {}
_unknown_options: set[str] = set()
_minor: contextvars.ContextVar[bool] = contextvars.ContextVar("minor", default=False)
_CPU_OPTIONS: Options = {
    # LLVM keeps to 256-bit vectors unless told; a CPU without wider ones ignores this.
    "xla_cpu_prefer_vector_width": 512,
    # This level still vectorises. Higher ones take longer to compile, and seldom run faster.
    "xla_backend_optimization_level": 1,
}
_LARGE_CPU_OPTIONS: Options = {**_CPU_OPTIONS, "xla_backend_optimization_level": 2}
_DENSE_CPU_OPTIONS: Options = {
    **_CPU_OPTIONS,
    # YNNPACK is made for large matrices, and a network's are small.
    "xla_cpu_experimental_ynn_fusion_type": "",
    # The newer emitters take over twice as long to compile it, and it runs little faster.
    "xla_cpu_use_fusion_emitters": False,
    # Each part repeats some work, and other kernels compile beside it.
    "xla_cpu_parallel_codegen_split_count": 2,
}
_QUICK_CPU_OPTIONS: Options = {
    "xla_backend_optimization_level": 0,
    # Without optimisation, the newer emitters and a split over threads cost more than they save.
    "xla_cpu_use_fusion_emitters": False,
    "xla_cpu_parallel_codegen_split_count": 1,
}
_ONE_FUNCTION_OPTIONS: Options = {
    # Newer versions of XLA do not emit one function if any operation in it is split over threads.
    "xla_disable_hlo_passes": "cpu-parallel-task-assigner",
}
_GPU_TILE_OPTIONS: Options = {
    # With WHILE a loop is part of a CUDA graph, and the card tests its condition for itself.
    "xla_gpu_enable_command_buffer": "FUSION,CUBLAS,CUBLASLT,CUSTOM_CALL,WHILE,CONDITIONAL",
}


def plain_xla() -> bool:
    """Whether to do without the tuning that leans on how XLA works today."""
    return os.environ.get("JAXDIFF_PLAIN_XLA") == "1"


def quick_compile() -> bool:
    """Whether a CPU's tiles are left unoptimised: they compile sooner, and run more slowly."""
    return os.environ.get("JAXDIFF_QUICK_COMPILE") == "1"


@contextlib.contextmanager
def minor_work(is_minor: bool = True) -> Iterator[None]:
    """Compile the enclosed tiles quickly, since their run is a tiny share of the job's.

    They then round differently, so the choice must not depend on the number of series.
    """
    token = _minor.set(is_minor)
    try:
        yield
    finally:
        _minor.reset(token)


def compiled(
    key: Hashable,
    function: Callable[..., Tree],
    arguments: tuple[Tree, ...],
    *,
    whole: bool = False,
    busy: bool = False,
    dense: bool = False,
    large: bool = False,
) -> Kernel:
    """The kernel named `key`, compiled on first use for arguments shaped like these.

    The key holds all that decides what the function does, since it also names the kept trace.

    `whole` marks a tile of lanes, which is one native function on a CPU.
    A `busy` one has so many lanes, even in a small job, that a quick compile would lose time.
    A `dense` kernel mostly multiplies or sums small matrices, or is a loop over short rows.
    A `large` one has lanes of many coordinates, and gains from a more thorough compile.
    """
    device = runtime.device()
    minor = whole and _minor.get() and not (quick_compile() or runtime.uses_gpu_layout())
    entry = ((key, "minor") if minor else key), device
    if entry not in KERNELS:
        with _locks.setdefault(entry, threading.Lock()):
            if entry not in KERNELS:
                options = _options(whole, (minor or quick_compile()) and not busy, dense, large)
                KERNELS[entry] = _compile((key, device), function, arguments, whole, options)
    return KERNELS[entry]


def compile_seconds() -> float:
    return sum(kernel.seconds for kernel in list(KERNELS.values()))


def _compile(
    key: Hashable,
    function: Callable[..., Tree],
    arguments: tuple[Tree, ...],
    whole: bool,
    options: Options,
) -> Kernel:
    threads.stop_if_cancelled()
    started = time.perf_counter()
    shapes = jax.tree.map(lambda x: jax.ShapeDtypeStruct(x.shape, x.dtype), arguments)
    tuned = not (runtime.uses_gpu_layout() or plain_xla())
    with runtime.own_settings():
        program = _as_one_function(function) if tuned and whole else function
        program = trace_cache.stored((key, tuned), program, shapes)
        lowered = jax.jit(program).lower(*shapes)
    lock, device = threading.Lock(), runtime.device()

    def build() -> Callable[..., Tree]:
        with lock, runtime.own_settings(), jax.default_device(device):
            if kernel.executable is once_built:
                started = time.perf_counter()
                kernel.executable = _build_or_plain(lowered, options, kernel)
                kernel.seconds += time.perf_counter() - started
        return kernel.executable

    def once_built(*arguments: Tree) -> Tree:
        return build()(*arguments)

    kernel = Kernel(function, shapes, once_built, lowered.out_info, time.perf_counter() - started)
    if rehearsal.under_way():
        rehearsal.in_background(build)
    else:
        build()
    return kernel


def _options(whole: bool, quick: bool, dense: bool, large: bool) -> Options:
    platform = runtime.device().platform
    if plain_xla():
        return {}
    if whole and platform == "gpu":
        return _GPU_TILE_OPTIONS
    if whole and platform == "cpu" and quick:
        return _QUICK_CPU_OPTIONS | _ONE_FUNCTION_OPTIONS
    if runtime.uses_gpu_layout():
        return {}
    options = _DENSE_CPU_OPTIONS if dense else _LARGE_CPU_OPTIONS if large else _CPU_OPTIONS
    return options | _ONE_FUNCTION_OPTIONS if whole else options


def _build_or_plain(
    lowered: jax.stages.Lowered, options: Options, kernel: Kernel
) -> Callable[..., Tree]:
    try:
        return _build(lowered, options)
    except jax.errors.JaxRuntimeError:
        if not options:
            raise
        # Some operations, such as a sort in a user's curve, cannot be part of one function.
        return _build(jax.jit(kernel.function).lower(*kernel.shapes), {})


def _build(lowered: jax.stages.Lowered, options: Options) -> Callable[..., Tree]:
    threads.stop_if_cancelled()
    known = {name: value for name, value in options.items() if name not in _unknown_options}
    try:
        return threads.interruptible(lambda: lowered.compile(known))
    except jax.errors.JaxRuntimeError as error:
        # Versions of XLA differ in their options, and the others are still worth having.
        refused = re.search(r"No such compile option: '(\w+)'", str(error))
        if refused is None or refused[1] not in known:
            raise
        _unknown_options.add(refused[1])
        return _build(lowered, options)


def _as_one_function(function: Callable[..., Tree]) -> Callable[..., Tree]:
    """Have XLA emit `function`, loops and all, as one native function.

    Its CPU runtime otherwise dispatches each fused operation on its own, which costs more than
    the operation when the lanes are few enough to stay in the first-level cache. The attribute is
    the one that XLA puts on small loops itself. A version that ignores it is slower, not wrong.
    """

    def kernel(*arguments: Tree) -> Tree:
        result = jax.jit(function)(*arguments)
        return set_xla_metadata(result, xla_cpu_small_call="true", inlineable="false")

    return kernel
