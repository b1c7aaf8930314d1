"""`auto`: the default forecaster. Each series gets the best that the prior allows."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from jaxtyping import Bool, Float

from jaxdiff.data.relatives import RELATIVES
from jaxdiff.forecasters.base import Columns, FitContext, Method
from jaxdiff.forecasters.counts import fit_counts
from jaxdiff.forecasters.curve.fitted import fit_curve
from jaxdiff.forecasters.effects.fitted import FittedEffects
from jaxdiff.forecasters.future import Future
from jaxdiff.forecasters.lifted import Lifted
from jaxdiff.forecasters.naive import Naive
from jaxdiff.forecasters.network.calibrated import (
    Baselines,
    calibrated_peak,
    networks_of,
    rehearse_networks,
)
from jaxdiff.forecasters.network.fitted import PEAK_LEVELS, Learnt
from jaxdiff.forecasters.network.held_out import HeldOut
from jaxdiff.forecasters.network.history import enough_to_train
from jaxdiff.forecasters.network.layout1.forecast import layout1_routes
from jaxdiff.forecasters.network.stored import (
    NETWORKS,
    has_networks,
    knows_stops,
    layout_of,
    uses_pretrained,
)
from jaxdiff.forecasters.network.tuning import Calibration
from jaxdiff.forecasters.preparation import allowed_silence
from jaxdiff.forecasters.prior import Prior
from jaxdiff.forecasters.routed import Route, Routed
from jaxdiff.forecasters.series import SeriesBatch
from jaxdiff.forecasters.state import Lazy
from jaxdiff.models.curves.tigo_ets import TigoEts
from jaxdiff.options.types import Json

REMAINING = {"-lo-90": 0.05, "-lo-50": 0.25, "": 0.5, "-hi-50": 0.75, "-hi-90": 0.95}
FURTHEST_END = 260
"""A stated end further off than this many periods is as good as none."""


class Auto(Method):
    name = "auto"
    builds_on = ("tigo-ets", NETWORKS)
    learns_by_default = True
    uses_drivers = True
    needs_launch = False
    takes_every_product = True
    takes = ("effects", "weights")

    def needs(self, history: SeriesBatch, context: FitContext) -> tuple[str, ...]:
        """Beside trained networks, the curve serves only the fit table and fixed parameters."""
        alone = context.forecasts_only and enough_to_train(history)
        return (NETWORKS,) if alone else self.builds_on

    def learn(self, history: SeriesBatch, context: FitContext) -> Json | None:
        """Its scores on held-out products, beside those of `tigo-ets` and `naive`."""
        if not context.has_learnt(NETWORKS):
            return None
        scores = context.learnt(NETWORKS)["held_out"]["forecasts"]
        if context.forecasts_only:
            return {"held_out": {self.name: scores}}
        held = HeldOut.of(history)
        peers = fit_curve(TigoEts(), held.series, context, "log"), Naive().fit(held.series, context)
        curve, naive = (held.scores(held.losses(peer.distribution(held.h))) for peer in peers)
        return {"held_out": {self.name: scores, "tigo-ets": curve, "naive": naive}}

    def rehearse(self, series: SeriesBatch, context: FitContext) -> None:
        if has_networks(context.prior):
            rehearse_networks(series, paths=False)

    def fit(self, series: SeriesBatch, context: FitContext) -> "FittedAuto":
        """The networks where they have learnt such a series; else `counts` or `tigo-ets`."""
        baselines = Baselines.of(series, context)
        trained = context.has_learnt(self.name) or uses_pretrained(context.prior)
        if trained and (learnt := networks_of(context.prior)):
            routes, peak = _by_networks(baselines, learnt, context)
        else:
            sales, features = baselines.without_lift, baselines.features
            if trained and layout_of(context.prior):
                routes = layout1_routes(sales, features, context)
            else:
                slow = Calibration().leaves_to_counts(sales, features)
                routes = [_by_curve(baselines, ~slow, context), _by_counts(baselines, slow)]
            routes = _lifted(routes, baselines)
            peak = Lazy(lambda: calibrated_peak(series, context, PEAK_LEVELS) or {})
        known = {"future": Future.of(series), "sold": series.stats.total, "peak": peak}
        return FittedAuto.of(len(series), routes, lift=baselines.effects, **known)


def _by_networks(
    baselines: Baselines, learnt: Learnt, context: FitContext
) -> tuple[list[Route], Lazy[Columns]]:
    """The routes, and the calibrated peak, which is the networks' for every series."""
    series, fixed = baselines.series, bool(context.options.fixed)
    by_curve = np.any([fixed | ~np.isnan(series.attribute(name)) for name in TigoEts.parameters], 0)
    if learnt.ensemble.is_pretrained:
        # They know no volumes, and the curve takes a stated one.
        by_curve |= series.stats.positives == 0
    slow = learnt.calibration.leaves_to_counts(series, baselines.features)
    # `counts` has no use for what is stated of a product.
    for name in series.panel.attributes.columns.intersection(["volume", *RELATIVES]):
        slow &= series.labels(name) == ""
    if series.panel.by_age and knows_stops(context.prior or Prior()):
        # On a calendar these would be inactive, and `counts` never stops.
        slow &= series.length - series.stats.last_sale < allowed_silence(series)
    ours, others = np.flatnonzero(~by_curve & ~slow), np.flatnonzero(by_curve | slow)
    networks = baselines.by_networks(ours, learnt, context)

    def peak() -> Columns:
        parts = networks, baselines.by_networks(others, learnt, context)
        first, second = (part.peak(PEAK_LEVELS) or {} for part in parts)
        order = np.argsort(np.append(ours, others))
        return {name: np.append(first[name], second[name])[order] for name in first}

    routes = [_by_curve(baselines, by_curve, context)] if by_curve.any() else []
    routes.append(_by_counts(baselines, slow & ~by_curve))
    return [(ours, networks), *_lifted(routes, baselines)], Lazy(peak)


