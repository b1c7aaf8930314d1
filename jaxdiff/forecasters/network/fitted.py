"""What a prior holds for the networks, and their estimate for a batch of series."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from jaxtyping import Float, Int

from jaxdiff.forecasters.attributes.model import ATTRIBUTES, Attributes, Expectation
from jaxdiff.forecasters.base import Columns, FitContext, Fitted, flags_where
from jaxdiff.forecasters.curve.fitted import FittedCurve, fit_curve
from jaxdiff.forecasters.curve.prior import unusual_volume
from jaxdiff.forecasters.diagnostics import RUNAWAY_RATIO
from jaxdiff.forecasters.effects.fitted import FittedEffects
from jaxdiff.forecasters.future import Future
from jaxdiff.forecasters.network.distribution import EnsembleDistribution
from jaxdiff.forecasters.network.ensemble import Ensemble
from jaxdiff.forecasters.network.inputs import Known, launch_phase, origins_of, profiles_of
from jaxdiff.forecasters.network.lifetime import Lifetimes, lifetimes
from jaxdiff.forecasters.network.outlook import SHIFT_STEPS, Outlook
from jaxdiff.forecasters.network.peak import Best, peak_of
from jaxdiff.forecasters.network.relatives import Relatives
from jaxdiff.forecasters.network.stated import with_like, with_volume
from jaxdiff.forecasters.network.stored import NETWORKS, reading
from jaxdiff.forecasters.network.tuning import Calibration
from jaxdiff.forecasters.prior import Prior
from jaxdiff.forecasters.series import SeriesBatch
from jaxdiff.forecasters.state import Lazy
from jaxdiff.models.curves.tigo_ets import TigoEts
from jaxdiff.models.network.features import Features
from jaxdiff.status import Flag

PEAK_LEVELS = (90.0,)
"""Of the fit table's peak."""
_OVER_HISTORY, _OVER_OWN = np.log(3), np.log(30)
"""A period sells no more than so many times the history's best, or else the series' own."""
_OVER_OWN_ALONE = np.log(RUNAWAY_RATIO - 1)
"""With no history: just under what is flagged as a runaway."""
_OVER_LAPSED, _YOUNG = np.log(4), 12
"""Or so many times its own, once a product that is no longer young has missed two periods."""


class Learnt(NamedTuple):
    ensemble: Ensemble
    calibration: Calibration
    attributes: Attributes

    @classmethod
    def of(cls, prior: Prior) -> "Learnt":
        with reading():
            saved = prior.parts[NETWORKS]
            calibration = Calibration.from_json(saved["calibration"])
            return cls(
                Ensemble.from_json(saved),
                calibration,
                Attributes.from_json(prior.parts[ATTRIBUTES]),
            )


def outlook_of(
    series: SeriesBatch,
    features: Features,
    effects: FittedEffects,
    learnt: Learnt,
    held_out: tuple[Expectation, Int[np.ndarray, " series"]] | None = None,
) -> Outlook:
    """For earlier products, `held_out` is what was expected of each, and the member to ask."""
    ensemble, sold = learnt.ensemble, features.best > 0
    expected, member = held_out or (learnt.attributes.expect(series), None)
    relatives = Relatives.of(series, hindsight=held_out is not None)
    if held_out is None and "predecessor" in series.panel.attributes:
        means = learnt.attributes.means_of(series.labels("predecessor"))
        relatives = relatives.with_earlier(means, series.length)
    wait = np.maximum(series.launch + series.length - 1 - series.origin, 0)
    known = Known(
        series.length, wait, series.periods_left, launch_phase(series), expected, relatives
    )
    origin, level = origins_of(features, known, ensemble.typical)
    log_max = np.where(sold, features.volume[2], level)
    most = log_max + _OVER_OWN_ALONE
    if ensemble.volumes is not None:
        most = np.maximum(ensemble.volumes[1] + _OVER_HISTORY, log_max + _OVER_OWN)
    lapsed = sold & (features.silence > 1) & (series.length > _YOUNG)
    return Outlook(
        ensemble,
        learnt.calibration,
        effects,
        ensemble.scaling.apply(origin),
        level,
        unit=log_max * learnt.calibration.by_age,
        most=np.where(lapsed, log_max + _OVER_LAPSED, most),
        familiarity=ensemble.familiarity(log_max),
        sold=sold,
        whole=np.where(sold, features.whole, ensemble.whole),
        profiles=profiles_of(known, level),
        shift=np.zeros((len(series), len(SHIFT_STEPS))),
        narrowing=np.zeros(len(series)),
        member=member,
    )


@dataclass(frozen=True, eq=False)
class FittedEnsemble(Fitted):
    outlook: Outlook
    future: Future
    best: Best
    curve: Lazy[FittedCurve]
    """For the fit table alone."""
    nearest: Lazy[tuple[np.ndarray, ...]]
    """The unsold series, and the ids and similarities of the products nearest to each."""

    @classmethod
    def of(
        cls, series: SeriesBatch, context: FitContext, outlook: Outlook, attributes: Attributes
    ) -> "FittedEnsemble":
        flags = {
            Flag.PRIOR_LED: series.stats.n_log < 3,
            Flag.MARKET_EXCEEDED: series.attribute("volume") <= series.net_total,
            Flag.UNUSUAL_VOLUME: unusual_volume(context.prior or Prior(), series),
        }
        unsold = np.flatnonzero(~outlook.sold)
        return cls(
            with_volume(with_like(outlook, series, attributes), series),
            Future.of(series),
            Best.of(series),
            curve=Lazy(lambda: fit_curve(TigoEts(), series, context, "log")),
            nearest=Lazy(lambda: (unsold, *attributes.nearest(series.take(unsold)))),
            status=np.zeros(len(series), np.int64),
            flags=flags_where(flags),
        )

    def distribution(self, h: int) -> EnsembleDistribution:
        return self.outlook.at(np.arange(1, h + 1))

    def remaining(self, probabilities: tuple[float, ...]) -> Float[np.ndarray, "level series"]:
        return self.lifetimes.quantiles(probabilities)

    def describe(self) -> Columns:
        """The curve's columns, which are null where it was not identified."""
        active = self.distribution(1).prob_active()[:, 0] * self.future.selling
        return self.curve.value.describe() | {"prob_active": active}

    def weights(self) -> pd.DataFrame:
        unsold, ids, similarity = self.nearest.value
        columns = {
            "rank": np.tile(np.arange(1, ids.shape[1] + 1), len(ids)),
            "analogue": pd.Index(ids.ravel().tolist(), dtype="str"),
            "weight": similarity.ravel(),
        }
        return pd.DataFrame(columns).set_index(unsold.repeat(ids.shape[1])).query("weight > 0")

    def peak(self, levels: Sequence[float]) -> Columns | None:
        """None where the history showed too few peaks."""
        if not self.outlook.calibration.last_age:
            return None
        columns = peak_of(self.outlook, self.lifetimes, self.future, self.best, levels)
        known = self.outlook.sold | (not self.outlook.ensemble.is_pretrained)
        return {name: np.where(known, column, np.nan) for name, column in columns.items()}

    @cached_property
    def lifetimes(self) -> Lifetimes:
        return lifetimes(self.outlook, self.future, self.best.sales)
