"""Train the ensemble. Each member leaves out a fold of whole products, and all made from them."""

from operator import methodcaller
from typing import NamedTuple

import jax
import numpy as np

from jaxdiff.data.ragged import offsets_of, ranges
from jaxdiff.engine import kernels, runtime
from jaxdiff.forecasters.network.augment import augment
from jaxdiff.forecasters.network.ensemble import MEMBERS, Ensemble
from jaxdiff.forecasters.network.examples import Examples, TrainingHistory
from jaxdiff.forecasters.network.history import TrainingSeries
from jaxdiff.forecasters.network.inputs import ATTRIBUTE_INPUTS, OWN_INPUTS, Scaling
from jaxdiff.models.network.features import STATIC_FEATURES
from jaxdiff.models.network.network import (
    HIDDEN,
    INPUTS,
    SHAPES,
    TIME_INPUTS,
    VOLUME_INPUTS,
    Weights,
)

BATCH = 128
ROUND = 50
"""The steps that one call of the kernel takes."""
RATE = 0.008
WITH_VOLUME = 0.65
"""The share of examples in which a network is told the volume."""
_MIN_VARIANT_PERIODS = 4
_RARE_LIFT = 0.005


class TrainConfig(NamedTuple):
    """The fewer the products, the less a network is allowed to believe them."""

    steps: int
    n_examples: int
    real_share: float
    """The share of examples from real products, and not from their variants."""
    synthetic_share: float
    dropout: float
    noise: float
    """On the inputs, in standard deviations."""
    volume_share: float
    """Of the loss. By age, products' sizes may be in different units."""

    @classmethod
    def of(cls, history: TrainingHistory) -> "TrainConfig":
        products = history.products
        plenty = len(products) / (len(products) + 150)
        steps = ROUND * int(np.clip(np.sqrt(len(products.values)) / 3.5, 6, 30))
        scarcity, by_age = 1 - plenty, history.series.panel.by_age
        # Products on one calendar go through the same events, so each is worth less.
        doubt = scarcity if by_age else 750 / (len(products) + 750)
        return cls(
            steps=steps,
            n_examples=32 * steps,
            real_share=0.2 + 0.6 * plenty,
            synthetic_share=0.3 * scarcity**2,
            dropout=0.25 * doubt,
            noise=0.3 * doubt,
            volume_share=0.0 if by_age else 0.4,
        )


def left_out_of(fold: np.ndarray) -> np.ndarray:
    """[member, product]: whether it is left out. Member i never sees fold i."""
    return np.arange(MEMBERS)[:, None] % (fold.max() + 1) == fold


def train(history: TrainingHistory) -> Ensemble:
    config, products = TrainConfig.of(history), history.products
    examples = _examples(history, config, np.random.default_rng(0))
    scaling = Scaling.of(np.asarray(examples.origin.inputs))
    examples = examples._replace(origin=scaling.apply(examples.origin))
    left_out = left_out_of(history.fold)[:, examples.product]

    def member(number: int) -> Weights:
        allowed, rng = np.flatnonzero(~left_out[number]), np.random.default_rng([1, number])
        return _fit(examples, allowed, scaling.factor > 0, history.max_horizon, config, rng)

    members = jax.tree.map(lambda *each: np.stack(each), *runtime.parallel(member, range(MEMBERS)))
    stats = history.series.stats
    volumes = float(np.log(stats.first.min())), float(np.log(stats.max_sales.max()))
    whole = bool(products.reduce(np.minimum, products.sales % 1 == 0).mean() > 0.9)
    lift, lift_sd = examples.steps.lift, examples.steps.lift_sd
    low, high = np.quantile(lift, [_RARE_LIFT, 1 - _RARE_LIFT]).tolist()
    lifts = low, high, float(np.quantile(lift_sd, 1 - _RARE_LIFT))
    return Ensemble(members, scaling, history.typical, history.max_horizon, volumes, lifts, whole)


def _examples(history: TrainingHistory, config: TrainConfig, rng: np.random.Generator) -> Examples:
    """A product with relatives has no variants, since its fate hangs on theirs."""
    real, predecessor = history.baselines, history.series.panel.relative("predecessor")
    index = history.series.index
    alone = (predecessor[index] < 0) & ~np.isin(index, predecessor)
    chosen = np.flatnonzero(
        alone & (real.length >= _MIN_VARIANT_PERIODS) & (real.mean(real.values) > 0)
    )
    n_made = int((1 - config.real_share) * config.n_examples * len(chosen) / len(real))
    parts = [history.real(config.n_examples - n_made, rng)]
    if n_made:
        length = real.length[chosen]
        values = real.values[ranges(real.offsets[chosen], length)]
        sources = TrainingSeries(values, offsets_of(length), chosen)
        count = max(len(chosen), int(np.clip(400_000 / length.mean(), 100, config.steps)))
        parts.append(
            history.made_up(augment(sources, count, config.synthetic_share, rng), n_made, rng)
        )
    product = np.concatenate([part.product for part in parts])
    return jax.tree.map(lambda *x: np.concatenate(x, dtype="f4"), *parts)._replace(product=product)


def _fit(
    examples: Examples,
    allowed: np.ndarray,
    varies: np.ndarray,
    max_horizon: int,
    config: TrainConfig,
    rng: np.random.Generator,
) -> Weights:
    from jaxdiff.models.network.optimiser import Objective, TrainState, train_steps

    state = TrainState.start(_first_weights(rng))
    objective = Objective(np.array(max_horizon, "f4"), np.array(config.volume_share, "f4"))
    spread = np.where(np.arange(INPUTS) < OWN_INPUTS, config.noise, 0.05)
    spread[STATIC_FEATURES] = 3 * config.noise
    spread[ATTRIBUTE_INPUTS] = 0.1 + config.noise
    noise = (spread * varies).astype("f4") * rng.standard_normal((4096, INPUTS), "f4")
    keep = ((rng.random((4096, HIDDEN)) >= config.dropout) / (1 - config.dropout)).astype("f4")
    step = np.arange(config.steps)
    rates = RATE * np.minimum((step + 1) / 30, 1) * (1 - step / config.steps)
    for part in rates.astype("f4").reshape(-1, ROUND):
        rows, draw = rng.choice(allowed, (ROUND, BATCH)), rng.integers(4096, size=(ROUND, BATCH))
        # Indexing with `rows` would take seven times as long.
        origin, steps, targets, _ = jax.tree.map(methodcaller("take", rows, 0), examples)
        blurred = origin.inputs + noise[draw]
        blurred[..., -VOLUME_INPUTS:] *= rng.random((ROUND, BATCH, 1)) < WITH_VOLUME
        batches = origin._replace(inputs=blurred), steps, keep[draw], targets
        arguments = state, batches, part, objective
        state = kernels.compiled(train_steps, train_steps, arguments).run(*arguments)
    # Rounded as they are saved, so that a loaded prior gives the very same forecasts.
    return jax.tree.map(lambda x: np.asarray(x).astype("f2").astype("f4"), state.weights)


def _first_weights(rng: np.random.Generator) -> Weights:
    """What the history never shows, such as a successor, keeps a weight of 0."""
    weights: Weights = {}
    for name, shape in SHAPES.items():
        values = np.zeros(shape, "f4")
        if name in ("w1", "w2", "w3", "w4", "w_step"):
            rows = TIME_INPUTS if name == "w_step" else shape[0]
            values[:rows] = rng.standard_normal((rows, shape[1])) / np.sqrt(max(rows, 12))
        weights[name] = values
    return weights
