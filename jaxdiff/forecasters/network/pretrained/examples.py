"""Origins in made-up lives and in the corpus, each seen as a series with no history is."""

from dataclasses import dataclass, replace

import numpy as np

from jaxdiff.data.panel import Panel
from jaxdiff.forecasters.attributes.model import Expectation
from jaxdiff.forecasters.effects.model import Effects
from jaxdiff.forecasters.network.calibrated import Baselines
from jaxdiff.forecasters.network.examples import (
    Examples,
    Seen,
    draw_steps,
    examples_of,
    with_some_ends,
)
from jaxdiff.forecasters.network.history import FURTHEST_STEP, Censoring, TrainingSeries
from jaxdiff.forecasters.network.inputs import Known, Typical
from jaxdiff.forecasters.preparation import Preparation, prepare

TYPICAL = Typical(0.0, 0.0, 0.0)
"""The pretrained networks are told no volumes."""
_YOUNG_SHARE, _YOUNG = 0.3, 12
"""Every product is forecast while it is young, however long it goes on to live."""
_SILENT_SHARE, _LONGEST_SILENCE = 0.02, 40
"""Of the origins in whole lives that lie after the last sale."""
_ANNOUNCED, _NOTICE = 0.97, 50
"""The chance that an end which is at hand is stated, and the periods over which that fades."""
_WITH_DRIVERS = 0.08


@dataclass(frozen=True, eq=False)
class Source:
    """Some series, and what is known of their ends."""

    lives: TrainingSeries
    censoring: Censoring

    @classmethod
    def of_whole_lives(cls, lives: TrainingSeries) -> "Source":
        yes, zeros_after = np.ones(len(lives), bool), np.full(len(lives), FURTHEST_STEP)
        silence = np.full(len(lives), _LONGEST_SILENCE)
        return cls(lives, Censoring(yes, ~yes, yes, zeros_after, silence, 1.0 * lives.length, ~yes))

    @classmethod
    def of_open_lives(cls, lives: TrainingSeries) -> "Source":
        series = prepare(Panel.of_values(lives.values, lives.offsets), Preparation())
        return cls(lives, replace(Censoring.of(series, lives), end=np.full(len(lives), np.inf)))

    def origins(self, count: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """(series, cutoff). Each series counts alike."""
        series = np.arange(count) * len(self.lives) // count
        length, silence = self.lives.length[series], self.censoring.silence[series]
        last = length - ~self.censoring.ended[series]
        last = np.where(rng.random(count) < _YOUNG_SHARE, np.minimum(last, _YOUNG), last)
        # The long tail of a life is of less interest than its beginning.
        cutoffs = 1 + (last * rng.beta(1, 1.3, count)).astype(int)
        silent = (rng.random(count) < _SILENT_SHARE) & (silence > 0)
        after = np.ceil(silence * rng.random(count) ** 2).astype(int)
        return series, np.where(silent, length + after, np.minimum(cutoffs, last))

    def baselines(self, series: np.ndarray, cutoffs: np.ndarray) -> Baselines:
        padded, preparation = self.lives.with_zeros(self.censoring.silence), Preparation()
        panel = Panel.of_values(padded.values, padded.offsets)
        effects = Effects.unlearnt(preparation, numbered_seasons=True)
        return Baselines.without(effects, prepare(panel, preparation, series, cutoffs))

    def examples(self, count: int, rng: np.random.Generator) -> Examples:
        lives, censoring, (series, cutoffs) = self.lives, self.censoring, self.origins(count, rng)
        baselines = self.baselines(series, cutoffs)
        drawn = draw_steps(lives, censoring, (series, cutoffs), FURTHEST_STEP, rng)
        drawn = drawn.with_lift(baselines.effects)
        known = Known.alone(cutoffs, Expectation.none(count))
        end = censoring.end[series]
        announced = rng.random(count) < _ANNOUNCED * np.exp(-np.maximum(end - cutoffs, 0) / _NOTICE)
        known = with_some_ends(known, end, announced, rng)
        log_peak = np.log(lives.reduce(np.maximum, lives.sales))[series, None]
        seen = Seen(series, baselines.features, known, log_peak)
        return _with_drivers(examples_of(lives, censoring, seen, drawn, TYPICAL, rng), rng)


def _with_drivers(examples: Examples, rng: np.random.Generator) -> Examples:
    """Some steps get the lift of a promotion or a price, which is off by its standard error."""
    steps, targets, shape = examples.steps, examples.targets, examples.steps.lift.shape
    driven = (rng.random((shape[0], 1)) < _WITH_DRIVERS) & (rng.random(shape) < 0.6)
    lift, sd = driven * rng.normal(0.3, 0.7, shape), driven * rng.lognormal(-1.5, 0.9, shape)
    return examples._replace(
        steps=steps._replace(lift=steps.lift + lift, lift_sd=np.hypot(steps.lift_sd, sd)),
        targets=targets._replace(logs=targets.logs + sd * rng.normal(size=shape)),
    )
