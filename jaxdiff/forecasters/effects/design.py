"""Which regressors a product has, and their values over its past."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxdiff.forecasters.effects.closures import Closures
from jaxdiff.forecasters.effects.dates import HOLIDAY, HOUR, WEEKDAY, YEAR, DateBasis
from jaxdiff.forecasters.effects.regression import Evidence, innovations, log_sales, weigh_evidence
from jaxdiff.forecasters.effects.seasons import Seasons
from jaxdiff.forecasters.effects.terms import LEVEL, Terms, Transforms
from jaxdiff.forecasters.series import SeriesBatch

BLOCK_VALUES = 400_000
"""Series are fitted in blocks of about so many numbers, which stay in the cache."""
MIN_OWN_YEARS = 1.25
"""A younger product has no yearly season of its own, which would only follow its life cycle."""
HALF_LIFE_YEARS, MIN_HALF_LIFE = 4, 100
"""Of the weight of a product's own evidence, since effects drift. The second is in periods."""
USUAL_FADING = 0.9, 0.98
"""Of a period's weight in the usual price, and in the usual value of any other term."""
TYPICAL_COUNT = 4
"""In a usual value, the portfolio's counts as so many periods."""
_LOG_SD, _SHARE_SD, _SENSITIVITY_SD = (3.0, 1.5, 1.0), (1.5, 1.0, 0.3), 0.6
_DATE_SD = {YEAR: 0.1, WEEKDAY: 0.3, HOUR: 0.3, HOLIDAY: 1.0}
_CYCLE_SD = 0.3
"""Of a season in numbered periods."""
_AGE_SD = 3.0, 2.0


@dataclass(frozen=True, eq=False)
class Design:
    """The columns are the drivers' terms, the shared lift, the product's own dates and its age.

    Age, as a line and as a log, is no part of the lift. It is there so that a life cycle is not
    put down to a driver that moves with it.
    """

    names: tuple[str, ...]
    transforms: Transforms
    terms: tuple[tuple[int, int], ...]
    """A driver's position in `names`, and a kind of term."""
    basis: DateBasis
    seasons: Seasons | None = None
    own_sensitivity: bool = False
    """Whether a product may follow the shared lift more or less than others."""
    own_dates: tuple[int, ...] = ()
    """The columns of the basis in which a product may differ from its families."""
    smoothing: tuple[float, ...] = (0.3,)
    """Of the level and, where the sales have lasting trends, of its slope."""
    typical: Float[np.ndarray, "driver kind"] | None = None
    """The terms' means over the history, which a young product's usual values lean on."""
    closures: Closures | None = None
    since: Float[np.ndarray, "series own_date"] | None = None
    """With no history: after how many periods each series of one batch has each of `own_dates`.
    Infinite if it never does."""

    @property
    def size(self) -> int:
        """Of the columns in the lift."""
        return len(self.terms) + self.own_sensitivity + len(self.own_dates)

    @cached_property
    def sd(self) -> Float[np.ndarray, " column"]:
        """How large each coefficient may be, before any sales are seen."""
        is_log = np.atleast_1d(self.transforms.is_log.all(0))
        terms = [(_LOG_SD if is_log[driver] else _SHARE_SD)[kind] for driver, kind in self.terms]
        dates = [
            _DATE_SD.get(self.basis.kinds[at], _CYCLE_SD) * self.basis.relative_variances[at] ** 0.5
            for at in self.own_dates
        ]
        return np.array([*terms, *[_SENSITIVITY_SD] * self.own_sensitivity, *dates, *_AGE_SD])

    @property
    def is_shared(self) -> Bool[np.ndarray, " column"]:
        """Whether products have a common coefficient. That of dates is in `seasons`."""
        columns = np.arange(len(self.sd))
        return (columns < len(self.terms)) | (columns >= self.size)

    def typical_terms(self) -> Float[np.ndarray, " term"]:
        if self.typical is None:
            return np.zeros(len(self.terms))
        return np.array([self.typical[term] for term in self.terms])

    def is_log_level(self, count: int) -> Bool[np.ndarray, "series term"]:
        """The terms that have no natural zero, and so no value that is typical of all products."""
        drivers = [driver for driver, _ in self.terms]
        is_level = np.array([kind == LEVEL for _, kind in self.terms], bool)
        return np.broadcast_to(self.transforms.is_log[:, drivers] & is_level, (count, len(drivers)))


