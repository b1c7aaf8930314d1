"""The slow periods between a launch and its take-off."""

import numpy as np

from jaxdiff.data.panel import Panel
from jaxdiff.data.ragged import first_true, owners

SLOW_SHARE = 0.05
"""Under "auto", a period is slow while sales are below this share of the highest so far seen."""
KEPT = 5
"""Under "auto", this many periods are always left."""


def slow_periods(panel: Panel, rule: int | str | None) -> np.ndarray:
    """How many first periods each series should drop, judged only by what the panel holds.

    A number drops that many from every series, or all that a younger one has. "auto" drops those
    before sales first reach `SLOW_SHARE` of the series' highest.
    """
    lengths = panel.lengths
    if rule != "auto":
        return np.minimum(int(rule or 0), lengths)
    highest = np.zeros(len(panel))
    highest[lengths > 0] = np.fmax.reduceat(panel.values, panel.offsets[:-1][lengths > 0])
    brisk = panel.values >= SLOW_SHARE * highest[owners(panel.offsets)]
    slow = first_true(brisk, panel.offsets) - panel.offsets[:-1]
    return np.where(highest > 0, np.clip(lengths - KEPT, 0, slow), 0)
