"""Host threads whose work can be cancelled, and that never delay an exit on Ctrl-C.

Those of `concurrent.futures` are joined at exit, which may be in the middle of a long compilation.
"""

import atexit
import contextlib
import contextvars
import functools
import os
import queue
import signal
import sys
import threading
from collections.abc import Callable
from concurrent.futures import CancelledError, Future, wait
from typing import Any, TypeVar

Result = TypeVar("Result")
GRACE_SECONDS = 0.5

_exiting = threading.Event()
_cancellations: contextvars.ContextVar[tuple[threading.Event, ...]] = contextvars.ContextVar(
    "cancellations", default=()
)
_unfinished: set[Future[Any]] = set()
_thread = threading.local()


def stop_if_cancelled() -> None:
    """Raise `CancelledError` if this thread's task, or one that started it, is no longer wanted."""
    events = _cancellations.get()
    if events and any(event.is_set() for event in (_exiting, *events)):
        raise CancelledError


def worker_number() -> int | None:
    """This thread's place in its pool; None in the caller's own threads."""
    return getattr(_thread, "number", None)


def submit(work: Callable[[], Result], cancel: threading.Event, threads: int) -> Future[Result]:
    """Queue `work` for the pool of so many threads. Once `cancel` is set, it stops when it can."""
    task, future = _task(work, cancel)
    _pool(threads).put(task)
    return future


def start(work: Callable[[], Result], cancel: threading.Event) -> Future[Result]:
    """`submit`, but to a thread of its own."""
    task, future = _task(work, cancel)

    def serve() -> None:
        _thread.number = 0
        task()

    threading.Thread(target=serve, name="jaxdiff-aside", daemon=True).start()
    return future


def interruptible(work: Callable[[], Result]) -> Result:
    """`work()`, for a long call of native code, during which Python would not see a Ctrl-C."""
    if threading.current_thread() is not threading.main_thread():
        return work()
    return start(work, threading.Event()).result()


def _task(
    work: Callable[[], Result], cancel: threading.Event
) -> tuple[Callable[[], None], Future[Result]]:
    """What a thread calls to do `work` in the present context, and where the outcome goes."""
    future: Future[Result] = Future()

    def run() -> None:
        _cancellations.set((*_cancellations.get(), cancel))
        _unfinished.add(future)
        try:
            stop_if_cancelled()
            future.set_result(work())
        except BaseException as error:
            future.set_exception(error)
        finally:
            _unfinished.discard(future)

    return functools.partial(contextvars.copy_context().run, run), future


@functools.cache
def _pool(threads: int) -> queue.SimpleQueue[Callable[[], None]]:
    tasks: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()

    def serve(number: int) -> None:
        _thread.number = number
        while True:
            tasks.get()()

    for number in range(threads):
        threading.Thread(target=serve, args=[number], name=f"jaxdiff_{number}", daemon=True).start()
    return tasks


class _Exit:
    """Python cannot shut down while a thread is inside XLA: the process would abort.

    So an exit waits for cancelled work to stop. An exit on Ctrl-C waits only a moment, and then
    the process ends by that signal, as it would have done after shutting down.
    """

    abandoned = False

    def __call__(self) -> None:
        _exiting.set()
        interrupted = isinstance(getattr(sys, "last_value", None), KeyboardInterrupt)
        patience = GRACE_SECONDS if interrupted and not hasattr(sys, "ps1") else None
        with contextlib.suppress(KeyboardInterrupt):
            wait(_unfinished.copy(), patience)
        self.abandoned = not all(future.done() for future in _unfinished.copy())

    def __del__(self) -> None:
        """`atexit` lets go of its functions when it has called them all, so none is skipped."""
        if self.abandoned:
            for stream in (sys.stdout, sys.stderr):
                with contextlib.suppress(AttributeError, OSError, ValueError):
                    stream.flush()
            signal.signal(signal.SIGINT, signal.SIG_DFL)
            signal.raise_signal(signal.SIGINT)


atexit.register(_Exit())
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_unfinished.clear)
