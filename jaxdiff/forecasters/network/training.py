"""Train the ensemble. Each member leaves out a fold of whole products, and all made from them."""

from collections.abc import Iterable
from operator import methodcaller
from typing import NamedTuple

import jax
import numpy as np

from jaxdiff.data.ragged import offsets_of, ranges
from jaxdiff.engine import kernels, runtime
from jaxdiff.forecasters.network.augment import augment
from jaxdiff.forecasters.network.ensemble import MEMBERS, Ensemble
from jaxdiff.forecasters.network.examples import N_STEPS, Examples, TrainingHistory, joined
from jaxdiff.forecasters.network.history import TrainingSeries
from jaxdiff.forecasters.network.inputs import ATTRIBUTE_INPUTS, OWN_INPUTS, Scaling
from jaxdiff.forecasters.network.pretrained.shipped import pretrained
from jaxdiff.models.network.features import STATIC_FEATURES
from jaxdiff.models.network.losses import Emphasis, PeakSeen, Targets
from jaxdiff.models.network.network import (
    BASELINES,
    HIDDEN,
    INPUTS,
    SHAPES,
    TIME_INPUTS,
    VOLUME_INPUTS,
    Horizon,
    Origin,
    Steps,
    Weights,
)
from jaxdiff.models.network.optimiser import Batch, Objective, TrainState, train_steps

BATCH = 128
ROUND = 50
"""The steps that one call of the kernel takes."""
WITH_VOLUME = 0.65
"""The share of examples in which a network is told the volume."""
FEW_BY_AGE = 5
"""With more products by age, random first weights did better on held-out ones: they are the
quicker to learn what volume tells."""
_MIN_VARIANT_PERIODS = 4
_RARE_LIFT = 0.005
_DRAWS = 4096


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
    from_pretrained: bool
    """Whether the weights start from the pretrained ones, and decay towards them."""
    rate: float
    weight_decay: float

    @classmethod
    def of(cls, history: TrainingHistory) -> "TrainConfig":
        products = history.products
        plenty = len(products) / (len(products) + 150)
        scarcity, by_age = 1 - plenty, history.series.panel.by_age
        from_pretrained, size = not by_age or len(products) <= FEW_BY_AGE, len(products.values)
        if from_pretrained:
            rounds, examples_per_step = np.clip(np.sqrt(size) / 4.5, 6, 22), 40
            rate, weight_decay = 0.002 + 0.005 * plenty, 0.1 + 2 * scarcity**2
        else:
            rounds, examples_per_step = np.clip(np.sqrt(size) / 3.5, 6, 30), 32
            rate, weight_decay = 0.008, 0.1
        steps = ROUND * int(rounds)
        # Products on one calendar go through the same events, so each is worth less.
        doubt = scarcity if by_age else 750 / (len(products) + 750)
        return cls(
            steps=steps,
            n_examples=examples_per_step * steps,
            real_share=0.2 + 0.6 * plenty,
            synthetic_share=0.3 * scarcity**2,
            dropout=0.25 * doubt,
            noise=0.3 * doubt,
            volume_share=0.0 if by_age else 0.4,
            from_pretrained=from_pretrained,
            rate=rate,
            weight_decay=weight_decay,
        )


class Blur(NamedTuple):
    """Each example in a batch gets one row of each."""

    noise: np.ndarray
    """Added to the inputs."""
    keep: np.ndarray
    """The dropout masks."""

    @classmethod
    def of(cls, sd: float, dropout: float, scaling: Scaling, rng: np.random.Generator) -> "Blur":
        spread = np.where(np.arange(INPUTS) < OWN_INPUTS, sd, 0.05)
        spread[STATIC_FEATURES] = 3 * sd
        spread[ATTRIBUTE_INPUTS] = 0.1 + sd
        spread *= scaling.factor > 0
        noise = spread.astype("f4") * rng.standard_normal((_DRAWS, INPUTS), "f4")
        return cls(noise, ((rng.random((_DRAWS, HIDDEN)) >= dropout) / (1 - dropout)).astype("f4"))


def left_out_of(fold: np.ndarray) -> np.ndarray:
    """[member, product]: whether it is left out. Member i never sees fold i."""
    return np.arange(MEMBERS)[:, None] % (fold.max() + 1) == fold


