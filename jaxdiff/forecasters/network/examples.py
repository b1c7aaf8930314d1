"""Origins in earlier products, with what came after each."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import jax
import numpy as np

from jaxdiff.engine.tiles import Slices, map_lanes, take
from jaxdiff.forecasters.attributes.model import Attributes, Expectation, Roles
from jaxdiff.forecasters.attributes.profile import SIZE_PERIODS, sizes
from jaxdiff.forecasters.effects.fitted import FittedEffects
from jaxdiff.forecasters.effects.model import Effects
from jaxdiff.forecasters.network.history import Censoring, Lives, TrainingSeries
from jaxdiff.forecasters.network.inputs import (
    Known,
    Typical,
    is_open,
    launch_phase,
    origins_of,
    profiles_of,
    steps_of,
)
from jaxdiff.forecasters.network.relatives import Relatives
from jaxdiff.forecasters.preparation import Preparation
from jaxdiff.forecasters.series import SeriesBatch
from jaxdiff.models.network.features import FeatureKernel, Features
from jaxdiff.models.network.losses import PeakSeen, Targets
from jaxdiff.models.network.network import Origin, Steps

N_STEPS = 8
"""Of each example, drawn from all that its series shows."""
MEDIAN_STEP = 10
WITH_END = 0.2
"""The share of examples that are told when their product ended, though that was not stated."""
_SILENT_WEIGHT = 0.4
"""Of an origin after a product's last sale."""
_LONGEST_WAIT = 13
_PLENTY_OF_LAUNCHES = 100


class Examples(NamedTuple):
    origin: Origin
    steps: Steps
    targets: Targets
    product: np.ndarray


class Seen(NamedTuple):
    """Some origins."""

    series: np.ndarray
    features: Features
    known: Known
    log_large: np.ndarray | float
    """The log of what counts as a large sale."""


class Drawn(NamedTuple):
    """The steps that each origin is trained on."""

    steps: np.ndarray
    weight: np.ndarray
    lift: np.ndarray
    lift_sd: np.ndarray

    def with_lift(self, effects: FittedEffects) -> "Drawn":
        lift, lift_sd = effects.log_lift(self.steps), effects.log_lift_sd(self.steps)
        return self._replace(lift=lift, lift_sd=lift_sd)


