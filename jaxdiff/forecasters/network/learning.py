"""What `learn` adds to a prior for `auto` and the calibrated peak."""

import numpy as np

from jaxdiff.forecasters.base import FitContext, Learner
from jaxdiff.forecasters.network.ensemble import NETWORKS
from jaxdiff.forecasters.network.history import TrainingHistory
from jaxdiff.forecasters.network.peak import PEAK
from jaxdiff.forecasters.network.peak_validation import tune_peak
from jaxdiff.forecasters.network.training import train
from jaxdiff.forecasters.network.validation import HeldOut
from jaxdiff.forecasters.series import SeriesBatch
from jaxdiff.models.network.network import N_HORIZONS
from jaxdiff.options.types import Json

FURTHEST_STEP = 104


class Networks(Learner):
    name = NETWORKS
    needs_launch = False
    trains = True
    uses_drivers = True

    def learn(self, history: SeriesBatch, context: FitContext) -> Json | None:
        if (training := TrainingHistory.of(history)) is None:
            return None
        # A step is learnt only if a good part of the products show it from several origins.
        shown = 0.8 * np.quantile(training.series.length, 0.75)
        max_horizon = int(min(max(context.h, N_HORIZONS), FURTHEST_STEP, shown))
        return train(training.products, training.censoring, max_horizon).to_json()


class CalibratedPeak(Learner):
    name = PEAK
    builds_on = (NETWORKS,)
    learns_by_default = True
    uses_drivers = True
    needs_launch = False

    def can_learn(self, history: SeriesBatch) -> bool:
        training = TrainingHistory.of(history)
        return training is not None and training.censoring.shows_peaks

    def learn(self, history: SeriesBatch, context: FitContext) -> Json | None:
        """The settings that held-out products favour, and their scores."""
        if (held := HeldOut.of(history, context)) is None:
            return None
        tuning, scores = tune_peak(held, context.options)
        return tuning.to_json() | {"held_out": scores}