def _by_curve(
    baselines: Baselines, chosen: Bool[np.ndarray, " series"], context: FitContext
) -> Route:
    at = np.flatnonzero(chosen)
    return at, fit_curve(TigoEts(), baselines.without_lift.take(at), context, "log")


def _by_counts(baselines: Baselines, chosen: Bool[np.ndarray, " series"]) -> Route:
    at = np.flatnonzero(chosen)
    return at, fit_counts(baselines.without_lift.take(at), baselines.features.whole[at])


def _lifted(routes: list[Route], baselines: Baselines) -> list[Route]:
    if not baselines.has_lift:
        return routes
    return [(at, Lifted.of(fitted, baselines.effects.take(at))) for at, fitted in routes]


@dataclass(frozen=True, eq=False)
class FittedAuto(Routed):
    future: Future
    sold: Float[np.ndarray, " series"]
    peak: Lazy[Columns] | None = None
    lift: FittedEffects | None = None

    def effects(self) -> pd.DataFrame | None:
        return None if self.lift is None else self.lift.table()

    def weights(self) -> pd.DataFrame | None:
        """The earlier products that are nearest to each launch."""
        members, fitted = self.routes[0]
        table = fitted.weights()
        return None if table is None else table.set_index(members[table.index])

    def describe(self) -> Columns:
        """With the median and intervals of the market that remains, where they can be had."""
        columns, probabilities = super().describe(), tuple(REMAINING.values())
        remaining = self.remaining(probabilities)
        ending = np.flatnonzero(self.future.periods_left <= FURTHEST_END)
        if len(ending):
            last = np.maximum(self.future.periods_left[ending].astype(int), 1)
            factors = self.future.factors(int(last.max()))
            assert factors is not None
            with np.errstate(over="ignore", invalid="ignore"):
                distribution = self.distribution(factors.shape[1]).scaled(factors)
            totals = distribution.quantiles(probabilities, totals=True)
            remaining[:, ending] = totals[:, ending, last - 1]
        named = dict(zip((f"market_remaining{s}" for s in REMAINING), remaining, strict=True))
        known = ~np.isnan(named["market_remaining"])
        median = np.where(known, named["market_remaining"], columns["market_remaining"])
        total = np.where(known, self.sold + median, columns["market_total"])
        columns |= named | {"market_remaining": median, "market_total": total}
        return columns | ({} if self.peak is None else self.peak.value)
