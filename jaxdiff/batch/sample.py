"""The series that a job learns from: the same however the input is ordered or partitioned."""

from dataclasses import replace

import numpy as np
import pandas as pd

from jaxdiff.data.ids import id_hashes
from jaxdiff.data.panel import Panel
from jaxdiff.data.ragged import offsets_of


def smallest_hashes(ids: pd.Index, count: int) -> np.ndarray:
    """The positions of the `count` ids with the smallest hashes, in order of hash."""
    if not count:
        return np.empty(0, np.int64)
    hashes = id_hashes(ids)
    chosen = np.argpartition(hashes, count)[:count] if count < len(ids) else np.arange(len(ids))
    return chosen[np.argsort(hashes[chosen])]


def sample_of(panel: Panel, count: int) -> Panel:
    return panel.take(smallest_hashes(panel.ids, count))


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
