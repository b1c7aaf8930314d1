"""What a job must offer to be run."""

from collections.abc import Callable, Collection, Iterator, Sequence
from typing import Protocol, Self

import pandas as pd

from jaxdiff.data.panel import Panel
from jaxdiff.data.usage import Usage
from jaxdiff.options.types import Json

NamedTable = tuple[str, pd.DataFrame]
"""A piece of one of a verb's tables, and that table's name."""


class Job(Protocol):
    """A verb with its options."""

    @property
    def verb(self) -> str: ...

    @property
    def sample_size(self) -> int:
        """How many series `learn_shared` wants to see."""

    @property
    def sample_per_group(self) -> int:
        """How many series of each value of `products.group` it wants to see as well."""

    @property
    def attributes(self) -> Collection[str]:
        """The columns of `products` that it has a use for."""

    @property
    def usage(self) -> Usage:
        """What it does with the drivers and the relatives."""

    @property
    def rows_per_value(self) -> float:
        """Roughly how many rows are written for each one read."""

    @property
    def notes(self) -> Sequence[str]:
        """Sentences for the summary, after `learn_shared`."""

    def to_json(self) -> Json:
        """All that decides the result."""

    @classmethod
    def from_json(cls, saved: Json, /) -> Self: ...

    def learn_shared(self, sample: Panel, /, on_cpu: bool = False) -> Self:
        """Learn what all series share, from the sample of `jaxdiff.data.sampling`.

        `on_cpu` is for a caller whose workers have the devices that the job asks for.
        """

    def save_shared(self, learnt: Self, /) -> None:
        """Store what this call asks for of `learnt`, which may come from an interrupted run."""

    def check_size(self, series: int, returned: bool, /) -> None:
        """Refuse too many series, before anything is learnt. `returned` tables stay in memory."""

    def finish_sums(self, sums: pd.DataFrame, /) -> pd.DataFrame:
        """Rows of the main table, from some of the table "sums" once all series are in them."""

    def remarks(self, summary: Json, /) -> tuple[list[str], list[str]]:
        """Notes and warnings that the finished run's summary calls for."""

    def start_worker(self) -> None:
        """Prepare a cluster's worker process, before each partition."""

    def run(self, panel: Panel, progress: Callable[[float], None], /) -> Iterator[NamedTable]:
        """Pieces of named tables: "main", "status" (a row per series) and any side tables.

        In place of "main" it may give "sums", as `jaxdiff.data.storage.partial_sums` describes.
        """
