"""Origins in earlier products, each forecast by a network that never saw that product."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from jaxtyping import Float, Int

from jaxdiff.data.ragged import ranges
from jaxdiff.forecasters.distribution import ForecastDistribution
from jaxdiff.forecasters.network.examples import outcomes
from jaxdiff.forecasters.network.history import Censoring, Lives, TrainingSeries
from jaxdiff.forecasters.origins import affordable, every_origin, pinball
from jaxdiff.forecasters.series import Selection, SeriesBatch

ORIGINS = 4000
DATES = 40
STEPS = 13
SCORED = (0.05, 0.25, 0.5, 0.75, 0.95)
_LAUNCHES = 400
_ALL = slice(None)


@dataclass(frozen=True, eq=False)
class HeldOut:
    history: Lives
    product: Int[np.ndarray, " origin"]
    series: SeriesBatch

    @classmethod
    def of(cls, series: SeriesBatch) -> "HeldOut":
        """Spread evenly through each product or, on a calendar, on dates that products share."""
        products = TrainingSeries.of(series.data)
        history = Lives(series, products, Censoring.of(series, products))
        first, last = history.cutoff_range(history.products)
        count = affordable(ORIGINS, products.length)
        if history.series.panel.by_age:
            product, cutoffs = _through_each_life(first, last, count)
        else:
            product, cutoffs = _on_shared_dates(history.series.launch - 1, first, last, count)
        launches = np.flatnonzero(history.launches)[:_LAUNCHES]
        product, cutoffs = np.append(product, launches), np.pad(cutoffs, (0, len(launches)))
        return cls(history, product, history.series.cut(product, cutoffs))

    @property
    def h(self) -> int:
        return min(STEPS, self.history.max_horizon)

    @cached_property
    def outcomes(self) -> tuple[np.ndarray, np.ndarray]:
        """The sales that followed, and whether the product had stopped."""
        ages = self.series.length[:, None] + np.arange(1, self.h + 1)
        sales, stopped = outcomes(self.history.products, self.history.censoring, self.product, ages)
        return np.where(ages <= self.series.last_age[:, None], sales, np.nan), stopped > 0

    @property
    def sales(self) -> Float[np.ndarray, "origin step"]:
        return self.outcomes[0]

    @cached_property
    def weight(self) -> Float[np.ndarray, "origin step"]:
        """By age each product counts alike, and on a calendar each period."""
        known = 1.0 * ~np.isnan(self.sales)
        if not self.series.panel.by_age:
            return known
        return known / np.maximum(np.bincount(self.product, known.sum(1)), 1)[self.product, None]

    @cached_property
    def recent_weight(self) -> Float[np.ndarray, "origin step"]:
        return self.weight * self.history.recency(self.series.origin)[:, None]

    def losses(self, distribution: ForecastDistribution) -> dict[str, np.ndarray]:
        """Of each origin and step: the pinball loss of log sales, and whether 90% held it."""
        with np.errstate(all="ignore"):
            quantiles = distribution.quantiles(SCORED)
        truth, logs = (np.log(np.maximum(x, self._floor)) for x in (self.sales, quantiles))
        return {
            "log_pinball": pinball(truth, logs, np.array(SCORED)[:, None, None]).mean(0),
            "coverage_90": (quantiles[0] <= self.sales) & (self.sales <= quantiles[-1]),
        }

    def scores(self, losses: dict[str, np.ndarray], origins: Selection = _ALL) -> dict[str, float]:
        weight = (self.weight * np.isfinite(losses["log_pinball"]))[origins]
        weight = weight / max(weight.sum(), 1e-300)
        return {
            k: float((np.nan_to_num(x, posinf=0)[origins] * weight).sum())
            for k, x in losses.items()
        }

    def take(self, origins: np.ndarray) -> "HeldOut":
        return replace(self, product=self.product[origins], series=self.series.take(origins))

    @cached_property
    def _floor(self) -> np.ndarray:
        products = self.history.products
        least = products.reduce(np.minimum, np.where(products.values > 0, products.values, np.inf))
        return least[self.product, None] / 2


def _through_each_life(
    first: np.ndarray, last: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray]:
    spans = np.maximum(last - first + 1, 0)
    counts = np.minimum(spans, max(count // len(spans), 1))
    product, number = every_origin(np.zeros_like(counts), counts - 1)
    # The golden ratio staggers the products, so that between them they cover all ages.
    share_of_life = (number + product * 0.618034 % 1) / counts[product]
    return product, first[product] + (share_of_life * spans[product]).astype(int)


def _on_shared_dates(
    before_launch: np.ndarray, first: np.ndarray, last: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray]:
    begin, end = before_launch + first, before_launch + last
    periods = np.maximum(end - begin + 1, 0).sum()
    # As many dates as `count` allows, but no fewer than `DATES`; then fewer products instead.
    stride = int(max(min(periods // count, (end.max() - begin.min()) // DATES), 1))
    lowest, highest = -((end.max() - begin) // stride), -((end.max() - end + stride - 1) // stride)
    counts = np.maximum(highest - lowest + 1, 0)
    counts *= np.cumsum(counts) <= 2 * count
    product = np.repeat(np.arange(len(counts)), counts)
    return product, end.max() + stride * ranges(lowest, counts) - before_launch[product]
