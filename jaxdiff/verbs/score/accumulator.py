"""Summaries of many batches, combined as they come."""

from collections.abc import Callable
from typing import Generic, TypeVar

T = TypeVar("T")


class Accumulator(Generic[T]):
    """Combines when the new summaries outweigh the combined one.

    The work is then linear in what is added, and about twice the result is held at most.
    """

    def __init__(self, combine: Callable[[list[T]], T], size: Callable[[T], int]) -> None:
        self._combine, self._size = combine, size
        self._held: list[T] = []
        self._room = 0

    def add(self, summary: T) -> None:
        self._held.append(summary)
        self._room -= self._size(summary)
        if self._room < 0:
            self._held = [self.result()]
            self._room = self._size(self._held[0])

    def result(self) -> T:
        return self._held[0] if len(self._held) == 1 else self._combine(self._held)
