"""Train the ensemble. Each member leaves out a fold of whole products, and all made from them."""

from typing import NamedTuple

import jax
import numpy as np

from jaxdiff.engine import kernels, runtime
from jaxdiff.engine.tiles import take
from jaxdiff.forecasters.network.augment import variants
from jaxdiff.forecasters.network.ensemble import MEMBERS, Ensemble, Launch, Scaling, summarise
from jaxdiff.forecasters.network.examples import node_steps, outcomes, sample_origins
from jaxdiff.forecasters.network.history import Endings, Lives
from jaxdiff.models.network import network
from jaxdiff.models.network.features import LANDMARKS, SHAPE_FEATURES
from jaxdiff.models.network.losses import Adam, Outcome, descend
from jaxdiff.models.network.network import HIDDEN, INPUTS, SHAPES, VOLUME_INPUTS, Weights

BATCH = 128
ROUND = 50
"""The steps that one call of the kernel takes."""
RATE = 0.012
WITH_VOLUME = 0.65
"""The share of examples in which a network is told the volume."""


class Regimen(NamedTuple):
    """The fewer the products, the less a network is allowed to believe them."""

    steps: int
    origins: int
    real: float
    """The share of examples from real products, and not from their variants."""
    invented: float
    dropout: float
    noise: float
    """On the inputs, in standard deviations."""

    @classmethod
    def of(cls, lives: Lives) -> "Regimen":
        plenty = len(lives) / (len(lives) + 150)
        steps = ROUND * int(np.clip(np.sqrt(len(lives.values)) / 2.5, 6, 40))
        doubt = 1 - plenty
        return cls(steps, 32 * steps, 0.2 + 0.6 * plenty, 0.3 * doubt**2, 0.25 * doubt, 0.3 * doubt)


def folds(products: int) -> np.ndarray:
    """[member, product]: whether it is left out. Member i % MEMBERS never sees product i."""
    count = min(products, MEMBERS)
    return np.arange(MEMBERS)[:, None] % count == np.arange(products) % count


def train(real: Lives, endings: Endings, reach: int) -> Ensemble:
    rng, regimen, steps = (
        np.random.default_rng(0),
        Regimen.of(real),
        node_steps(reach),
    )
    count = max(len(real), int(np.clip(400_000 / real.length.mean(), 100, regimen.steps)))
    launch = _launch(real, endings)
    sizes = np.log([real.reduce(how, real.sales) for how in (np.add, np.maximum)])

    summaries, tables, products = [], [], []
    made = variants(real, count, regimen.invented, rng)
    for lives, share in ((real, regimen.real), (made, 1 - regimen.real)):
        origins = sample_origins(lives, endings, int(share * regimen.origins), rng)
        summaries.append(summarise(lives.cut(*origins), launch))
        tables.append(outcomes(lives, endings, origins, summaries[-1], steps, rng))
        products.append(lives.product[origins[0]])
    summary = jax.tree.map(lambda *parts: np.concatenate(parts), *summaries)
    outcome = jax.tree.map(lambda *parts: np.concatenate(parts, dtype="f4"), *tables)
    scaling = Scaling.of(summary, np.median(sizes, 1))
    inputs, left_out = scaling.inputs(summary), folds(len(real))[:, np.concatenate(products)]

    def member(number: int) -> Weights:
        allowed = np.flatnonzero(~left_out[number])
        return _fit(inputs, outcome, allowed, regimen, np.random.default_rng([1, number]))

    members = jax.tree.map(lambda *each: np.stack(each), *runtime.parallel(member, range(MEMBERS)))
    tops = summary.volume[2][summary.best > 0]
    return Ensemble(members, scaling, launch, reach, (float(tops.min()), float(tops.max())))


def _launch(real: Lives, endings: Endings) -> Launch:
    first = real.values[real.offsets[:-1] + real.best(1.0 * (real.sales > 0)) - 1]
    typical = float(np.median(first[endings.launch_seen] if endings.launch_seen.any() else first))
    whole = bool(real.reduce(np.minimum, real.sales % 1 == 0).mean() > 0.9)
    least = float(real.sales[real.sales > 0].min())
    # Halfway to the usual sales, since one level serves the first period and all later ones.
    level = (np.log(typical) + np.median(np.log(real.mean(real.values)))) / 2
    return Launch(float(level), 0.5 if whole else least / 2, whole)


def _fit(
    inputs: np.ndarray,
    outcome: Outcome,
    allowed: np.ndarray,
    regimen: Regimen,
    rng: np.random.Generator,
) -> Weights:
    scales = {"w1": INPUTS**-0.5, "w2": HIDDEN**-0.5, "w3": 0.05 * HIDDEN**-0.5}
    weights = {
        k: scales.get(k, 0) * rng.standard_normal(shape, "f4") for k, shape in SHAPES.items()
    }
    still = jax.tree.map(np.zeros_like, weights)
    state = Adam(weights, still, still, np.float32(0))

    spread = np.full(INPUTS, regimen.noise, "f4")
    spread[LANDMARKS] *= 3
    spread[SHAPE_FEATURES:] = 0.05
    noise = spread * rng.standard_normal((4096, INPUTS), "f4")
    keep = ((rng.random((4096, HIDDEN)) >= regimen.dropout) / (1 - regimen.dropout)).astype("f4")
    step = np.arange(regimen.steps)
    rates = RATE * np.minimum((step + 1) / 30, 1) * (1 - step / regimen.steps)
    for part in rates.astype("f4").reshape(-1, ROUND):
        rows, draw = rng.choice(allowed, (ROUND, BATCH)), rng.integers(4096, size=(ROUND, BATCH))
        blurred = inputs[rows] + noise[draw]
        blurred[..., -VOLUME_INPUTS:] *= rng.random((ROUND, BATCH, 1)) < WITH_VOLUME
        arguments = state, (blurred, keep[draw], take(outcome, rows)), part
        state = kernels.compiled(descend, descend, arguments).run(*arguments)
    # Rounded as they are saved, so that a loaded prior gives the very same forecasts.
    applied = network.coupled(jax.tree.map(np.asarray, state.weights))
    return jax.tree.map(lambda x: x.astype("f2").astype("f4"), applied)
