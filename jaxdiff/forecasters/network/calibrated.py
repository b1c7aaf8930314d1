"""The networks of a prior applied to a batch of series, whichever layout they have."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from jaxdiff.engine.tiles import map_lanes, take
from jaxdiff.forecasters.base import Columns, FitContext
from jaxdiff.forecasters.draws import Draws
from jaxdiff.forecasters.effects.fitted import FittedEffects
from jaxdiff.forecasters.effects.model import Effects
from jaxdiff.forecasters.network.fitted import FittedEnsemble, Learnt, outlook_of
from jaxdiff.forecasters.network.layout1 import peak as layout1
from jaxdiff.forecasters.network.peak import Best
from jaxdiff.forecasters.network.pretrained.shipped import pretrained
from jaxdiff.forecasters.network.stored import (
    EFFECTS,
    has_pretrained_peak,
    layout_of,
    uses_pretrained,
)
from jaxdiff.forecasters.preparation import Preparation
from jaxdiff.forecasters.prior import Prior
from jaxdiff.forecasters.series import SeriesBatch
from jaxdiff.models.network.features import FeatureKernel, Features


@dataclass(frozen=True, eq=False)
class Baselines:
    """Series with the lift of their drivers and seasons taken out."""

    series: SeriesBatch
    """As they were given."""
    effects: FittedEffects
    without_lift: SeriesBatch
    features: Features

    @classmethod
    def of(cls, series: SeriesBatch, context: FitContext) -> "Baselines":
        if context.has_learnt(EFFECTS):
            return cls.without(Effects.from_json(context.learnt(EFFECTS)), series)
        alone = uses_pretrained(context.prior)
        return cls.without(Effects.unlearnt(context.preparation, alone), series, for_counts=alone)

    @classmethod
    def without(cls, effects: Effects, series: SeriesBatch, for_counts: bool = True) -> "Baselines":
        """With `for_counts`, whole sales are counts though `season_length` has adjusted them."""
        fitted, data = effects.fit(series)
        features = map_lanes(FeatureKernel(), (), data)
        if data is not series.data or (series.seasons is not None and for_counts):
            features = features._replace(whole=series.whole)
        return cls(series, fitted, series.with_sales(data), features)

    @property
    def has_lift(self) -> bool:
        return self.without_lift is not self.series

    def by_networks(self, at: np.ndarray, learnt: Learnt, context: FitContext) -> FittedEnsemble:
        series, features = self.series.take(at), take(self.features, at)
        outlook = outlook_of(series, features, self.effects.take(at), learnt)
        return FittedEnsemble.of(series, context, outlook, learnt.attributes)


def networks_of(prior: Prior | None) -> Learnt | None:
    """Its own, or the pretrained ones. None for a prior with neither, or with layout 1."""
    if uses_pretrained(prior):
        return pretrained()
    return Learnt.of(prior) if prior is not None and layout_of(prior) not in (None, 1) else None


def rehearse_networks(nobody: SeriesBatch, paths: bool) -> None:
    """The pretrained networks stand in for any others, which have the same kernels."""
    baselines = Baselines.without(Effects.unlearnt(Preparation(), True), nobody)
    outlook = outlook_of(nobody, baselines.features, baselines.effects, pretrained())
    distribution = outlook.at(np.ones(1, int))
    if paths:
        distribution.simulate(np.zeros(0, int), Draws.stratified(1))


def calibrated_peak(
    series: SeriesBatch, context: FitContext, levels: Sequence[float]
) -> Columns | None:
    """`peak_period`, its intervals and `prob_peaked`; None if the prior has not learnt them."""
    learnt = pretrained() if has_pretrained_peak(context.prior) else networks_of(context.prior)
    if learnt is None:
        learnt_peak = layout1.calibrated_peak(series, context.prior, context.options, levels)
        return learnt_peak and Best.of(series).unbeaten(learnt_peak, series.length)
    everyone = np.arange(len(series))
    return Baselines.of(series, context).by_networks(everyone, learnt, context).peak(levels)
