"""Variants of real series: coarser, launched later, and recorded with other noise."""

import numpy as np

from jaxdiff.forecasters.network.history import TrainingSeries
from jaxdiff.forecasters.network.pretrained.draws import Dice
from jaxdiff.forecasters.network.pretrained.generator import from_first_to_last_sale, recorded

MIN_PERIODS = 8
_SPANS = {1: 0.55, 2: 0.2, 3: 0.13, 5: 0.12}
"""The periods that are summed to one, with their chances."""
_FEWEST_SUMS = 24
"""A life in fewer periods would teach that steep growth ends in a crash."""


def variants(real: TrainingSeries, count: int, rng: np.random.Generator) -> TrainingSeries:
    """Nearly `count` of them. None is known to have stopped."""
    dice = Dice(rng, count)
    source = rng.choice(np.flatnonzero(real.length >= MIN_PERIODS), count)
    length, periods = real.length[source, None], np.arange(real.length.max())
    sales = real.sales.take(real.offsets[source, None] + periods, mode="clip") * (periods < length)
    top = sales.max(1, keepdims=True)
    # Half of them launch only when they reach some share of their peak.
    begun = sales >= dice.chance(0.5) * np.exp(dice.uniform(np.log(0.003), np.log(0.3))) * top
    first = np.minimum(begun.argmax(1, keepdims=True), length - MIN_PERIODS)
    widest = np.maximum((length - first) // _FEWEST_SUMS, 1)
    span = np.minimum(dice.choice(_SPANS, _SPANS.values()), widest)
    edges = np.minimum(first + span * np.arange(len(periods) + 1), length)
    sales = np.diff(np.take_along_axis(np.pad(sales.cumsum(1), ((0, 0), (1, 0))), edges, 1))

    logs = np.log(np.maximum(sales / np.maximum(sales.max(1, keepdims=True), 1e-300), 1e-12))
    noisy = recorded(logs, dice.lognormal(0.12, 0.8), dice) * (sales > 0)
    sales = np.where(dice.chance(0.4), noisy, sales)
    return from_first_to_last_sale([(sales, ((length - first) // span)[:, 0])])
