"""The series to learn from: the same however the input is ordered or partitioned."""

import numpy as np

from jaxdiff.data.ids import id_hashes
from jaxdiff.data.panel import Panel, first_of_each_group

PREFERRED_PERIODS = 4
"""A shorter series is taken only where there are too few others, or as a relative."""


def sample_positions(panel: Panel, size: int, per_group: int = 0) -> np.ndarray:
    """The first `size` series, the first `per_group` of each `group`, and all their relatives.

    Series count, and are returned, in the order of their family's hash and then their id's. The
    sample of a union is the sample of its parts' samples, so partitions can be taken in turn.
    """
    grouped = per_group > 0 and "group" in panel.attributes
    if not size and not grouped:
        return np.empty(0, np.int64)
    families = panel.family_hashes
    by_hash = (
        np.argsort(families)
        if panel.families is None
        else np.lexsort((id_hashes(panel.ids), families))
    )
    ranked = by_hash[np.argsort(panel.lengths[by_hash] < PREFERRED_PERIODS, stable=True)]
    chosen = np.arange(len(panel)) < size
    if grouped:
        chosen |= first_of_each_group(panel.attributes, ranked, per_group)
    return by_hash[np.isin(families[by_hash], families[ranked[chosen]])]
