"""Whole series to learn from, and what their ends say of the sales that nobody saw."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from jaxdiff.data.faults import patience
from jaxdiff.data.ragged import offsets_of, owners, ranges
from jaxdiff.engine.tiles import Slices
from jaxdiff.forecasters.diagnostics import launch_unseen
from jaxdiff.forecasters.preparation import allowed_silence
from jaxdiff.forecasters.series import SeriesBatch

MIN_PRODUCTS = 3
FURTHEST_STEP = 1000
N_FOLDS = 8
MIN_LAUNCHES = 8
"""With fewer seen, products that were already selling stand in for launches."""
_YOUNG = 12
"""Otherwise those are no examples until this age: they would teach that launches are flat."""
STILL_STRONG = {True: 0.9, False: 0.6}
LATELY = {True: 0.2, False: 1.0}
"""By `by_age`: a product may yet peak if it ends above the first share of its smoothed best, and
its best period lies within the second share of its life from the end.

On a calendar it is known to be still on sale. By age its rows may just as well end with its life.
"""
_HALF_LIFE = 2.0
"""In years, at least."""
_SELLING = 0.25
"""Of its average sale: a product that sells this much when the data begin was launched before."""
_BLOCK = 8192
"""Values smoothed at once, so that the work stays in a CPU's cache."""


def enough_to_train(history: SeriesBatch) -> bool:
    return bool((history.stats.positives > 1).sum() >= MIN_PRODUCTS)


@dataclass(frozen=True)
class TrainingSeries:
    """Series i holds `values[offsets[i]:offsets[i + 1]]`, none empty and none negative."""

    values: np.ndarray
    offsets: np.ndarray
    product: np.ndarray
    """The earlier product that each one is, or was made from."""

    @classmethod
    def of(cls, data: Slices) -> "TrainingSeries":
        values = data.values[ranges(data.start, data.length)]
        return cls(np.maximum(values, 0), offsets_of(data.length), np.arange(len(data)))

    def __len__(self) -> int:
        return len(self.product)

    @cached_property
    def length(self) -> np.ndarray:
        return np.diff(self.offsets)

    @cached_property
    def owner(self) -> np.ndarray:
        return owners(self.offsets)

    @cached_property
    def index(self) -> np.ndarray:
        """Each value's position in its series, from 0."""
        return np.arange(len(self.values)) - self.offsets[self.owner]

    @cached_property
    def sales(self) -> np.ndarray:
        """The values, with 0 for a missing one."""
        return np.nan_to_num(self.values)

    def cut(self, series: np.ndarray, cutoffs: np.ndarray) -> Slices:
        return Slices(self.values, self.offsets[series], cutoffs)

    def reduce(self, how: np.ufunc, flat: np.ndarray) -> np.ndarray:
        return how.reduceat(flat, self.offsets[:-1])

    def mean(self, flat: np.ndarray) -> np.ndarray:
        """Of each series' entries that are not NaN; 0 if there are none."""
        known = ~np.isnan(flat)
        total = self.reduce(np.add, np.where(known, flat, 0))
        return total / np.maximum(self.reduce(np.add, known * 1.0), 1)

    def best(self, flat: np.ndarray) -> np.ndarray:
        """The number of each series' first period with its largest entry."""
        top = self.reduce(np.fmax, flat)[self.owner]
        return self.reduce(np.minimum, np.where(flat == top, self.index, 2**31)) + 1

    def smooth(self, flat: np.ndarray, width: np.ndarray | float) -> np.ndarray:
        """A local line with Gaussian weights of this standard deviation, by series or for all.

        A local mean would flatten the climb after launch. NaN is skipped, and filled.
        """
        widths = np.broadcast_to(width, len(self))[self.owner]
        later, values = self.length[self.owner] - 1 - self.index, np.nan_to_num(flat)
        known = ~np.isnan(flat)

        def moments(low: int) -> np.ndarray:
            block = slice(low, low + _BLOCK)
            stride = np.ceil(widths[block] / 3).astype(int)
            here, sums = low + np.arange(len(stride)), np.zeros((5, len(stride)))
            for tap in range(-8, 9):
                lag = tap * stride
                inside = (self.index[block] + lag >= 0) & (lag <= later[block])
                u, value = lag / widths[block], values.take(here + lag, mode="clip")
                weight = np.exp(-u * u / 2) * (inside & known.take(here + lag, mode="clip"))
                sums += weight, weight * u, weight * u * u, weight * value, weight * u * value
            return sums

        w, wu, wuu, wy, wuy = np.hstack([moments(low) for low in range(0, len(flat) + 1, _BLOCK)])
        wuu = wuu + 0.05 * w
        line = (wuu * wy - wu * wuy) / np.maximum(w * wuu - wu * wu, 1e-300)
        return np.where(w > 1e-9, line, self.mean(flat)[self.owner])

    @cached_property
    def trend(self) -> np.ndarray:
        """The smoothed sales."""
        return np.maximum(self.smooth(self.values, np.maximum(self.length / 30, 1)), 0)

    @cached_property
    def strength(self) -> np.ndarray:
        """The smoothed sales at each series' end, as a share of their best."""
        return self.trend[self.offsets[1:] - 1] / np.maximum(
            self.reduce(np.fmax, self.trend), 1e-300
        )

    def with_zeros(self, counts: np.ndarray) -> "TrainingSeries":
        """Each series followed by so many periods with no sale."""
        offsets = offsets_of(self.length + counts)
        values = np.zeros(offsets[-1])
        values[ranges(offsets[:-1], self.length)] = self.values
        return TrainingSeries(values, offsets, self.product)