def train(history: TrainingHistory) -> Ensemble:
    config, products = TrainConfig.of(history), history.products
    examples = _examples(history, config, np.random.default_rng(0))
    scaling, time_scale = Scaling.of(np.asarray(examples.origin.inputs)), history.max_horizon
    if config.from_pretrained:
        # Those weights mean something only for inputs that are scaled as they were then.
        start = pretrained().ensemble
        scaling = Scaling(*np.where(np.arange(INPUTS) < OWN_INPUTS, start.scaling, scaling))
        time_scale = int(start.horizon.scale)
    examples = examples._replace(origin=scaling.apply(examples.origin))
    left_out = left_out_of(history.fold)[:, examples.product]
    objective = Objective(
        Horizon.of(history.max_horizon, time_scale),
        Emphasis(np.array(config.volume_share, "f4")),
        np.array(config.weight_decay, "f4"),
    )

    def member(number: int) -> TrainState:
        allowed, rng = np.flatnonzero(~left_out[number]), np.random.default_rng([1, number])
        weights = _pretrained_weights(number) if config.from_pretrained else random_weights(rng)
        state = TrainState.start(weights, anchored=config.from_pretrained)
        blur = Blur.of(config.noise, config.dropout, scaling, rng)
        rates = learning_rates(config.steps, config.rate)
        return train_member(state, examples, allowed, rates, objective, blur, rng)

    members = stacked(runtime.parallel(member, range(MEMBERS)))
    stats = history.series.stats
    volumes = float(np.log(stats.first.min())), float(np.log(stats.max_sales.max()))
    whole = bool(products.reduce(np.minimum, products.sales % 1 == 0).mean() > 0.9)
    lift, lift_sd = examples.steps.lift, examples.steps.lift_sd
    low, high = np.quantile(lift, [_RARE_LIFT, 1 - _RARE_LIFT]).tolist()
    lifts = low, high, float(np.quantile(lift_sd, 1 - _RARE_LIFT))
    typical, max_horizon = history.typical, history.max_horizon
    return Ensemble(members, scaling, typical, max_horizon, volumes, lifts, whole, time_scale)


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
    return joined(parts)


def learning_rates(steps: int, highest: float) -> np.ndarray:
    """[round, step]: a short climb, and a straight fall to 0."""
    step = np.arange(steps)
    rates = highest * np.minimum((step + 1) / 30, 1) * (1 - step / steps)
    return rates.astype("f4").reshape(-1, ROUND)


def train_member(
    state: TrainState,
    examples: Examples,
    allowed: np.ndarray,
    rates: np.ndarray,
    objective: Objective,
    blur: Blur,
    rng: np.random.Generator,
    batch: int = BATCH,
) -> TrainState:
    """A round of steps for each row of `rates`, on the `allowed` examples."""
    for part in rates:
        rows, draw = rng.choice(allowed, (ROUND, batch)), rng.integers(_DRAWS, size=(ROUND, batch))
        # Indexing with `rows` would take seven times as long.
        origin, steps, targets, _ = jax.tree.map(methodcaller("take", rows, 0), examples)
        blurred = origin.inputs + blur.noise[draw]
        blurred[..., -VOLUME_INPUTS:] *= rng.random((ROUND, batch, 1)) < WITH_VOLUME
        batches = origin._replace(inputs=blurred), steps, blur.keep[draw], targets
        state = _train_round(state, batches, part, objective)
    return state


def _train_round(
    state: TrainState, batches: Batch, rates: np.ndarray, objective: Objective
) -> TrainState:
    arguments = state, batches, rates, objective
    key = train_steps, batches[0].age.shape, objective.emphasis.sales_weight is None
    return kernels.compiled(key, train_steps, arguments).run(*arguments)


def rehearse_training() -> None:
    """A round on zeros, so that its kernel compiles while the examples are made."""

    def zeros(*shape: int) -> np.ndarray:
        return np.zeros((ROUND, BATCH, *shape), "f4")

    one, by_step, number = zeros(), zeros(N_STEPS), np.zeros((), "f4")
    origin = Origin(zeros(INPUTS), zeros(BASELINES), one, one, one, zeros(2))
    steps, peak = Steps(*[by_step] * len(Steps._fields)), PeakSeen(*[one] * len(PeakSeen._fields))
    targets = Targets(by_step, by_step, by_step, by_step, by_step, peak)
    state = TrainState.start({name: np.zeros(shape, "f4") for name, shape in SHAPES.items()})
    objective = Objective(Horizon(number, number), Emphasis(number), number)
    _train_round(state, (origin, steps, zeros(HIDDEN), targets), np.zeros(ROUND, "f4"), objective)


def stacked(states: Iterable[TrainState]) -> Weights:
    """Rounded as they are saved, so that a loaded prior gives the very same forecasts."""
    return jax.tree.map(
        lambda *each: np.stack(each).astype("f2").astype("f4"), *(x.weights for x in states)
    )


def _pretrained_weights(member: int) -> Weights:
    """The inputs that it was never shown start with no effect."""
    weights = {name: np.array(x[member]) for name, x in pretrained().ensemble.members.items()}
    weights["w1"][OWN_INPUTS:] = 0
    return dict(weights)


def random_weights(rng: np.random.Generator) -> Weights:
    """What the examples never show, such as a successor, keeps a weight of 0."""
    weights: Weights = {}
    for name, shape in SHAPES.items():
        values = np.zeros(shape, "f4")
        if name in ("w1", "w2", "w3", "w4", "w_step"):
            rows = TIME_INPUTS if name == "w_step" else shape[0]
            values[:rows] = rng.standard_normal((rows, shape[1])) / np.sqrt(max(rows, 12))
        weights[name] = values
    return weights
