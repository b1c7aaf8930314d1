"""Train the networks that ship, on fresh made-up lives and variants of the corpus in each round.

The loss is that of learnt networks, plus a pinball loss on sales as a share of the life's best
period. That keeps upper quantiles from exploding, and pulls a growing product's median down a
little. `networks.json` records the data's checksums, the seed and the settings.
"""

import logging
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jaxdiff.engine import runtime
from jaxdiff.forecasters.network.ensemble import MEMBERS, Ensemble
from jaxdiff.forecasters.network.examples import Examples, joined
from jaxdiff.forecasters.network.fitted import Learnt
from jaxdiff.forecasters.network.history import FURTHEST_STEP, TrainingSeries
from jaxdiff.forecasters.network.inputs import OWN_INPUTS, Scaling
from jaxdiff.forecasters.network.pretrained.calibration import calibrated
from jaxdiff.forecasters.network.pretrained.corpus import variants
from jaxdiff.forecasters.network.pretrained.examples import TYPICAL, Source
from jaxdiff.forecasters.network.pretrained.generator import made_up_lives
from jaxdiff.forecasters.network.training import (
    Blur,
    learning_rates,
    random_weights,
    stacked,
    train_member,
)
from jaxdiff.models.network.losses import Emphasis
from jaxdiff.models.network.network import INPUTS, Horizon
from jaxdiff.models.network.optimiser import Objective, TrainState

TIME_SCALE = 60
LIFTS = (-1.5, 2.0, 1.5)
"""As in `Ensemble.lifts`."""
_ORIGINS_PER_LIFE = 5

_log = logging.getLogger("jaxdiff")


class Recipe(NamedTuple):
    rounds: int = 12
    parts: int = 80
    """Of a round's examples. Each is made apart, from a seed of its own."""
    examples_per_part: int = 8000
    corpus_share: float = 0.16
    steps_per_round: int = 6000
    batch: int = 256
    rate: float = 0.006
    weight_decay: float = 0.03
    sales_weight: float = 2.0


def sources(
    corpus: Sequence[TrainingSeries], count: int, corpus_share: float, rng: np.random.Generator
) -> list[tuple[Source, int]]:
    """Fresh series for so many origins, and how many of those each source gives."""
    each = int(corpus_share * count / len(corpus)) if corpus else 0
    real = [
        Source.of_open_lives(variants(one, each // _ORIGINS_PER_LIFE + 1, rng))
        for one in corpus
        if each
    ]
    rest = count - each * len(real)
    made_up = Source.of_whole_lives(made_up_lives(rest // _ORIGINS_PER_LIFE + 1, rng))
    return [(made_up, rest), *((source, each) for source in real)]


def round_of_examples(
    corpus: Sequence[TrainingSeries], recipe: Recipe, seed: Sequence[int]
) -> Examples:
    def part(number: int) -> Examples:
        rng = np.random.default_rng([*seed, number])
        drawn = sources(corpus, recipe.examples_per_part, recipe.corpus_share, rng)
        return joined([source.examples(count, rng) for source, count in drawn])

    return joined(list(runtime.parallel(part, range(recipe.parts))))


def own_scaling(examples: Examples) -> Scaling:
    """It hides all but the series' own sales."""
    own = np.arange(INPUTS) < OWN_INPUTS
    return Scaling(*(x * own for x in Scaling.of(np.asarray(examples.origin.inputs))))


def pretrain(corpus: Sequence[TrainingSeries], recipe: Recipe, seed: int) -> Learnt:
    """Each of the corpus' panels counts alike."""
    rng = np.random.default_rng([seed, 3])
    fresh = sources(corpus, recipe.examples_per_part, recipe.corpus_share, rng)
    return calibrated(_train(corpus, recipe, seed), fresh, rng)


def _train(corpus: Sequence[TrainingSeries], recipe: Recipe, seed: int) -> Ensemble:
    rngs = [np.random.default_rng([seed, 0, number]) for number in range(MEMBERS)]
    states = [TrainState.start(random_weights(rng)) for rng in rngs]
    emphasis = Emphasis(np.array(0, "f4"), np.array(recipe.sales_weight, "f4"))
    objective = Objective(
        Horizon.of(FURTHEST_STEP, TIME_SCALE), emphasis, np.array(recipe.weight_decay, "f4")
    )
    scaling = own_scaling(round_of_examples(corpus, recipe._replace(parts=4), (seed, 1)))
    blur = Blur.of(0, 0, scaling, rngs[0])

    def trained(
        states: list[TrainState], examples: Examples, rates: np.ndarray
    ) -> list[TrainState]:
        examples = examples._replace(origin=scaling.apply(examples.origin))
        every = np.arange(len(examples.product))

        def member(i: int) -> TrainState:
            return train_member(
                states[i], examples, every, rates, objective, blur, rngs[i], recipe.batch
            )

        return list(runtime.parallel(member, range(MEMBERS)))

    all_rates = learning_rates(recipe.rounds * recipe.steps_per_round, recipe.rate)
    for number, rates in enumerate(np.split(all_rates, recipe.rounds)):
        _log.info("Round %s of %s", number + 1, recipe.rounds)
        states = trained(states, round_of_examples(corpus, recipe, (seed, 2, number)), rates)
    members = stacked(states)
    return Ensemble(members, scaling, TYPICAL, FURTHEST_STEP, None, LIFTS, False, TIME_SCALE)
