"""Split a verb's work into parts that fit in memory, and run them on all cores."""

from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np

from jaxdiff.engine import runtime

Result = TypeVar("Result")
Progress = Callable[[float], None]
"""Told the share of the work that is done."""

VALUES_PER_CHUNK = 2**21


def chunks(costs: np.ndarray, budget: float = VALUES_PER_CHUNK, most: int = 32768) -> list[slice]:
    """Runs of items whose costs add up to about `budget`, and enough of them for all cores."""
    total = np.cumsum(np.maximum(costs, budget / most))
    if len(total) == 0 or (total[-1] <= budget and len(total) < most // 16):
        return [slice(0, len(total))]
    threads = runtime.current().threads
    count = threads * int(np.ceil(total[-1] / budget / threads))
    edges = np.searchsorted(total, total[-1] * np.arange(1, count) / count, "right")
    bounds = np.unique([0, *edges, len(total)]).tolist()
    return list(map(slice, bounds[:-1], bounds[1:]))


def in_chunks(
    work: Callable[[slice], Result], parts: list[slice], progress: Progress
) -> Iterator[Result]:
    """`work` on each part, on all cores, in order."""
    for part, result in zip(parts, runtime.parallel(work, parts), strict=True):
        progress(part.stop / max(parts[-1].stop, 1))
        yield result
