"""`auto`: the default forecaster. Each series gets the best that the prior allows."""

import numpy as np

from jaxdiff.engine.tiles import take
from jaxdiff.forecasters.base import Columns, Estimate, Mixed, Setting
from jaxdiff.forecasters.counts import CountEstimate
from jaxdiff.forecasters.curve.fitted import estimate_curve
from jaxdiff.forecasters.distribution import Request
from jaxdiff.forecasters.network.ensemble import Ensemble, Launch, features_of
from jaxdiff.forecasters.network.forecast import CalibratedEstimate, Tuning, informed
from jaxdiff.forecasters.prior import Prior
from jaxdiff.forecasters.series import SeriesBatch
from jaxdiff.models.curves.registry import CURVES
from jaxdiff.models.network.features import Features

REMAINING = {"-lo-90": 0.05, "-lo-50": 0.25, "": 0.5, "-hi-50": 0.75, "-hi-90": 0.95}
FURTHEST_END = 260
"""A stated end further off than this many periods is as good as none."""


def estimate_auto(lanes: SeriesBatch, setting: Setting) -> Estimate:
    """The networks where they have learnt such a series; else `counts` or `tigo-ets`."""
    prior = setting.prior or Prior()
    ensemble = Ensemble.from_json(prior.part("networks")) if "auto" in prior.parts else None
    tuning = Tuning() if ensemble is None else Tuning.from_json(prior.parts["auto"])
    features: Features = features_of(
        lanes.data, ensemble.launch if ensemble else Launch(0, 1, False)
    )
    counted = tuning.counted(lanes, features)
    curved = ~counted
    if ensemble is not None:
        curved = (lanes.stats.positives == 0) & informed(lanes, setting)
    parts: list[tuple[np.ndarray, Estimate]] = []
    if len(at := np.flatnonzero(curved)) or ensemble is None:
        parts.append((at, estimate_curve(CURVES["tigo-ets"], lanes.take(at), setting, "log")))
    if ensemble is not None:
        at = np.flatnonzero(~curved & ~counted)
        found = CalibratedEstimate(lanes.take(at), setting, take(features, at), ensemble, tuning)
        parts.append((at, found))
    at = np.flatnonzero(counted)
    parts.append((at, CountEstimate(lanes.take(at), features.whole[at])))
    return AutoEstimate(lanes, parts)


class AutoEstimate(Mixed):
    def describe(self) -> Columns:
        """With the median and intervals of the market that remains, where they can be had."""
        lanes, columns = self.lanes, super().describe()
        probabilities = tuple(REMAINING.values())
        remaining = np.full((len(REMAINING), len(lanes)), np.nan)
        left = np.maximum(lanes.last_age - lanes.length, 0)
        for members, part in self.parts:
            if isinstance(part, CalibratedEstimate) and part.tuning.remaining_width > 0:
                remaining[:, members] = part.remaining(probabilities)
        ending = left <= FURTHEST_END
        if ending.any():
            h = max(int(left[ending].max()), 1)
            request = Request(h, probabilities, totals=True, factors=lanes.factors(h))
            with np.errstate(over="ignore", invalid="ignore"):
                remaining[:, ending] = self.predict(request).quantiles[:, ending, -1]
        named = dict(zip((f"market_remaining{s}" for s in REMAINING), remaining, strict=True))
        known = ~np.isnan(named["market_remaining"])
        median = np.where(known, named["market_remaining"], columns["market_remaining"])
        total = np.where(known, lanes.stats.total + median, columns["market_total"])
        return columns | named | {"market_remaining": median, "market_total": total}
