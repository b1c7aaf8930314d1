"""The stages of a run say how far they are, on the logger `jaxdiff`."""

import logging
import time
from collections.abc import Iterable, Iterator, Sequence
from typing import TypeVar

T = TypeVar("T")

_SECONDS_BETWEEN = 1.0
_log = logging.getLogger("jaxdiff")


def begin(stage: str) -> None:
    """For a stage that cannot be counted."""
    _log.info("%s", stage)


def logged(stage: str, steps: Sequence[T]) -> Iterator[T]:
    return counting(stage, steps, len(steps))


def counting(stage: str, steps: Iterable[T], total: int) -> Iterator[T]:
    """`steps`, with a record at the start, and then at most one a second."""
    if total:
        _log.info("%s: 0 of %s", stage, f"{total:,}")
    last = time.monotonic()
    for done, step in enumerate(steps, 1):
        yield step
        if time.monotonic() - last >= _SECONDS_BETWEEN:
            _log.info("%s: %s of %s", stage, f"{done:,}", f"{total:,}")
            last = time.monotonic()
