"""Tasks on the workers of a Dask cluster.

One task uses all of a machine's cores, so each machine should have one worker with one thread. The
calling machine learns what the series share on its CPU, so it needs no GPU.
"""

import logging
import time
from collections.abc import Callable
from concurrent.futures import CancelledError, Future
from contextlib import suppress
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, TypeVar, cast

from jaxdiff.batch.executors import POLL_SECONDS, Executor
from jaxdiff.batch.output.checkpoints import is_visible
from jaxdiff.data.storage.faults import retrying
from jaxdiff.errors import InputError
from jaxdiff.options import RunOptions
from jaxdiff.version import __version__

if TYPE_CHECKING:
    import distributed

T = TypeVar("T")

_CONNECT_SECONDS = 30
_CLOSE_SECONDS = 1
_TASKS_PER_THREAD = 4
_LOST = "The cluster cancelled the run, or was lost; run the same again to carry on."
_log = logging.getLogger("jaxdiff")


class Cluster(Executor):
    def __init__(self, options: RunOptions, workspace: Path) -> None:
        super().__init__()
        self._dask, self._options, self._workspace = _import_dask(), options, workspace
        self._client = options.client or self._connect(str(options.scheduler))
        self._empty_since: float | None = None

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, _: object
    ) -> None:
        with suppress(OSError, CancelledError):
            if self.pending and self._client.status == "running":
                self._client.cancel(list(self.pending))
        with suppress(OSError, CancelledError):
            if self._options.client is None:
                self._client.close(_CLOSE_SECONDS)
        if isinstance(error, self._dask.KilledWorker):
            raise InputError(
                "Several workers died on one partition, perhaps for lack of memory; give them "
                "more, or lower partition_rows. Finished work is kept."
            ) from error
        if isinstance(error, CancelledError):
            raise InputError(_LOST) from error

    def submit(self, task: Callable[[], T]) -> Future[T]:
        if self._client.status != "running":
            raise InputError(_LOST)
        future = self._client.submit(_on_worker, task, __version__, self._workspace, pure=False)
        return cast("Future[T]", future)

    def result(self, future: Future[T]) -> T:
        while not future.done():
            try:
                future.exception(POLL_SECONDS)
            except TimeoutError:
                self._check_workers()
        return future.result()

    def ahead(self) -> int:
        return _TASKS_PER_THREAD * (self._threads() + 1)

    def _threads(self) -> int:
        if self._client.status != "running":
            raise InputError(_LOST)
        try:
            return int(sum(self._client.nthreads().values()))
        except (OSError, RuntimeError, AttributeError) as error:
            # A client that is closing fails in any of these ways.
            raise InputError(_LOST) from error

    def _check_workers(self) -> None:
        most = self._options.worker_timeout
        if self._threads():
            self._empty_since = None
        elif self._empty_since is None:
            self._empty_since = time.monotonic()
            _log.warning("The cluster has no workers; waiting up to %g s for one", most)
        elif time.monotonic() - self._empty_since >= most:
            raise InputError(
                f"The cluster has had no workers for {most:g} s; start one with `dask worker`, "
                "or raise worker_timeout. Finished work is kept."
            )

    def _connect(self, address: str) -> "distributed.Client":
        _log.info("Connecting to %s", address)
        try:
            return self._dask.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"No Dask scheduler answers at {address}; start one with `dask scheduler`, "
                "or correct the address."
            ) from error


def _import_dask() -> ModuleType:
    try:
        import distributed
    except ImportError:
        raise InputError(
            'A cluster needs Dask; install it with pip install ".[cluster]" in a clone of jaxdiff.'
        ) from None
    return distributed


def _on_worker(task: Callable[[], T], version: str, workspace: Path) -> T:
    if version != __version__:
        raise InputError(f"A worker has jaxdiff {__version__}, not {version}; install the same.")
    if not is_visible(workspace):
        raise InputError(
            f"A worker cannot see {workspace.parent}; write to storage that all of them mount "
            "at that path."
        )
    return retrying(task)