@dataclass(frozen=True)
class Censoring:
    """For each earlier product."""

    ended: np.ndarray
    """Known to sell no more."""
    unfinished: np.ndarray
    """May not have shown its peak."""
    launch_seen: np.ndarray
    zeros_after: np.ndarray
    """The periods after its end that are known to have had no sale."""
    silence: np.ndarray
    """How many of those it took to tell that it had ended."""
    end: np.ndarray
    """The number of its last period on sale, if that is stated or seen; else infinite."""
    end_stated: np.ndarray

    @classmethod
    def of(cls, history: SeriesBatch, products: TrainingSeries) -> "Censoring":
        ended, by_age, life = history.inactive, history.panel.by_age, history.length
        since_best = 1 - products.best(products.sales) / products.length
        strong = products.strength > STILL_STRONG[by_age]
        unfinished = ~ended & ((since_best == 0) | strong & (since_best < LATELY[by_age]))
        stated, data = np.isfinite(history.last_age), history.data
        on_time = history.last_age <= life
        known = on_time | ~np.isnan(data.values.take(data.start + life, mode="clip"))
        zeros_after = np.maximum(history.origin - history.launch + 1 - life, 0) * (ended & known)
        silence = np.minimum(np.ceil(allowed_silence(history)).astype(int) - 1, zeros_after)
        end = np.where(ended | (by_age & ~unfinished), life, np.inf)
        return cls(
            ended,
            unfinished,
            _launch_seen(history),
            zeros_after,
            silence * ~on_time,
            np.where(stated, history.last_age, end),
            stated,
        )

    @property
    def shows_peaks(self) -> bool:
        """Whether enough products were seen from their launch until after their peak."""
        return bool((self.launch_seen & ~self.unfinished).sum() >= MIN_PRODUCTS)


def _launch_seen(history: SeriesBatch) -> np.ndarray:
    """Exports often give the data's first date as the launch of all that was selling by then.

    A first sale soon after that date may also follow a pause, so it counts only if few come later.
    """
    panel, stats = history.panel, history.stats
    since = history.launch - panel.first_ordinal
    sure = panel.by_age | (since >= patience(panel.calendar.periods_per_year))
    if sure.sum() >= MIN_LAUNCHES:
        return sure
    selling = stats.first > _SELLING * stats.total / stats.positives
    return (sure | (since > 0) | ~selling) & ~launch_unseen(history)


@dataclass(frozen=True, eq=False)
class Lives:
    """The earlier products, and from which origins they show something."""

    series: SeriesBatch
    products: TrainingSeries
    censoring: Censoring

    @cached_property
    def max_horizon(self) -> int:
        """A step is learnt only if a good part of the products show it from several origins."""
        life = self.products.length
        shown = 0.8 * np.quantile(life + self.censoring.zeros_after, 0.75)
        return int(np.clip(min(shown, 1.5 * np.quantile(life, 0.95)), 2, FURTHEST_STEP))

    @cached_property
    def launches(self) -> np.ndarray:
        """The products whose first periods show what a launch is like."""
        seen = self.censoring.launch_seen
        return seen | (seen.sum() < min(MIN_LAUNCHES, len(seen) / 2))

    @cached_property
    def fold(self) -> np.ndarray:
        """Products that launched together are held out together, as new ones come together."""
        seen, number = self.censoring.launch_seen, np.arange(len(self.products))
        dates, date = np.unique(self.series.launch[seen], return_inverse=True)
        if not self.series.panel.by_age and len(dates) >= N_FOLDS:
            number[seen] = date
        return number % N_FOLDS

    @property
    def spans_years(self) -> bool:
        """Whether launches were seen in two years, so that a time of year is no single date."""
        launches, per_year = (
            self.series.launch[self.launches],
            self.series.panel.calendar.periods_per_year,
        )
        return bool(per_year and len(launches) and np.ptp(launches) > 2 * per_year)

    def recency(self, origins: np.ndarray) -> np.ndarray:
        """Weights that average 1, and halve with every few years before the latest origin."""
        per_year = self.series.panel.calendar.periods_per_year
        if self.series.panel.by_age or not per_year:
            return np.ones(len(origins))
        years = (origins.max() - origins) / per_year
        weights = 0.5 ** (years / max(_HALF_LIFE, years.max() / 3))
        return weights / weights.mean()

    def cutoff_range(self, lives: TrainingSeries) -> tuple[np.ndarray, np.ndarray]:
        """The first and last origin after launch from which there is something to learn."""
        censoring, product = self.censoring, lives.product
        known = lives.length + censoring.zeros_after[product]
        last = np.minimum(lives.length + censoring.silence[product], known - 1)
        return np.where(self.launches[product], 1, np.clip(last // 2, 1, _YOUNG)), last
