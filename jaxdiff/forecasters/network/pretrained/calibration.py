"""The settings that go with the pretrained networks, from series that they were not trained on."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from jaxdiff.forecasters.attributes.model import Attributes
from jaxdiff.forecasters.counts import KINDS
from jaxdiff.forecasters.network.copula import Copula
from jaxdiff.forecasters.network.ensemble import Ensemble
from jaxdiff.forecasters.network.examples import outcomes
from jaxdiff.forecasters.network.fitted import Learnt, outlook_of
from jaxdiff.forecasters.network.pretrained.examples import Source
from jaxdiff.forecasters.network.pretrained.shapes import LONGEST
from jaxdiff.forecasters.network.tuning import Calibration

STEPS = np.arange(1, 27)
SETTINGS = Calibration(
    volume_weight=0.0,
    by_age=True,
    tail=0.6,
    # Only slow demand that has long kept one rate is left to `counts`.
    oldest=(*[float(LONGEST)] * len(KINDS), 0.0),
    open_ended=False,
    last_age=float(LONGEST),
)


def calibrated(
    ensemble: Ensemble, sources: Sequence[tuple[Source, int]], rng: np.random.Generator
) -> Learnt:
    """With the copula that joins the steps into paths. Each source gives so many origins."""
    learnt, covariates, scores = Learnt(ensemble, SETTINGS, Attributes.none()), [], []
    for source, count in sources:
        series, cutoffs = source.origins(count, rng)
        seen = source.baselines(series, cutoffs)
        distribution = outlook_of(seen.series, seen.features, seen.effects, learnt).at(STEPS)
        sales, stopped = outcomes(source.lives, source.censoring, series, cutoffs[:, None] + STEPS)
        known = ~np.isnan(sales) & (stopped <= 0)
        scores.append(np.where(known, distribution.scores(sales, rng.random(sales.shape)), np.nan))
        covariates.append(distribution.covariates(np.arange(count)))
    worth = float(sum(count for _, count in sources))
    copula = Copula.learn(np.concatenate(covariates), STEPS, np.concatenate(scores), worth)
    return learnt._replace(calibration=replace(SETTINGS, copula=copula))
