"""Compile each kernel once per device, and keep a list of them all."""

import os
import threading
import time
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any

import jax
from jax.experimental.xla_metadata import set_xla_metadata

from jaxdiff.engine import runtime, threads, trace_cache

Tree = Any
"""Arrays in any nest of tuples and dictionaries, as JAX takes them."""
Options = dict[str, Any]


@dataclass(frozen=True)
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
        return self.executable(*arguments)


KERNELS: dict[Hashable, Kernel] = {}
_locks: dict[Hashable, threading.Lock] = {}
_CPU_OPTIONS: Options = {
    # LLVM keeps to 256-bit vectors unless told; a CPU without wider ones ignores this.
    "xla_cpu_prefer_vector_width": 512,
    # This level still vectorises. Higher ones take longer to compile, and run no faster.
    "xla_backend_optimization_level": 1,
}
_DENSE_CPU_OPTIONS: Options = {
    **_CPU_OPTIONS,
    # YNNPACK is made for large matrices, and a network's are small.
    "xla_cpu_experimental_ynn_fusion_type": "",
    # The newer emitters take over twice as long to compile it, and it runs little faster.
    "xla_cpu_use_fusion_emitters": False,
}
_QUICK_CPU_OPTIONS: Options = {
    "xla_backend_optimization_level": 0,
    # Without optimisation, the newer emitters and a split over threads cost more than they save.
    "xla_cpu_use_fusion_emitters": False,
    "xla_cpu_parallel_codegen_split_count": 1,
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


def compiled(
    key: Hashable,
    function: Callable[..., Tree],
    arguments: tuple[Tree, ...],
    *,
    whole: bool = False,
    busy: bool = False,
    dense: bool = False,
) -> Kernel:
    """The kernel named `key`, compiled on first use for arguments shaped like these.

    The key holds all that decides what the function does, since it also names the kept trace.

    `whole` marks a tile of lanes, which is one native function on a CPU.
    A `busy` one has so many lanes, even in a small job, that a quick compile would lose time.
    A `dense` kernel mostly multiplies or sums small matrices.
    """
    device = runtime.device()
    key = (key, device)
    if key not in KERNELS:
        with _locks.setdefault(key, threading.Lock()):
            if key not in KERNELS:
                options = _options(whole, busy, dense)
                KERNELS[key] = _compile(key, function, arguments, whole, options)
    return KERNELS[key]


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
        try:
            run = _build(lowered, options)
        except jax.errors.JaxRuntimeError:
            if not options:
                raise
            # Some operations, such as a sort in a user's curve, cannot be part of one function.
            run = _build(jax.jit(function).lower(*shapes), {})
    return Kernel(function, shapes, run, lowered.out_info, time.perf_counter() - started)


def _options(whole: bool, busy: bool, dense: bool) -> Options:
    platform = runtime.device().platform
    if plain_xla():
        return {}
    if whole and platform == "gpu":
        return _GPU_TILE_OPTIONS
    if whole and platform == "cpu" and quick_compile() and not busy:
        return _QUICK_CPU_OPTIONS
    if runtime.uses_gpu_layout():
        return {}
    return _DENSE_CPU_OPTIONS if dense else _CPU_OPTIONS


def _build(lowered: jax.stages.Lowered, options: Options) -> Callable[..., Tree]:
    threads.stop_if_cancelled()
    return threads.interruptible(lambda: lowered.compile(options))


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
