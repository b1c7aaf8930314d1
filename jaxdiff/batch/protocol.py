"""What a job must offer to be run."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, Protocol

import pandas as pd

from jaxdiff.data.panel import Panel

Progress = Callable[[float, float], None]
"""Told how many series are done, and how many there are."""


class Job(Protocol):
    """A verb with its options."""

    @property
    def verb(self) -> str: ...

    @property
    def sample_size(self) -> int:
        """How many series `settle` wants to see."""

    @property
    def rows_per_value(self) -> float:
        """Roughly how many rows are written for each one read."""

    @property
    def notes(self) -> Sequence[str]:
        """Sentences for the summary, after `settle`."""

    def to_json(self) -> dict[str, Any]:
        """All that decides the result."""

    @classmethod
    def from_json(cls, saved: dict[str, Any], /) -> "Job": ...

    def settle(self, sample: Panel, /) -> "Job":
        """Learn what all series share, from those with the smallest id hashes, in that order."""

    def run(
        self, panel: Panel, progress: Callable[[float], None], /
    ) -> Iterator[tuple[str, pd.DataFrame]]:
        """Pieces of named tables: "main", "status" (a row per series) and any side tables."""
