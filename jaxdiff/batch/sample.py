"""The series that a job learns from, gathered over the partitions."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from jaxdiff.batch.protocol import Job
from jaxdiff.data.panel import Panel
from jaxdiff.data.ragged import offsets_of
from jaxdiff.data.sampling import sample_positions


@dataclass(frozen=True)
class Sampling:
    """How many series a job wants to see, in all and of each group."""

    size: int
    per_group: int

    @classmethod
    def of(cls, job: Job) -> "Sampling":
        return cls(job.sample_size, job.sample_per_group)

    def take(self, panel: Panel) -> Panel:
        return panel.take(sample_positions(panel, self.size, self.per_group))


def join_panels(first: Panel, second: Panel) -> Panel:
    """The series of two panels on one calendar."""
    if not len(first) or not len(second):
        return first if len(first) else second
    has_rows = families = None
    if first.families is not None or second.families is not None:
        families = np.append(first.family_hashes, second.family_hashes)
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
        drivers=first.drivers.joined(second.drivers),
        families=families,
    )


def _has_rows(panel: Panel) -> np.ndarray:
    return np.ones(len(panel), bool) if panel.has_rows is None else panel.has_rows
