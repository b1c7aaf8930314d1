"""Train the ensemble. Each member leaves out a fold of whole products, and all made from them."""

from typing import NamedTuple

import jax
import numpy as np

from jaxdiff.engine import kernels, runtime
from jaxdiff.engine.tiles import take
from jaxdiff.forecasters.network.augment import augment
from jaxdiff.forecasters.network.ensemble import MEMBERS, Ensemble, Launch, Scaling, features_of
from jaxdiff.forecasters.network.examples import outcomes, sample_origins
from jaxdiff.forecasters.network.history import Censoring, TrainingSeries
from jaxdiff.forecasters.network.horizons import horizons
from jaxdiff.models.network import network
from jaxdiff.models.network.features import SHAPE_FEATURES, STATIC_FEATURES
from jaxdiff.models.network.losses import Targets
from jaxdiff.models.network.network import HIDDEN, INPUTS, SHAPES, VOLUME_INPUTS, Weights

BATCH = 128
ROUND = 50
"""The steps that one call of the kernel takes."""
RATE = 0.012
WITH_VOLUME = 0.65
"""The share of examples in which a network is told the volume."""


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

    @classmethod
    def of(cls, products: TrainingSeries) -> "TrainConfig":
        plenty = len(products) / (len(products) + 150)
        steps = ROUND * int(np.clip(np.sqrt(len(products.values)) / 2.5, 6, 40))
        scarcity = 1 - plenty
        return cls(
            steps=steps,
            n_examples=32 * steps,
            real_share=0.2 + 0.6 * plenty,
            synthetic_share=0.3 * scarcity**2,
            dropout=0.25 * scarcity,
            noise=0.3 * scarcity,
        )


def folds(products: int) -> np.ndarray:
    """[member, product]: whether it is left out. Member i % MEMBERS never sees product i."""
    count = min(products, MEMBERS)
    return np.arange(MEMBERS)[:, None] % count == np.arange(products) % count


def train(real: TrainingSeries, censoring: Censoring, max_horizon: int) -> Ensemble:
    rng, config, steps = (
        np.random.default_rng(0),
        TrainConfig.of(real),
        horizons(max_horizon),
    )
    count = max(len(real), int(np.clip(400_000 / real.length.mean(), 100, config.steps)))
    launch = _launch(real, censoring)
    sizes = np.log([real.reduce(how, real.sales) for how in (np.add, np.maximum)])

    all_features, all_targets, sources = [], [], []
    made = augment(real, count, config.synthetic_share, rng)
    for products, share in ((real, config.real_share), (made, 1 - config.real_share)):
        origins = sample_origins(products, censoring, int(share * config.n_examples), rng)
        all_features.append(features_of(products.cut(*origins), launch))
        all_targets.append(outcomes(products, censoring, origins, all_features[-1], steps, rng))
        sources.append(products.product[origins[0]])
    features = jax.tree.map(lambda *parts: np.concatenate(parts), *all_features)
    targets = jax.tree.map(lambda *parts: np.concatenate(parts, dtype="f4"), *all_targets)
    scaling = Scaling.of(features, np.median(sizes, 1))
    inputs, left_out = scaling.inputs(features), folds(len(real))[:, np.concatenate(sources)]

    def member(number: int) -> Weights:
        allowed = np.flatnonzero(~left_out[number])
        return _fit(inputs, targets, allowed, config, np.random.default_rng([1, number]))

    members = jax.tree.map(lambda *each: np.stack(each), *runtime.parallel(member, range(MEMBERS)))
    tops = features.volume[2][features.best > 0]
    return Ensemble(members, scaling, launch, max_horizon, (float(tops.min()), float(tops.max())))


def _launch(real: TrainingSeries, censoring: Censoring) -> Launch:
    first = real.values[real.offsets[:-1] + real.best(1.0 * (real.sales > 0)) - 1]
    typical = float(
        np.median(first[censoring.launch_seen] if censoring.launch_seen.any() else first)
    )
    whole = bool(real.reduce(np.minimum, real.sales % 1 == 0).mean() > 0.9)
    least = float(real.sales[real.sales > 0].min())
    # Halfway to the usual sales, since one level serves the first period and all later ones.
    level = (np.log(typical) + np.median(np.log(real.mean(real.values)))) / 2
    return Launch(float(level), 0.5 if whole else least / 2, whole)


def _fit(
    inputs: np.ndarray,
    targets: Targets,
    allowed: np.ndarray,
    config: TrainConfig,
    rng: np.random.Generator,
) -> Weights:
    from jaxdiff.models.network.optimiser import TrainState, train_steps

    scales = {"w1": INPUTS**-0.5, "w2": HIDDEN**-0.5, "w3": 0.05 * HIDDEN**-0.5}
    weights = {
        k: scales.get(k, 0) * rng.standard_normal(shape, "f4") for k, shape in SHAPES.items()
    }
    state = TrainState.start(weights)

    spread = np.full(INPUTS, config.noise, "f4")
    spread[STATIC_FEATURES] *= 3
    spread[SHAPE_FEATURES:] = 0.05
    noise = spread * rng.standard_normal((4096, INPUTS), "f4")
    keep = ((rng.random((4096, HIDDEN)) >= config.dropout) / (1 - config.dropout)).astype("f4")
    step = np.arange(config.steps)
    rates = RATE * np.minimum((step + 1) / 30, 1) * (1 - step / config.steps)
    for part in rates.astype("f4").reshape(-1, ROUND):
        rows, draw = rng.choice(allowed, (ROUND, BATCH)), rng.integers(4096, size=(ROUND, BATCH))
        blurred = inputs[rows] + noise[draw]
        blurred[..., -VOLUME_INPUTS:] *= rng.random((ROUND, BATCH, 1)) < WITH_VOLUME
        arguments = state, (blurred, keep[draw], take(targets, rows)), part
        state = kernels.compiled(train_steps, train_steps, arguments).run(*arguments)
    # Rounded as they are saved, so that a loaded prior gives the very same forecasts.
    applied = network.coupled(jax.tree.map(np.asarray, state.weights))
    return jax.tree.map(lambda x: x.astype("f2").astype("f4"), applied)
