"""Which prior each origin may use. A backtest must not learn from what it is to forecast."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from jaxdiff.data.ids import id_hashes
from jaxdiff.data.panel import Panel
from jaxdiff.forecasters.prior import Prior
from jaxdiff.forecasters.series import SeriesBatch
from jaxdiff.options.types import Json

FIRST_REFIT_PERIOD = 16
"""On a calendar, history is learnt again 16, 32, 64, ... periods after the data begin."""


@dataclass(frozen=True)
class BacktestPriors:
    """A prior for each of two folds, or one from each of some dates on."""

    priors: tuple[Prior, ...]
    dates: tuple[int, ...] = ()

    def assign(self, series: SeriesBatch) -> np.ndarray:
        if self.dates:
            return np.maximum(np.searchsorted(self.dates, series.origin, "right") - 1, 0)
        families = series.panel.families
        return _fold(series.hashes if families is None else families[series.index])

    def to_json(self) -> Json:
        return {"priors": [prior.to_json() for prior in self.priors], "dates": list(self.dates)}

    @classmethod
    def from_json(cls, saved: Json) -> "BacktestPriors":
        return cls(tuple(map(Prior.from_json, saved["priors"])), tuple(saved["dates"]))


def by_folds(panel: Panel, learn: Callable[[Panel], Prior]) -> BacktestPriors:
    folds = _fold(panel.family_hashes)
    return BacktestPriors(tuple(learn(panel.take(folds != fold)) for fold in (0, 1)))


def share_series(sales: Panel, history: Panel) -> bool:
    """Whether a series is in both. Ids may be reused, so its first period must agree too."""
    sold = [panel.take(panel.lengths > 0) for panel in (sales, history)]
    _, *places = np.intersect1d(id_hashes(sold[0].ids), id_hashes(sold[1].ids), return_indices=True)
    first, other = (panel.values[panel.offsets[at]] for panel, at in zip(sold, places, strict=True))
    return bool(np.isclose(first, other, atol=0, equal_nan=True).any())


def on_calendar_of(sales: Panel, history: Panel, near: int) -> Panel | None:
    """The history with the sales' ordinals, or None if their times cannot be compared.

    Each of its periods takes the first period of the sales by whose end it is over: their weeks
    or years may start on different days.
    """
    if sales.by_age or history.by_age:
        return None
    calendar, other, at = sales.calendar, history.calendar, np.array([near])
    if calendar.dated and other.dated:
        end = calendar.extent(at)[1]
        around = other.ordinals_of(other.type.from_wall(end)) + np.arange(-3, 3)
        last = around[other.extent(around)[1] <= end].max()
    elif not (calendar.dated or other.dated):
        last = other.last_by(calendar.stamps(at)[0])
    elif (year := calendar.year(at)) is not None and (other_year := other.year(at)) is not None:
        last = near + (year - other_year)[0] // round(1 / (other.periods_per_year or 1))
    else:
        return None
    shift = near - int(last)
    return replace(
        history,
        calendar=calendar,
        launch=history.launch + shift,
        origin=history.origin + shift,
        first_ordinal=history.first_ordinal + shift,
        attributes=history.attributes.assign(end=history.attributes["end"] + shift),
        drivers=history.drivers.shifted(shift),
    )


def by_dates(
    history: Panel, sales: Panel, first_cutoff: int, h: int, learn: Callable[[Panel], Prior]
) -> BacktestPriors:
    """The dates count from the start of the data, so that later rows cannot move them."""
    last = int(sales.origin.max(initial=first_cutoff))
    later = sales.first_ordinal - 1 + FIRST_REFIT_PERIOD * 2 ** np.arange(12)
    dates = [first_cutoff, *later[(later > first_cutoff) & (later < last)].tolist()]
    priors: list[Prior] = []
    known = -1
    for date in dates:
        past = history.as_of(date, h)
        priors.append(priors[-1] if len(past.values) == known else learn(past))
        known = len(past.values)
    return BacktestPriors(tuple(priors), tuple(dates))


def _fold(hashes: np.ndarray) -> np.ndarray:
    return (hashes & np.uint64(1)).astype(int)
