"""Tune and score the forecasts on products that the network making them never saw."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from jaxdiff.engine.tiles import take
from jaxdiff.forecasters import counts as slow
from jaxdiff.forecasters.base import Estimate, Mixed, Setting
from jaxdiff.forecasters.distribution import Request
from jaxdiff.forecasters.naive import NaiveEstimate
from jaxdiff.forecasters.network.ensemble import MEMBERS, Ensemble, features_of
from jaxdiff.forecasters.network.examples import node_steps, outcomes
from jaxdiff.forecasters.network.forecast import CalibratedEstimate, Tuning, interpolation
from jaxdiff.forecasters.network.history import Censoring, TrainingSeries
from jaxdiff.forecasters.origins import actuals, every_origin, pinball
from jaxdiff.forecasters.series import SeriesBatch
from jaxdiff.models.network.features import Features
from jaxdiff.models.network.network import MEDIAN, PERIODS, QUANTILE_LEVELS, REMAINING, TOTALS

ORIGINS = 6000
SCORED = QUANTILE_LEVELS[1:-1]
TRUSTS = (0.0, 0.25, 0.5, 0.75, 1.0)
SHRINKAGE_COUNT = 8
"""The held-out products' choice of a setting competes with a default worth this many of them."""


@dataclass(frozen=True)
class HeldOut:
    """Origins spread evenly through each earlier product."""

    products: TrainingSeries
    censoring: Censoring
    ensemble: Ensemble
    series: np.ndarray
    lanes: SeriesBatch
    features: Features

    @classmethod
    def of(
        cls,
        history: SeriesBatch,
        products: TrainingSeries,
        censoring: Censoring,
        ensemble: Ensemble,
    ) -> "HeldOut":
        last = history.length - 1
        counts = np.minimum(last, max(ORIGINS // len(products), 1))
        series, number = every_origin(np.zeros_like(counts), counts - 1)
        # The golden ratio staggers the products, so that between them they cover all ages.
        place = (number + series * 0.618034 % 1) / counts[series]
        lanes = history.cut(series, 1 + (place * last[series]).astype(int))
        sold = np.flatnonzero(lanes.stats.positives > 0)
        series, lanes = series[sold], lanes.take(sold)
        return cls(
            products, censoring, ensemble, series, lanes, features_of(lanes.data, ensemble.launch)
        )

    @property
    def member(self) -> np.ndarray:
        return self.series % MEMBERS

    @cached_property
    def weight(self) -> np.ndarray:
        """Each product counts alike."""
        return 1 / np.bincount(self.series)[self.series]

    def shrink_to(self, default: float, found: float) -> float:
        return float(np.average([default, found], weights=[SHRINKAGE_COUNT, len(self.products)]))


class _Scorer:
    """The pinball loss of log sales, and the share that the 90% interval holds."""

    def __init__(self, held: HeldOut) -> None:
        products, series, self.h = held.products, held.series, held.ensemble.max_horizon
        self.truth = actuals(
            products.cut(series, products.length[series]), held.lanes.length, self.h
        )
        least = products.reduce(np.minimum, np.where(products.values > 0, products.values, np.inf))
        self.floor, known = least[series, None] / 2, ~np.isnan(self.truth)
        self.weight = known / np.maximum(np.bincount(series, known.sum(1)), 1)[series, None]

    def __call__(self, found: Estimate, lanes: Any = slice(None)) -> dict[str, float]:
        with np.errstate(all="ignore"):
            quantiles = found.predict(Request(self.h, SCORED)).quantiles
        logs = (np.log(np.maximum(x, self.floor)) for x in (self.truth, quantiles))
        loss = pinball(next(logs), next(logs), np.array(SCORED)[:, None, None]).mean(0)
        inside = (quantiles[0] <= self.truth) & (self.truth <= quantiles[-1])
        weight = (self.weight * np.isfinite(loss))[lanes]
        weight = weight / max(weight.sum(), 1e-300)
        scores = {"log_pinball": np.nan_to_num(loss, posinf=0), "coverage_90": inside}
        return {name: float((values[lanes] * weight).sum()) for name, values in scores.items()}


def tune_forecasts(held: HeldOut, setting: Setting) -> tuple[Tuning, dict[str, dict[str, float]]]:
    """The settings, and the held-out scores of `auto`, `tigo-ets` and `naive`."""
    score, lanes = _Scorer(held), held.lanes

    def networks(tuning: Tuning) -> CalibratedEstimate:
        return CalibratedEstimate(lanes, setting, held.features, held.ensemble, tuning, held.member)

    curve = networks(Tuning()).curve

    def sharing_curve(tuning: Tuning) -> CalibratedEstimate:
        found = networks(tuning)
        found.curve = curve
        return found

    def best(tuning: Tuning, name: str, values: tuple[float, ...]) -> float:
        trials = [sharing_curve(replace(tuning, **{name: value})) for value in values]  # type: ignore[arg-type]
        return values[int(np.argmin([score(found)["log_pinball"] for found in trials]))]

    tuning = Tuning(held.shrink_to(0.5, best(Tuning(), "volume_weight", TRUSTS)))
    # The curve's prior has seen the held-out products, so its weight is capped. A negligible
    # weight is dropped, which saves fitting it.
    weight = held.shrink_to(0.15, best(tuning, "curve_weight", (0.0, 0.1, 0.2, 0.35)))
    tuning = replace(tuning, curve_weight=weight if weight >= 0.04 else 0.0)
    tuning = _widths(held, sharing_curve(tuning), tuning)

    found, counts = sharing_curve(tuning), slow.CountEstimate(lanes, held.features.whole)
    kind, oldest = slow.kinds(lanes, held.features), []
    for these in kind == np.arange(len(slow.KINDS))[:, None]:
        better = len(np.unique(held.series[these])) > 1 and (
            score(found, these)["log_pinball"] < score(counts, these)["log_pinball"]
        )
        # Small sales just after a launch teach nothing about a product that stays small.
        oldest.append(float(2 * np.quantile(lanes.length[these], 0.9)) if better else 0.0)
    tuning = replace(tuning, oldest=tuple(oldest))
    at = np.flatnonzero(tuning.counted(lanes, held.features))
    fallback = slow.CountEstimate(lanes.take(at), take(held.features.whole, at))
    auto = Mixed(lanes, [(np.arange(len(lanes)), found), (at, fallback)])
    models = {"auto": auto, "tigo-ets": curve, "naive": NaiveEstimate(lanes, setting)}
    return tuning, {name: score(model) for name, model in models.items()}


def _widths(held: HeldOut, found: CalibratedEstimate, tuning: Tuning) -> Tuning:
    """Stretch the intervals until those of 90% hold 90%, and scale the means until they add up."""
    products, nodes, output = held.products, node_steps(held.ensemble.max_horizon), found.output
    origins, rng = (held.series, held.lanes.length), np.random.default_rng(0)
    targets = outcomes(products, held.censoring, origins, held.features, nodes, rng)
    low, middle, high = (output.quantiles[:, knot] for knot in (1, MEDIAN, -2))
    error = targets.logs - middle
    needed = np.maximum(error / (high - middle), error / (low - middle))
    spans = interpolation(nodes, np.arange(1, nodes[-1] + 1)).sum(0)
    weights = targets.weights * held.weight[:, None] * np.concatenate([spans, spans, [1]])

    def width(columns: Any) -> float:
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