class Block(NamedTuple):
    """Some series of like length. Time comes first, from period 1."""

    chosen: Int[np.ndarray, " series"]
    inside: Bool[np.ndarray, "period series"]
    """False after a series' cutoff."""
    sales: Float[np.ndarray, "period series"]
    """NaN where they are missing, or the shop was shut."""
    shared: Float[np.ndarray, "period series"]
    """The log lift of the shared seasons."""
    columns: Float[np.ndarray, "period series column"]
    """Those of the lift. An unknown driver has its usual value."""
    known: Bool[np.ndarray, "period series"]
    usual: Float[np.ndarray, "series term"]
    half_life: float

    def evidence(
        self,
        smoothing: tuple[float, ...],
        mean: Float[np.ndarray, "series column"],
        precision: Float[np.ndarray, "column column"],
        noise: float,
    ) -> Evidence:
        """What the sales say of all the columns' coefficients, whose prior is given."""
        logs, response = log_sales(self.sales)
        seen = self.known & ~np.isnan(logs)
        periods, count, size = self.columns.shape
        ages = np.arange(1.0, periods + 1)[:, None]
        values = np.empty((periods, count, size + 3))
        values[..., :size] = self.columns
        values[..., -3], values[..., -2] = ages / 50, np.log(ages)
        values[..., -1] = np.where(seen, logs - response * self.shared, 0)
        weights = 1.0 * seen
        for each in smoothing:
            weights *= innovations(values, weights > 0, each)
        if (response != 1).any():
            values[..., :-1] *= response[..., None]
        fading = 0.5 ** (np.arange(periods + 1) / self.half_life)
        weights *= fading[np.maximum(self.inside.sum(0) - ages.astype(int), 0)]
        return weigh_evidence(values, weights, response, mean, precision, noise)


def blocks_of(
    design: Design,
    series: SeriesBatch,
    terms: Terms,
    held_out: bool,
    wanted: Bool[np.ndarray, " series"] | bool = True,
) -> Iterator[Block]:
    """The wanted series that have seen a period."""
    order = np.flatnonzero(wanted & (series.length > 0))
    order = order[np.argsort(-series.length[order], kind="stable")]
    if not len(order):
        return
    calendar, ends = series.panel.calendar, (series.launch + series.length)[order]
    first, last = int(series.launch[order].min()), int(ends.max()) - 1
    basis = design.basis.at(calendar, np.arange(first, last + 1))
    own, n_terms = basis[:, list(design.own_dates)], len(design.terms)
    yearly = design.basis.kinds[list(design.own_dates)] == YEAR
    seasons = design.seasons.of(series, held_out) if design.seasons else None
    table = seasons.table(basis) if seasons else basis
    is_level, typical = design.is_log_level(len(series)), design.typical_terms()
    per_year = calendar.periods_per_year or 1
    half_life = max(HALF_LIFE_YEARS * per_year, MIN_HALF_LIFE)
    closures = design.closures.of(series) if design.closures else None
    while len(order):
        width = int(series.length[order[0]])
        count = max(BLOCK_VALUES // (width * (design.size + 3)), 16)
        chosen, order = order[:count], order[count:]
        periods, length = np.arange(width)[:, None], series.length[chosen]
        inside, rows = periods < length, terms.take(chosen).rows(periods)
        sales = series.data.values.take(series.data.start[chosen] + periods, mode="clip")
        is_open = inside & ~terms.shut[rows]
        ordinals = np.minimum(series.launch[chosen] + periods, last)
        if closures:
            is_open &= ~closures.take(chosen).at(calendar, ordinals)
        shared = np.zeros(inside.shape)
        if seasons:
            shared = seasons.take(chosen).lift(table, ordinals, ordinals - first)
        values = terms.values.take(rows, 0)
        values, known, usual = _with_usual(values, is_open, length, is_level[chosen], typical)
        columns = np.empty((width, len(chosen), design.size))
        columns[..., :n_terms] = values
        if design.own_sensitivity:
            columns[..., n_terms] = shared
        if design.own_dates:
            young = length < MIN_OWN_YEARS * per_year
            has = (
                ~(young[:, None] & yearly)
                if design.since is None
                else periods[..., None] >= design.since[chosen]
            )
            columns[..., -len(yearly) :] = own.take(ordinals - first, 0) * has
        sales = np.where(is_open, sales, np.nan)
        yield Block(chosen, inside, sales, shared, columns, known, usual, half_life)


def _with_usual(
    values: Float[np.ndarray, "period series term"],
    is_open: Bool[np.ndarray, "period series"],
    length: Int[np.ndarray, " series"],
    is_log_level: Bool[np.ndarray, "series term"],
    typical: Float[np.ndarray, " term"],
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The values with their gaps filled, the periods that had none, and the usual values.

    The usual price is a recent mean. Other terms have a longer one, so that one promotion does not
    become the rule. A driver that a product never knows is NaN there, and hides no periods.
    """
    if not values.shape[2]:
        return values, is_open, np.zeros(is_log_level.shape)
    missing = np.isnan(values)
    values = np.where(missing, 0.0, values).astype(float)
    back = np.maximum(length[:, None] - np.arange(1, len(values) + 1), 0)
    fading = np.array(USUAL_FADING)[:, None] ** np.arange(len(values)) + 1e-200
    weights = (fading[:, back] * is_open.T).transpose(1, 0, 2)
    counts, sums = (weights @ x.transpose(1, 0, 2) for x in (1.0 - missing, values))
    with np.errstate(invalid="ignore"):
        recent = sums[:, 0] / counts[:, 0]
    lasting = (sums[:, 1] + TYPICAL_COUNT * typical) / (counts[:, 1] + TYPICAL_COUNT)
    usual = np.where(is_log_level | np.isnan(recent), recent, lasting)
    missing &= is_open[..., None]
    if not missing.any():
        return values, is_open, usual
    missing &= ~np.isnan(usual)
    return np.where(missing, usual, values), is_open & ~missing.any(2), usual
