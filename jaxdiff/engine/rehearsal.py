"""Compile a job's kernels side by side, before it needs them.

A small job runs one kernel at a time, and would wait for each to compile on one core. So it first
runs on no series at all. There a kernel is only traced and left to the other threads to compile,
since none of its results is read.
"""

import contextlib
import contextvars
import threading
from collections import deque
from collections.abc import Callable, Hashable

import numpy as np

from jaxdiff.engine import runtime, threads


class _Builders:
    """Threads that take the waiting builds in order, and end when there are none."""

    def __init__(self) -> None:
        self.waiting: deque[Callable[[], object]] = deque()
        self._count, self._lock = 0, threading.Lock()

    def add_thread(self, most: int) -> None:
        with self._lock:
            if self.waiting and self._count < most:
                self._count += 1
                threads.start(self._serve, threading.Event())

    def _serve(self) -> None:
        while build := self._next():
            with contextlib.suppress(Exception):
                build()

    def _next(self) -> Callable[[], object] | None:
        with self._lock:
            if self.waiting:
                return self.waiting.popleft()
            self._count -= 1
            return None


_builders = _Builders()
_under_way: contextvars.ContextVar[bool] = contextvars.ContextVar("rehearsing", default=False)
_done: set[Hashable] = set()


def rehearse(name: Hashable, work: Callable[[], object]) -> None:
    """Start to compile the kernels that `work` calls, once a process for each name.

    In `work` they all return zeros. A GPU's kernels depend on the data's size, so it has none.
    """
    if name in _done or runtime.uses_gpu_layout() or runtime.current().threads < 2:
        return
    _done.add(name)
    token = _under_way.set(True)
    try:
        # A rehearsal only saves time. The job itself meets any fault that is real, and reports it.
        with contextlib.suppress(Exception), np.errstate(all="ignore"):
            work()
    finally:
        _under_way.reset(token)
        _builders.add_thread(runtime.current().threads)


def under_way() -> bool:
    return _under_way.get()


def in_background(build: Callable[[], object]) -> None:
    """An error is dropped here, and met again by whoever needs the kernel."""
    _builders.waiting.append(build)
    # One core is left to the tracing, which all later kernels wait for.
    _builders.add_thread(runtime.current().threads - 1)