@dataclass(frozen=True, eq=False)
class TrainingHistory(Lives):
    """The earlier products, with all that is learnt from them before the networks are."""

    effects: Effects
    baselines: TrainingSeries
    """The products without the lift of their drivers and seasons."""
    attributes: Attributes
    expected: Expectation
    """Of each product, by a regression that left it out."""
    typical: Typical

    @classmethod
    def of(cls, history: SeriesBatch, preparation: Preparation) -> "TrainingHistory":
        products, effects = TrainingSeries.of(history.data), Effects.learn(history, preparation)
        censoring, baselines = (
            Censoring.of(history, products),
            TrainingSeries.of(effects.fit(history)[1]),
        )
        padded = baselines.with_zeros(np.minimum(censoring.zeros_after, 16 * SIZE_PERIODS))
        data = padded.cut(padded.product, padded.length)
        lives = Lives(history, products, censoring)
        dates = len(np.unique(history.launch[censoring.launch_seen]))
        drifts = lives.spans_years and dates >= _PLENTY_OF_LAUNCHES and not history.panel.by_age
        launch = np.where(censoring.launch_seen & drifts, history.launch, np.nan)
        roles = Roles(censoring.launch_seen, lives.fold, lives.recency(history.launch), launch)
        attributes, expected = Attributes.learn(history, data, roles, preparation.attributes)
        total, best = np.log(history.stats.total), np.log(history.stats.max_sales)
        gaps = sizes(data) - best
        size_over_best = np.median(gaps[~np.isnan(gaps)]) if (gaps == gaps).any() else 0
        typical = Typical(*map(float, (np.median(total), np.median(best), size_over_best)))
        return cls(history, products, censoring, effects, baselines, attributes, expected, typical)

    def real(self, count: int, rng: np.random.Generator) -> Examples:
        product, cutoffs = self._origins(self.products, count, rng, 1)
        wait = rng.integers(_LONGEST_WAIT, size=count) * (cutoffs == 0)
        series = self.series.cut(product, cutoffs)
        series = replace(series, origin=series.origin - wait)
        effects, data = self.effects.fit(series, held_out=True)
        drawn = draw_steps(self.products, self.censoring, (product, cutoffs), self.max_horizon, rng)
        drawn = drawn._replace(weight=drawn.weight * self.recency(series.origin)[:, None])
        known = Known.alone(cutoffs, take(self.expected, product))._replace(
            wait=wait,
            launch_phase=launch_phase(series) * self.spans_years,
            relatives=Relatives.of(series, hindsight=True),
        )
        return self._examples(self.products, product, data, known, drawn.with_lift(effects), rng)

    def made_up(self, variants: TrainingSeries, count: int, rng: np.random.Generator) -> Examples:
        # Many real launches need no made-up ones, which would only blur them.
        scarce = _PLENTY_OF_LAUNCHES / (_PLENTY_OF_LAUNCHES + self.launches.sum())
        series, cutoffs = self._origins(variants, count, rng, scarce)
        data = variants.with_zeros(self.censoring.silence[variants.product]).cut(series, cutoffs)
        known = Known.alone(cutoffs, take(self.expected, variants.product[series]))
        drawn = draw_steps(variants, self.censoring, (series, cutoffs), self.max_horizon, rng)
        return self._examples(variants, series, data, known, drawn, rng)

    def _origins(
        self, lives: TrainingSeries, count: int, rng: np.random.Generator, of_launches: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """(series, cutoff). By age each series counts alike, and on a calendar each period."""
        first, last = self.cutoff_range(lives)
        selling = np.maximum(np.minimum(last, lives.length) - first + 1, 0)
        spans = selling + _SILENT_WEIGHT * np.maximum(last - lives.length, 0)
        launches = 1.0 * self.launches[lives.product]
        if self.series.panel.by_age:
            weights, launch_share = 1.0 * (spans > 0), 0.04
        else:
            weights, launch_share = spans, np.clip(4 * launches.sum() / spans.sum(), 0.03, 0.25)
        unborn = int(of_launches * launch_share * count * launches.any())
        series = _evenly(weights, count - unborn, rng)
        place, selling = rng.random(len(series)) * spans[series], selling[series]
        place = np.where(place < selling, place, selling + (place - selling) / _SILENT_WEIGHT)
        cutoffs = np.minimum(first[series] + place.astype(int), last[series])
        return np.append(series, _evenly(launches, unborn, rng)), np.pad(cutoffs, (0, unborn))

    def _examples(
        self,
        lives: TrainingSeries,
        series: np.ndarray,
        data: Slices,
        known: Known,
        drawn: Drawn,
        rng: np.random.Generator,
    ) -> Examples:
        censoring, product = self.censoring, lives.product[series]
        end = (censoring.end - self.products.length)[product] + lives.length[series]
        known = with_some_ends(known, end, censoring.end_stated[product], rng)
        mean_sale = self.products.sales.sum() / np.count_nonzero(self.products.sales)
        seen = Seen(series, map_lanes(FeatureKernel(), (), data), known, np.log(mean_sale))
        return examples_of(lives, censoring, seen, drawn, self.typical, rng)


def draw_steps(
    lives: TrainingSeries,
    censoring: Censoring,
    origins: tuple[np.ndarray, np.ndarray],
    max_horizon: int,
    rng: np.random.Generator,
) -> Drawn:
    """Near steps more often than far ones, and less weight for an origin that shows few."""
    series, cutoffs = origins
    shown = (lives.length + censoring.zeros_after[lives.product])[series] - cutoffs
    shown = np.minimum(shown, max_horizon)[:, None]
    share = shown / (shown + MEDIAN_STEP)
    u = share * (np.arange(N_STEPS) + rng.random((len(series), N_STEPS))) / N_STEPS
    steps = np.clip(np.ceil(MEDIAN_STEP * u / (1 - u)).astype(int), 1, shown)
    return Drawn(steps, share / share.mean(), *np.zeros((2, *steps.shape)))


def with_some_ends(
    known: Known, end: np.ndarray, stated: np.ndarray, rng: np.random.Generator
) -> Known:
    told = stated | (rng.random(len(end)) < WITH_END)
    return known._replace(periods_left=np.where(told & (end > known.age), end - known.age, np.inf))


def examples_of(
    lives: TrainingSeries,
    censoring: Censoring,
    seen: Seen,
    drawn: Drawn,
    typical: Typical,
    rng: np.random.Generator,
) -> Examples:
    (series, features, known, log_large), steps = seen, drawn.steps
    origin, level = origins_of(features, known, typical)
    ahead = steps_of(steps, known.age, profiles_of(known, level), drawn.lift, drawn.lift_sd)
    sales, stopped = outcomes(lives, censoring, series, known.age[:, None] + steps)
    whole = lives.reduce(np.minimum, lives.sales % 1 == 0)[series, None]
    # A count is the rounded value of a continuous variable (Machado and Santos Silva 2005).
    logs = np.log(np.where(sales > 0, sales + whole * (rng.random(sales.shape) - 0.5), 1))
    base = level[:, None] + ahead.lift
    usable = ~np.isnan(sales) & is_open(drawn.lift) & (steps <= known.periods_left[:, None])
    targets = Targets(
        logs - base,
        sales > 0,
        stopped,
        drawn.weight * usable,
        base - log_large,
        peaks_seen(lives, censoring, (series, known.age)),
    )
    return Examples(origin, ahead, targets, lives.product[series])


def joined(parts: Sequence[Examples]) -> Examples:
    product = np.concatenate([part.product for part in parts])
    return jax.tree.map(lambda *x: np.concatenate(x, dtype="f4"), *parts)._replace(product=product)


def _evenly(weights: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """`count` positions, each about as often as its weight says."""
    total = np.cumsum(weights)
    return np.searchsorted(total, (np.arange(count) + rng.random()) / max(count, 1) * total[-1])


def outcomes(
    lives: TrainingSeries, censoring: Censoring, series: np.ndarray, ages: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The sales at these [origin, step] ages, NaN where unknown, and `Targets.stopped`."""
    length, product = lives.length[series, None], lives.product[series, None]
    after = np.where(ages <= length + censoring.zeros_after[product], 0, np.nan)
    within = lives.values[lives.offsets[series, None] + np.minimum(ages, length) - 1]
    sales = np.where(ages <= length, within, after)
    last_sale = lives.reduce(np.maximum, (lives.index + 1) * (lives.sales > 0))[series, None]
    return sales, (sales == 0) * np.where(ages < last_sale, -1, censoring.ended[product])


def peaks_seen(
    products: TrainingSeries, censoring: Censoring, origins: tuple[np.ndarray, np.ndarray]
) -> PeakSeen:
    series, cutoffs = origins
    best, product = products.best(products.sales)[series], products.product[series]

    def delay(period: np.ndarray) -> np.ndarray:
        return np.log((np.maximum(period, cutoffs) + 1) / (cutoffs + 1))

    # Where few products have finished, nothing else stops a best period so far from passing for
    # the peak.
    unfinished = censoring.unfinished[product]
    credit = np.where(unfinished, max(1 - censoring.unfinished.mean(), 0.05), 1)
    times = delay(best - 1), delay(best), delay(products.length[series])
    return PeakSeen(best <= cutoffs, *times, credit, unfinished, censoring.launch_seen[product])
