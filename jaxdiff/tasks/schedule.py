"""Which prior each lane may use. A backtest must not learn from what it is about to forecast."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from jaxdiff.data.ids import id_hashes
from jaxdiff.data.panel import Panel
from jaxdiff.tasks.lanes import Lanes
from jaxdiff.tasks.prior import Prior

FIRST_LESSON = 16
"""On a calendar, history is learnt again 16, 32, 64, ... periods after the data begin."""


@dataclass(frozen=True)
class Schedule:
    """One prior for all lanes, one for each of two folds, or one from each of some dates on."""

    priors: tuple[Prior, ...]
    dates: tuple[int, ...] = ()

    def assign(self, lanes: Lanes) -> np.ndarray:
        if self.dates:
            return np.maximum(np.searchsorted(self.dates, lanes.origin, "right") - 1, 0)
        return _fold(lanes.hashes) if len(self.priors) == 2 else np.zeros(len(lanes), int)

    def to_json(self) -> dict[str, Any]:
        return {"priors": [prior.to_json() for prior in self.priors], "dates": list(self.dates)}

    @classmethod
    def from_json(cls, saved: dict[str, Any]) -> "Schedule":
        return cls(tuple(map(Prior.from_json, saved["priors"])), tuple(saved["dates"]))


def by_folds(panel: Panel, learn: Callable[[Panel], Prior]) -> Schedule:
    folds = _fold(id_hashes(panel.ids))
    return Schedule(tuple(learn(panel.take(folds != fold)) for fold in (0, 1)))


def by_dates(
    history: Panel, sales: Panel, first_cutoff: int, learn: Callable[[Panel], Prior]
) -> Schedule:
    """The dates count from the start of the data, so that later rows cannot move them."""
    last = int(sales.origin.max(initial=first_cutoff))
    later = sales.first_ordinal - 1 + FIRST_LESSON * 2 ** np.arange(12)
    dates = [first_cutoff, *later[(later > first_cutoff) & (later < last)].tolist()]
    priors: list[Prior] = []
    known = -1
    for date in dates:
        lengths = np.clip(date - history.launch + 1, 0, history.lengths)
        past = replace(history.prefixes(np.arange(len(history)), lengths), has_rows=None)
        priors.append(priors[-1] if lengths.sum() == known else learn(past))
        known = lengths.sum()
    return Schedule(tuple(priors), tuple(dates))


def _fold(hashes: np.ndarray) -> np.ndarray:
    return (hashes & np.uint64(1)).astype(int)
