"""The figures of each period, which a reader looks up and downloads."""

import numpy as np
import pandas as pd

from jaxdiff.data.overrides.table import UNTOUCHED
from jaxdiff.data.results import numbers
from jaxdiff.data.time.places import labels, places
from jaxdiff.options.types import Json
from jaxdiff.reporting.encoding import written

PERIOD, TOTAL = ("forecast", "low", "high"), ("total", "total_low", "total_high")
"""The script's names for a median and its interval: of each period, and of the running total."""


class PeriodTables:
    """Makes the tables. Most share their periods, so those are held once, in `axes`."""

    def __init__(self, columns: list[str], totals: bool) -> None:
        """`columns` name the median and the interval in the forecast and its running totals."""
        self._columns, self.totals = columns, totals
        self.axes: list[Json] = []
        self._known: dict[bytes, int] = {}

    def of(self, forecast: pd.DataFrame, running: pd.DataFrame | None) -> Json:
        place, dated = places(forecast["ds"])
        order = np.argsort(place)
        axis = self._known.setdefault(place[order].tobytes(), len(self.axes))
        if axis == len(self.axes):
            names = labels(forecast["ds"].iloc[order]).tolist()
            self.axes.append({"ds": names, "x": written(place[order], 12), "dated": dated})
        names = TOTAL if self.totals else PERIOD
        figures = {
            x: numbers(forecast, y)[order] for x, y in zip(names, self._columns, strict=True)
        }
        untouched = numbers(forecast, self._columns[0] + UNTOUCHED)[order]
        if not np.array_equal(untouched, figures[names[0]]):
            figures["untouched"] = untouched
        if running is not None:
            order = np.argsort(places(running["ds"])[0])
            figures |= {
                x: numbers(running, y)[order] for x, y in zip(TOTAL, self._columns, strict=True)
            }
            # The first is the first period's own, which paths give only roughly.
            for total, period in zip(TOTAL, PERIOD, strict=True):
                figures[total][0] = figures[period][0]
        shown = {name: written(x) for name, x in figures.items() if not np.isnan(x).all()}
        return {"axis": axis, "figures": shown}
