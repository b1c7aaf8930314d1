"""Tune and score the forecasts on products that the network making them never saw."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from jaxtyping import Int

from jaxdiff.engine.tiles import take
from jaxdiff.forecasters.base import FitContext, Fitted
from jaxdiff.forecasters.counts import KINDS, demand_kinds, fit_counts
from jaxdiff.forecasters.naive import Naive
from jaxdiff.forecasters.network.ensemble import MEMBERS, NETWORKS, Ensemble, features_of
from jaxdiff.forecasters.network.examples import outcomes
from jaxdiff.forecasters.network.forecast import FittedNetwork, Tuning, fit_network
from jaxdiff.forecasters.network.history import Censoring, TrainingHistory, TrainingSeries
from jaxdiff.forecasters.network.horizons import horizon_weights, horizons
from jaxdiff.forecasters.origins import actuals, every_origin, pinball
from jaxdiff.forecasters.routed import Routed
from jaxdiff.forecasters.series import Selection, SeriesBatch
from jaxdiff.models.network.features import Features
from jaxdiff.models.network.network import (
    MEDIAN,
    PERIODS,
    QUANTILE_LEVELS,
    REMAINING,
    TOTALS,
    NetworkOutput,
)

_ALL = slice(None)
ORIGINS = 6000
SCORED = QUANTILE_LEVELS[1:-1]
VOLUME_WEIGHTS = (0.0, 0.25, 0.5, 0.75, 1.0)
CURVE_WEIGHTS = (0.0, 0.1, 0.2, 0.35)
"""The curve's prior has seen the held-out products, so its weight is capped."""
MIN_CURVE_WEIGHT = 0.04
"""A smaller one is dropped, which saves fitting the curve."""
SHRINKAGE_COUNT = 8
"""The held-out products' choice of a setting competes with a default worth this many of them."""


