"""`auto`: the default forecaster. Each series gets the best that the prior allows."""

from dataclasses import dataclass

import numpy as np
from jaxtyping import Float

from jaxdiff.engine.tiles import take
from jaxdiff.forecasters.base import Columns, FitContext, Method
from jaxdiff.forecasters.counts import fit_counts
from jaxdiff.forecasters.curve.fitted import fit_curve
from jaxdiff.forecasters.future import Future
from jaxdiff.forecasters.network.ensemble import NETWORKS, Ensemble, Launch, features_of
from jaxdiff.forecasters.network.forecast import (
    Tuning,
    fit_network,
    has_stated_facts,
)
from jaxdiff.forecasters.network.validation import HeldOut, tune_forecasts
from jaxdiff.forecasters.routed import Route, Routed
from jaxdiff.forecasters.series import SeriesBatch
from jaxdiff.models.curves.tigo_ets import TigoEts
from jaxdiff.options.types import Json

REMAINING = {"-lo-90": 0.05, "-lo-50": 0.25, "": 0.5, "-hi-50": 0.75, "-hi-90": 0.95}
FURTHEST_END = 260
"""A stated end further off than this many periods is as good as none."""
_NO_LAUNCH = Launch(0, 1, False)


class Auto(Method):
    name = "auto"
    builds_on = ("tigo-ets", NETWORKS)
    learns_by_default = True
    uses_drivers = True
    needs_launch = False
    takes = ("effects",)

    def learn(self, history: SeriesBatch, context: FitContext) -> Json | None:
        """The settings that held-out products favour, and their scores."""
        if (held := HeldOut.of(history, context)) is None:
            return None
        tuning, scores = tune_forecasts(held, context)
        return tuning.to_json() | {"held_out": scores}

    def fit(self, series: SeriesBatch, context: FitContext) -> "FittedAuto":
        """The networks where they have learnt such a series; else `counts` or `tigo-ets`."""
        ensemble, tuning = None, Tuning()
        if context.has_learnt(self.name):
            ensemble = Ensemble.from_json(context.learnt(NETWORKS))
            tuning = Tuning.from_json(context.learnt(self.name))
        features = features_of(series.data, ensemble.launch if ensemble else _NO_LAUNCH)
        by_counts = tuning.leaves_to_counts(series, features)
        by_curve = ~by_counts
        if ensemble is not None:
            by_curve = (series.stats.positives == 0) & has_stated_facts(series, context)

        routes: list[Route] = []
        if len(at := np.flatnonzero(by_curve)) or ensemble is None:
            routes.append((at, fit_curve(TigoEts(), series.take(at), context, "log")))
        if ensemble is not None:
            at = np.flatnonzero(~by_curve & ~by_counts)
            network = fit_network(series.take(at), context, take(features, at), ensemble, tuning)
            routes.append((at, network))
        at = np.flatnonzero(by_counts)
        routes.append((at, fit_counts(series.take(at), features.whole[at])))
        return FittedAuto.of(len(series), routes, future=Future.of(series), sold=series.stats.total)


@dataclass(frozen=True, eq=False)
class FittedAuto(Routed):
    future: Future
    sold: Float[np.ndarray, " series"]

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
        return columns | named | {"market_remaining": median, "market_total": total}
