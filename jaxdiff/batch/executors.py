"""Where the tasks of a partitioned run happen: on threads here, or on a Dask cluster."""

import abc
import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import Any, Self, TypeVar

from jaxdiff.batch.stages import counting
from jaxdiff.data.storage.faults import retrying

T = TypeVar("T")

POLL_SECONDS = 0.5
"""No wait is longer, so that Ctrl-C is heard on every system."""
_THREADS = min(os.cpu_count() or 1, 4)
"""Each holds a partition in memory."""


class Executor(abc.ABC):
    """Runs tasks that are safe to repeat. Those unfinished are cancelled on leaving its block."""

    def __init__(self) -> None:
        self.pending: deque[Future[Any]] = deque()

    def __enter__(self) -> Self:
        return self

    @abc.abstractmethod
    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, _: object
    ) -> None: ...

    @abc.abstractmethod
    def submit(self, task: Callable[[], T]) -> Future[T]: ...

    @abc.abstractmethod
    def result(self, future: Future[T]) -> T: ...

    @abc.abstractmethod
    def ahead(self) -> int:
        """How many tasks may be under way beyond the one that is awaited."""

    def run(self, stage: str, tasks: Sequence[Callable[[], T]]) -> Iterator[T]:
        """The results in order, with progress logged under the name of the stage."""
        return counting(stage, self.in_order(tasks), len(tasks))

    def in_order(self, tasks: Iterable[Callable[[], T]]) -> Iterator[T]:
        def oldest() -> T:
            result: T = self.result(self.pending[0])
            self.pending.popleft()
            return result

        for task in tasks:
            self.pending.append(self.submit(task))
            if len(self.pending) > self.ahead():
                yield oldest()
        while self.pending:
            yield oldest()


class Threads(Executor):
    def __init__(self, count: int = _THREADS) -> None:
        super().__init__()
        self._count, self._pool = count, ThreadPoolExecutor(count, "jaxdiff-batch")

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, _: object
    ) -> None:
        self._pool.shutdown(wait=False, cancel_futures=True)
        # After Ctrl-C a long task is left behind. It fails once its drafts are gone.
        interrupted = kind is not None and not issubclass(kind, Exception)
        running = [future for future in self.pending if not future.cancelled()]
        wait(running, POLL_SECONDS if interrupted else None)

    def submit(self, task: Callable[[], T]) -> Future[T]:
        return self._pool.submit(retrying, task)

    def result(self, future: Future[T]) -> T:
        while not future.done():
            wait([future], POLL_SECONDS)
        return future.result()

    def ahead(self) -> int:
        return self._count
