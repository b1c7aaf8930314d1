"""The calendar of a report, and its periods in words."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from jaxdiff.data.results import text_index
from jaxdiff.data.time.calendar import Calendar
from jaxdiff.data.time.frequency import infer_calendar
from jaxdiff.data.time.places import labels
from jaxdiff.data.time.stamps import to_stamps
from jaxdiff.errors import InputError
from jaxdiff.reporting import words
from jaxdiff.reporting.sales import ReportedSales
from jaxdiff.reporting.sources import Sources

_SERIES_FOR_CALENDAR = 1000
_DATES_FOR_CALENDAR = 3


@dataclass(frozen=True)
class Periods:
    calendar: Calendar | None
    """None where neither the sales nor a forecast shows it."""

    @classmethod
    def of(cls, sources: Sources, sales: ReportedSales | None) -> "Periods":
        if sales is not None:
            some = text_index(sales.sizes.index[:_SERIES_FOR_CALENDAR])
            if (panel := sales.panel or sales.panel_of(list(some))) is not None:
                return cls(panel.calendar)
        if "forecast" in sources:
            times = sources["forecast"].reduced(["ds"], pd.DataFrame.drop_duplicates)["ds"].dropna()
            if len(times) >= _DATES_FOR_CALENDAR:
                stamps, kind = to_stamps(times)
                with suppress(InputError):
                    return cls(infer_calendar(np.unique(stamps), kind, None))
        return cls(None)

    @property
    def unit(self) -> str:
        return words.unit_of(self.calendar)

    @property
    def soon(self) -> int:
        """A quarter of a year, and at least 2 periods; 4 where a period's length is unknown."""
        per_year = self.calendar and self.calendar.periods_per_year
        return max(2, round(per_year / 4)) if per_year else 4

    def ordinals(self, times: pd.Series) -> np.ndarray:
        """NaN for a null, and for all if there is no calendar."""
        known, ordinals = times.notna().to_numpy(), np.full(len(times), np.nan)
        if known.any() and self.calendar is not None:
            stamps, kind = to_stamps(times[known])
            if (kind.kind != "integer") != self.calendar.dated:
                raise InputError(words.MIXED_TIMES)
            if kind.zone is None:
                stamps = self.calendar.type.from_wall(stamps)
            ordinals[known] = self.calendar.ordinals_of(stamps)
        return ordinals

    def times(self, ordinals: np.ndarray) -> pd.Series:
        """The inverse of `ordinals`. An infinite one is null."""
        if self.calendar is None:
            return pd.Series(np.full(len(ordinals), np.nan))
        return pd.Series(self.calendar.to_ds(np.where(np.isfinite(ordinals), ordinals, np.nan)))

    def names(self, times: pd.Series) -> np.ndarray:
        """As a reader calls them: 2024-03-09, the month 2024-03, the year 2024, or period 7."""
        codes, distinct = pd.factorize(labels(times))
        return np.array([self._name(label) for label in distinct], object)[codes]

    def within(self, name: str) -> str:
        """A period's name in a sentence, where a bare date would be taken for a day."""
        is_date = name[4:5] == name[7:8] == "-"
        return f"the {self.unit} of {name}" if is_date and self.unit != "day" else name

    def at(self, name: str) -> str:
        return f"{'on' if self.unit == 'day' else 'in'} {self.within(name)}"

    def _name(self, label: str) -> str:
        if label.lstrip("-").isdecimal():
            return label if self.unit == "year" else f"period {label}"
        if self.unit == "year" and label.endswith(("-01-01", "-12-31")):
            return label[:4]
        return label[:7] if self.unit == "month" else label
