"""Periods still to come that a sheet has filled with 0, told from sales that have ended."""

from dataclasses import dataclass

import numpy as np

from jaxdiff.data.placed_rows import NEVER, Rows
from jaxdiff.data.time.calendar import Calendar

_LEAST_SHARE_OF_PEAK = 0.1
_LEAST_UNITS = 5
"""Sales that stop from less than both of these have run out by themselves."""


@dataclass(frozen=True)
class ClosingZeros:
    """How the rows end. Those of partitions add up."""

    last_sale: int = NEVER
    last_zero: int = NEVER
    stopped: int = 0
    """How many series sold well up to `last_sale`, and have a zero right after it."""

    @classmethod
    def of(cls, rows: Rows) -> "ClosingZeros":
        if not len(rows.y):
            return cls()
        if (rows.y[rows.offsets[1:] - 1][rows.last == rows.last.max()] > 0).any():
            return cls(int(rows.last.max()))
        y, ordinals = rows.y, rows.ordinals
        last_sale = int(ordinals[y > 0].max(initial=NEVER))
        at = np.flatnonzero(ordinals == last_sale)
        series = np.searchsorted(rows.offsets, at, "right") - 1
        inside = (at > rows.offsets[series]) & (at + 1 < rows.offsets[series + 1])
        at, peaks = at[inside], np.fmax.reduceat(y, rows.offsets[:-1])[series[inside]]
        selling = y[at] >= np.minimum(_LEAST_SHARE_OF_PEAK * peaks, _LEAST_UNITS)
        stopped = (y[at - 1] > 0) & selling & (y[at + 1] == 0)
        return cls(last_sale, int(ordinals[y == 0].max(initial=NEVER)), int(stopped.sum()))

    def __add__(self, other: "ClosingZeros") -> "ClosingZeros":
        last = max(self.last_sale, other.last_sale)
        stopped = sum(each.stopped for each in (self, other) if each.last_sale == last)
        return ClosingZeros(last, max(self.last_zero, other.last_zero), stopped)

    def warnings(self, calendar: Calendar, series: int, by_age: bool) -> list[str]:
        """A warning if products that sold well all stop at once, and only zeros follow."""
        periods = self.last_zero - self.last_sale
        enough = series / 2 if by_age else min(2, series / 2)
        if not self.stopped or self.stopped < enough or periods < (1 if self.stopped > 1 else 2):
            return []
        last = calendar.show(self.last_sale)
        return [
            f"Nothing sells after {last}, though zeros go on to {calendar.show(self.last_zero)}: "
            f"if those periods are still to come, give as_of='{last}'."
        ]
