"""Where the steps of a partitioned run happen: on threads here, or on a Dask cluster."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from jaxdiff.errors import InputError
from jaxdiff.options import RunOptions
from jaxdiff.version import __version__

T = TypeVar("T")
Map = Callable[[Iterable[Callable[[], Any]]], Iterator[Any]]
"""Runs tasks, a few at a time, and yields their results in order."""

_THREADS = min(os.cpu_count() or 1, 4)
"""Each holds a partition in memory."""
_CONNECT_SECONDS = 30


@contextmanager
def executor(options: RunOptions, workspace: Path) -> Iterator[Map]:
    """A map whose tasks are cancelled on leaving the block."""
    pending: deque[Any] = deque()
    if not options.clustered:
        with ThreadPoolExecutor(_THREADS) as pool:
            try:
                yield partial(_in_order, pool.submit, lambda: _THREADS, pending)
            finally:
                pool.shutdown(cancel_futures=True)
        return
    try:
        import distributed
    except ImportError:
        raise InputError(
            'A cluster needs Dask; install it with pip install ".[cluster]" in a clone of jaxdiff.'
        ) from None
    client = options.client or _connect(distributed, str(options.scheduler))

    def submit(task: Callable[[], Any]) -> Any:
        return client.submit(_on_worker, task, __version__, workspace, pure=False)

    try:
        yield partial(_in_order, submit, lambda: 4 * sum(client.nthreads().values()) + 4, pending)
    except distributed.KilledWorker as error:
        raise InputError(
            "Several workers died on one partition, perhaps for lack of memory; give them more, "
            "or lower partition_rows. Finished work is kept."
        ) from error
    except distributed.client.CancelledError as error:
        raise InputError(
            "The cluster cancelled the run, or was lost; run the same again to carry on."
        ) from error
    finally:
        if pending and client.status == "running":
            client.cancel(list(pending))
        if options.client is None:
            client.close()


def prefetched(tasks: Iterable[Callable[[], T]]) -> Iterator[T]:
    """The tasks' results, each prepared on a thread while the one before is in use."""
    with ThreadPoolExecutor(1) as pool:
        yield from _in_order(pool.submit, lambda: 1, deque(), tasks)


def _in_order(
    submit: Callable[[Any], Any],
    ahead: Callable[[], int],
    pending: deque[Any],
    tasks: Iterable[Callable[[], T]],
) -> Iterator[T]:
    def oldest() -> Any:
        result = pending[0].result()
        pending.popleft()
        return result

    for task in tasks:
        pending.append(submit(task))
        if len(pending) > ahead():
            yield oldest()
    while pending:
        yield oldest()


def _connect(distributed: Any, address: str) -> Any:
    try:
        return distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address}; start one with `dask scheduler`, "
            "or correct the address."
        ) from error


def _on_worker(task: Callable[[], T], version: str, workspace: Path) -> T:
    if version != __version__:
        raise InputError(f"A worker has jaxdiff {__version__}, not {version}; install the same.")
    if not workspace.is_dir():
        raise InputError(
            f"A worker cannot see {workspace.parent}; write to storage that all of them mount "
            "at that path."
        )
    return task()