@dataclass(frozen=True)
class HeldOut:
    """Origins spread evenly through each earlier product."""

    products: TrainingSeries
    censoring: Censoring
    ensemble: Ensemble
    product: Int[np.ndarray, " origin"]
    series: SeriesBatch
    features: Features

    @classmethod
    def of(cls, history: SeriesBatch, context: FitContext) -> "HeldOut | None":
        """None where there were too few products to train the networks."""
        if (training := TrainingHistory.of(history)) is None:
            return None
        history, products, censoring = training
        ensemble, last = Ensemble.from_json(context.learnt(NETWORKS)), history.length - 1
        counts = np.minimum(last, max(ORIGINS // len(products), 1))
        product, number = every_origin(np.zeros_like(counts), counts - 1)
        # The golden ratio staggers the products, so that between them they cover all ages.
        share_of_life = (number + product * 0.618034 % 1) / counts[product]
        series = history.cut(product, 1 + (share_of_life * last[product]).astype(int))
        sold = np.flatnonzero(series.stats.positives > 0)
        product, series = product[sold], series.take(sold)
        features = features_of(series.data, ensemble.launch)
        return cls(products, censoring, ensemble, product, series, features)

    @property
    def member(self) -> Int[np.ndarray, " origin"]:
        return self.product % MEMBERS

    @cached_property
    def weight(self) -> np.ndarray:
        """Each product counts alike."""
        return 1 / np.bincount(self.product)[self.product]

    def shrink_to(self, default: float, chosen: float) -> float:
        return float(np.average([default, chosen], weights=[SHRINKAGE_COUNT, len(self.products)]))


class _Scorer:
    """The pinball loss of log sales, and the share that the 90% interval holds."""

    def __init__(self, held: HeldOut) -> None:
        products, product, self.h = held.products, held.product, held.ensemble.max_horizon
        whole = products.cut(product, products.length[product])
        self.truth = actuals(whole, held.series.length, self.h)
        least = products.reduce(np.minimum, np.where(products.values > 0, products.values, np.inf))
        self.floor, known = least[product, None] / 2, ~np.isnan(self.truth)
        self.weight = known / np.maximum(np.bincount(product, known.sum(1)), 1)[product, None]

    def __call__(self, fitted: Fitted, origins: Selection = _ALL) -> dict[str, float]:
        with np.errstate(all="ignore"):
            quantiles = fitted.distribution(self.h).quantiles(SCORED)
        log_truth, log_quantiles = (
            np.log(np.maximum(x, self.floor)) for x in (self.truth, quantiles)
        )
        loss = pinball(log_truth, log_quantiles, np.array(SCORED)[:, None, None]).mean(0)
        inside = (quantiles[0] <= self.truth) & (self.truth <= quantiles[-1])
        weight = (self.weight * np.isfinite(loss))[origins]
        weight = weight / max(weight.sum(), 1e-300)
        scores = {"log_pinball": np.nan_to_num(loss, posinf=0), "coverage_90": inside}
        return {name: float((values[origins] * weight).sum()) for name, values in scores.items()}

    def loss(self, fitted: Fitted, origins: Selection = _ALL) -> float:
        return self(fitted, origins)["log_pinball"]


def tune_forecasts(
    held: HeldOut, context: FitContext
) -> tuple[Tuning, dict[str, dict[str, float]]]:
    """The settings, and the held-out scores of `auto`, `tigo-ets` and `naive`."""
    score, series = _Scorer(held), held.series
    curve = fit_network(series, context, held.features, held.ensemble, Tuning(), held.member).curve

    def network(tuning: Tuning) -> FittedNetwork:
        fitted = fit_network(series, context, held.features, held.ensemble, tuning, held.member)
        return replace(fitted, curve=curve)

    best = min(VOLUME_WEIGHTS, key=lambda weight: score.loss(network(Tuning(weight))))
    volume_weight = held.shrink_to(0.5, best)
    best = min(CURVE_WEIGHTS, key=lambda weight: score.loss(network(Tuning(volume_weight, weight))))
    curve_weight = held.shrink_to(0.15, best)
    tuning = Tuning(volume_weight, curve_weight if curve_weight >= MIN_CURVE_WEIGHT else 0.0)
    tuning = _widths(held, network(tuning).output, tuning)

    fitted = network(tuning)
    tuning = replace(tuning, oldest=_oldest_for_networks(held, fitted, score))
    at = np.flatnonzero(tuning.leaves_to_counts(series, held.features))
    counts = fit_counts(series.take(at), take(held.features.whole, at))
    auto = Routed.of(len(series), [(np.arange(len(series)), fitted), (at, counts)])
    models = {"auto": auto, "tigo-ets": curve.value, "naive": Naive().fit(series, context)}
    return tuning, {name: score(model) for name, model in models.items()}


def _oldest_for_networks(
    held: HeldOut, network: FittedNetwork, score: _Scorer
) -> tuple[float, ...]:
    """For each kind of slow demand: 0, unless the networks forecast it better than `counts`."""
    counts, kind = (
        fit_counts(held.series, held.features.whole),
        demand_kinds(held.series, held.features),
    )
    oldest = []
    for origins in kind == np.arange(len(KINDS))[:, None]:
        several = len(np.unique(held.product[origins])) > 1
        better = several and score.loss(network, origins) < score.loss(counts, origins)
        # Small sales just after a launch teach nothing about a product that stays small.
        oldest.append(float(2 * np.quantile(held.series.length[origins], 0.9)) if better else 0.0)
    return tuple(oldest)


def _widths(held: HeldOut, output: NetworkOutput, tuning: Tuning) -> Tuning:
    """Stretch the intervals until those of 90% hold 90%, and scale the means until they add up."""
    products, steps = held.products, horizons(held.ensemble.max_horizon)
    origins, rng = (held.product, held.series.length), np.random.default_rng(0)
    targets = outcomes(products, held.censoring, origins, held.features, steps, rng)
    low, middle, high = (output.quantiles[:, knot] for knot in (1, MEDIAN, -2))
    error = targets.logs - middle
    needed = np.maximum(error / (high - middle), error / (low - middle))
    spans = horizon_weights(held.ensemble.max_horizon, int(steps[-1])).sum(1)
    weights = targets.weights * held.weight[:, None] * np.concatenate([spans, spans, [1]])

    def width(columns: slice | int) -> float:
        if not weights[:, columns].any():
            return 1.0
        enough = np.quantile(
            needed[:, columns], 0.9, weights=weights[:, columns], method="inverted_cdf"
        )
        # A handful of products are more like each other than the next one will be.
        return held.shrink_to(1, np.clip(enough, 0.5, 3)) * (1 + 1 / len(products))

    scale = weights[:, PERIODS] * np.exp(-high[:, PERIODS])
    sales = np.minimum(targets.sales, 4 * np.exp(output.quantiles[:, -1, PERIODS]))
    ratio = (scale * sales).sum() / max((scale * np.exp(output.mean)).sum(), 1e-300)
    complete = held.censoring.ended | (products.tail < products.reduce(np.add, products.sales) / 3)
    return replace(
        tuning,
        period_width=width(PERIODS),
        total_width=width(TOTALS),
        remaining_width=width(REMAINING) if complete.sum() >= max(3, len(products) / 4) else 0.0,
        mean_factor=held.shrink_to(1, np.clip(ratio, 0.7, 1.4)),
    )
