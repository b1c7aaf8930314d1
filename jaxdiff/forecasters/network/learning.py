"""What `learn` adds to a prior for `auto` and the calibrated peak."""

from dataclasses import replace

from jaxdiff.engine.rehearsal import rehearse
from jaxdiff.engine.tiles import map_lanes
from jaxdiff.forecasters.attributes.model import ATTRIBUTES
from jaxdiff.forecasters.base import FitContext, Learner
from jaxdiff.forecasters.correlation import CORRELATION
from jaxdiff.forecasters.network.calibrated import rehearse_networks
from jaxdiff.forecasters.network.examples import TrainingHistory
from jaxdiff.forecasters.network.history import Censoring, TrainingSeries, enough_to_train
from jaxdiff.forecasters.network.stored import EFFECTS, NETWORKS, PEAK
from jaxdiff.forecasters.network.training import rehearse_training, train
from jaxdiff.forecasters.network.validation import validate
from jaxdiff.forecasters.prior import Prior
from jaxdiff.forecasters.series import SeriesBatch
from jaxdiff.models.counts import RateFilter
from jaxdiff.options.types import Json


class Networks(Learner):
    name = NETWORKS
    takes_every_product = True
    trains = True
    uses_drivers = True
    attributes = ("group", "volume", "like", "predecessor")

    def extend_prior(self, history: SeriesBatch, context: FitContext) -> Prior:
        prior = context.prior or Prior()
        if not enough_to_train(history):
            return prior
        rehearse(self.name, lambda: _rehearse(history.take(slice(0))))
        training = TrainingHistory.of(history, context.preparation)
        ensemble = train(training)
        validation = validate(training, ensemble)
        unannounced = training.censoring.ended & ~training.censoring.end_stated
        networks = {
            "calibration": validation.calibration.to_json(),
            "stops": not history.panel.by_age or bool(unannounced.any()),
            "held_out": {"forecasts": validation.scores, "peak": validation.peak_scores},
        }
        parts = {
            EFFECTS: training.effects.to_json(),
            ATTRIBUTES: training.attributes.to_json(),
            CORRELATION: validation.correlation.to_json(),
            NETWORKS: networks | ensemble.to_json(),
        }
        return replace(prior, parts=prior.parts | parts)


def _rehearse(nobody: SeriesBatch) -> None:
    rehearse_networks(nobody, paths=True)
    rehearse_training()
    map_lanes(RateFilter(), (), nobody.data)


class CalibratedPeak(Learner):
    name = PEAK
    builds_on = (NETWORKS,)
    learns_by_default = True
    uses_drivers = True
    takes_every_product = True

    def can_learn(self, history: SeriesBatch) -> bool:
        return Censoring.of(history, TrainingSeries.of(history.data)).shows_peaks

    def learn(self, history: SeriesBatch, context: FitContext) -> Json | None:
        """Its scores on held-out products. All else is the networks'."""
        if not context.has_learnt(NETWORKS):
            return None
        return {"held_out": context.learnt(NETWORKS)["held_out"]["peak"]}
