"""The series that a job learns from: the same however the input is ordered or partitioned."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from jaxdiff.batch.protocol import Job
from jaxdiff.data.ids import id_hashes
from jaxdiff.data.panel import Panel, first_of_each_group
from jaxdiff.data.ragged import offsets_of


@dataclass(frozen=True)
class Sampling:
    """The `size` series with the smallest id hashes, and the `per_group` smallest of each group.

    The sample of a union is the sample of its parts' samples, so partitions can be taken in turn.
    """

    size: int
    per_group: int

    @classmethod
    def of(cls, job: Job) -> "Sampling":
        return cls(job.sample_size, job.sample_per_group)

    def positions(self, ids: pd.Index, attributes: pd.DataFrame) -> np.ndarray:
        """Of the chosen series, in order of hash. An empty `group` is no group."""
        grouped = self.per_group > 0 and "group" in attributes
        if not self.size and not grouped:
            return np.empty(0, np.int64)
        hashes = id_hashes(ids)
        if not grouped and self.size < len(ids):
            smallest = np.argpartition(hashes, self.size)[: self.size]
            return smallest[np.argsort(hashes[smallest])]
        order = np.argsort(hashes)
        chosen = np.arange(len(ids)) < self.size
        if grouped:
            chosen |= first_of_each_group(attributes, order, self.per_group)
        return order[chosen]

    def take(self, panel: Panel) -> Panel:
        return panel.take(self.positions(panel.ids, panel.attributes))


def join_panels(first: Panel, second: Panel) -> Panel:
    """The series of two panels on one calendar."""
    if not len(first) or not len(second):
        return first if len(first) else second
    has_rows = None
    if first.has_rows is not None or second.has_rows is not None:
        has_rows = np.append(_has_rows(first), _has_rows(second))

    return replace(
        first,
        ids=first.ids.append(second.ids),
        values=np.append(first.values, second.values),
        offsets=offsets_of(np.append(first.lengths, second.lengths)),
        launch=np.append(first.launch, second.launch),
        origin=np.append(first.origin, second.origin),
        launch_stated=np.append(first.launch_stated, second.launch_stated),
        columns=first.columns.joined(second.columns, len(first.values), len(second.values)),
        attributes=pd.concat([first.attributes, second.attributes], ignore_index=True),
        has_rows=has_rows,
    )


def _has_rows(panel: Panel) -> np.ndarray:
    return np.ones(len(panel), bool) if panel.has_rows is None else panel.has_rows
