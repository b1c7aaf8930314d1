"""The weekdays and holidays on which daily sales are always 0, because the shop is shut."""

from dataclasses import dataclass, replace

import numpy as np
from jaxtyping import Bool, Int

from jaxdiff.data.holidays import holiday_days
from jaxdiff.data.ragged import ranges
from jaxdiff.data.time.calendar import Calendar
from jaxdiff.data.time.stamps import DAY
from jaxdiff.forecasters.effects.dates import DateBasis, distinct_ordinals
from jaxdiff.forecasters.effects.terms import is_shut
from jaxdiff.forecasters.series import Selection, SeriesBatch
from jaxdiff.forecasters.state import storable


@storable
@dataclass(frozen=True, eq=False)
class Closures:
    weekdays: Bool[np.ndarray, "row 7"]
    """One row for all products, or one for each. The first day is Thursday, as in 1970."""
    country: str | None = None
    holidays: tuple[str, ...] = ()

    @classmethod
    def learn(cls, history: SeriesBatch, basis: DateBasis) -> "Closures":
        """Those that all products share."""
        _, days, sold, rate = _days_seen(history)
        weekdays = is_shut(*(np.bincount(days % 7, x, 7) for x in (sold, rate)))
        is_open, holidays = ~weekdays[days % 7], []
        for name in basis.holidays:
            there = is_open & _among(days, basis.country, (name,))
            if is_shut(sold[None, there].sum(1), rate[None, there].sum(1)):
                holidays.append(name)
        return cls(weekdays[None], basis.country, tuple(holidays))

    def of(self, series: SeriesBatch) -> "Closures | None":
        """Each product's own sales add to the shared ones, or overrule them. None for none."""
        owner, days, sold, rate = _days_seen(series)
        cells, size = 7 * owner + days % 7, 7 * len(series)
        sales, expected = (np.bincount(cells, x, size).reshape(-1, 7) for x in (sold, rate))
        weekdays = is_shut(sales, expected) | (self.weekdays & (sales == 0))
        return replace(self, weekdays=weekdays) if weekdays.any() or self.holidays else None

    def take(self, chosen: Selection) -> "Closures":
        return replace(self, weekdays=self.weekdays[chosen])

    def at(
        self, calendar: Calendar, ordinals: Int[np.ndarray, "period series"]
    ) -> Bool[np.ndarray, "period series"]:
        days = _days(calendar, ordinals)
        on_weekday = self.weekdays[np.arange(len(self.weekdays)), days % 7]
        return on_weekday | _among(days, self.country, self.holidays)


def _days(calendar: Calendar, ordinals: np.ndarray) -> np.ndarray:
    distinct, places = distinct_ordinals(ordinals)
    return (calendar.extent(distinct)[0] // DAY)[places]


def _among(days: np.ndarray, country: str | None, holidays: tuple[str, ...]) -> np.ndarray:
    if not (country and holidays and days.size):
        return np.zeros(days.shape, bool)
    first, last = (1970 + int(day // 365.25) for day in (days.min(), days.max()))
    return np.isin(days, np.concatenate(holiday_days(country, holidays, first - 1, last + 1)))


def _days_seen(series: SeriesBatch) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Of each period that is not missing: its series, day, whether it sold, and its chance to."""
    sales = series.data.values[ranges(series.data.start, series.length)]
    seen = ~np.isnan(sales)
    owner = np.repeat(np.arange(len(series)), series.length)[seen]
    days = _days(series.panel.calendar, ranges(series.launch, series.length)[seen])
    rate = series.stats.positives / np.maximum(series.stats.present, 1)
    return owner, days, sales[seen] > 0, rate[owner]
