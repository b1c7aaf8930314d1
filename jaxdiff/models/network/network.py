"""A small network that gives the distribution of sales at any step ahead.

An encoder reads an origin once. A decoder then takes each step with what is known of it, and gives
the chance of no sale, the chance of having stopped, and quantiles of the log of a sale. The median
is a mixture of baselines with learnt weights, and the other quantiles add positive gaps to it, so
they never cross.
"""

import functools
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Float
from scipy.special import ndtri

Arrays = Array | np.ndarray
"""In a kernel, or on the host."""
Weights = dict[str, Float[Arrays, "..."]]

QUANTILE_LEVELS = (0.01, 0.05, 0.125, 0.25, 0.5, 0.75, 0.875, 0.95, 0.99)
MEDIAN = QUANTILE_LEVELS.index(0.5)
DELAYS = (0.0, 0.05, 0.12, 0.22, 0.36, 0.55, 0.8, 1.15, 1.6, 2.3, 1000.0)
"""The hazard of a later peak at t is constant between these values of log((t + 1)/(age + 1))."""
NEVER = 1e6
"""The number of steps to an end or a successor that is not known."""

INPUTS, VOLUME_INPUTS = 79, 7
"""The last ones tell of volume."""
BASELINES = 9
STEP_INPUTS, TIME_INPUTS = 21, 6
"""The first ones tell the time. The rest are 0 unless something is known of the step."""
HIDDEN, STEP_HIDDEN = 64, 32
_GAPS = len(QUANTILE_LEVELS) - 1
_MIXED = BASELINES + 4
_OUTPUTS = 4 + _GAPS + _MIXED
SHAPES = {
    "w1": (INPUTS, HIDDEN),
    "b1": (HIDDEN,),
    "w2": (HIDDEN, HIDDEN),
    "b2": (HIDDEN,),
    "w3": (HIDDEN, STEP_HIDDEN),
    "b3": (STEP_HIDDEN,),
    "w_step": (STEP_INPUTS, STEP_HIDDEN),
    "w4": (STEP_HIDDEN, STEP_HIDDEN),
    "b4": (STEP_HIDDEN,),
    "w_out": (STEP_HIDDEN, _OUTPUTS),
    "b_out": (_OUTPUTS,),
    "w_peak": (HIDDEN, len(DELAYS)),
    "b_peak": (len(DELAYS),),
}


class Origin(NamedTuple):
    """What is known at one origin, or with a leading axis at many."""

    inputs: Float[Arrays, "*series input"]
    baselines: Float[Arrays, "*series baseline"]
    """Other guesses at the log sales, less the level."""
    log_noise: Float[Arrays, "*series"]
    age: Float[Arrays, "*series"]
    end: Float[Arrays, "*series"]
    """The last step on sale."""
    successors: Float[Arrays, "*series 2"]
    """The steps at which the successor and its successor launch; 0 or less if they have."""


class Steps(NamedTuple):
    """What is known of some steps ahead of one origin."""

    step: Float[Arrays, "*series step"]
    lift: Float[Arrays, "*series step"]
    """The log effect of the drivers and the season."""
    lift_sd: Float[Arrays, "*series step"]
    expected: Float[Arrays, "*series step"]
    """How much more than others the log sales of products with these attributes rise by then."""
    inherits: Float[Arrays, "*series step"]
    """1 if a predecessor has been seen at that age."""
    inherited: Float[Arrays, "*series step"]
    inherited_rise: Float[Arrays, "*series step"]
    """Its log sales then, less this series' level, and less its own at this series' age."""


class Horizon(NamedTuple):
    furthest: Float[Arrays, ""]
    """A step past this looks like it, but for what is known of it."""
    scale: Float[Arrays, ""]
    """The number of steps that times are measured against."""

    @classmethod
    def of(cls, furthest: int, scale: int) -> "Horizon":
        return cls(np.array(furthest, "f4"), np.array(scale, "f4"))


class StepOutput(NamedTuple):
    quantiles: Float[Arrays, "*series step level"]
    """Of the log of a sale, less the level and the lift."""
    zero: Float[Arrays, "*series step"]
    """The log odds of no sale."""
    stopped: Float[Arrays, "*series step"]
    """The log odds that the product has stopped, given no sale."""


class PeakOutput(NamedTuple):
    peaked: Float[Arrays, "*series"]
    """The log odds that the best period so far stays the best."""
    hazard: Float[Arrays, "*series delay"]
    """The log hazard of the peak, given that it is still to come."""


def activation(x: Array) -> Array:
    """Shaped like SiLU, with no exponential."""
    return 0.5 * x * (1 + x * lax.rsqrt(1 + x * x))


def encode(
    weights: Weights, inputs: Float[Arrays, " input"], keep: Float[Arrays, " unit"] | float = 1.0
) -> Float[Array, " unit"]:
    return _second_layer(weights, activation(inputs @ weights["w1"] + weights["b1"]) * keep)


def _second_layer(
    weights: Weights, first: Float[Array, "*both unit"]
) -> Float[Array, "*both unit"]:
    return first + activation(first @ weights["w2"] + weights["b2"])


def _encode_with_and_without_volume(
    weights: Weights, inputs: Float[Arrays, " input"]
) -> Float[Array, "2 unit"]:
    """The two share the first layer's work on the other inputs."""
    at = INPUTS - VOLUME_INPUTS
    blind = inputs[:at] @ weights["w1"][:at] + weights["b1"]
    both = jnp.stack([blind + inputs[at:] @ weights["w1"][at:], blind])
    return _second_layer(weights, activation(both))


def decode(
    weights: Weights, state: Float[Array, "*batch unit"], inputs: Float[Array, "*batch step input"]
) -> tuple[Float[Array, "*batch step output"], Float[Array, "*batch peak"]]:
    """The raw outputs for the steps, and for the peak.

    A batch's steps are the rows of one matrix. Under `vmap`, XLA would transpose them for the
    weights' gradients, which then take four times as long on a CPU.
    """
    steps, rows = inputs.shape[:-1], inputs.reshape(-1, STEP_INPUTS)
    of_origin = (state @ weights["w3"] + weights["b3"])[..., None, :]
    first = activation(of_origin + (rows @ weights["w_step"]).reshape(*steps, -1))
    first = first.reshape(len(rows), -1)
    second = first + activation(first @ weights["w4"] + weights["b4"])
    return (
        (second @ weights["w_out"] + weights["b_out"]).reshape(*steps, -1),
        state @ weights["w_peak"] + weights["b_peak"],
    )


def step_inputs(origin: Origin, steps: Steps, horizon: Horizon) -> Float[Array, "step input"]:
    step = jnp.minimum(steps.step, horizon.furthest)
    age = origin.age + step
    time = (
        jnp.log(step) - 2,
        3 / (step + 0.5) - 0.7,
        3 * jnp.sqrt(step / horizon.scale) - 1.5,
        jnp.log(age / horizon.scale),
        3 / age,
        3 * step / age - 1,
    )
    left = jnp.maximum(origin.end - steps.step, 0)
    ending = (2 * jnp.exp(-left / scale) for scale in (2.0, 6.0, 18.0, horizon.scale))
    since, second = (_periods_on_sale(launch, steps.step) for launch in origin.successors)
    successor = (2 * (1 - jnp.exp(-since / scale)) for scale in (0.5, 2.0, 6.0))
    known = jnp.log1p(since) / 2, jnp.log1p(second), 2 * steps.lift, 3 * steps.lift_sd
    others = steps.expected, steps.inherits, steps.inherited / 2, steps.inherited_rise / 2
    return jnp.clip(jnp.stack([*time, *ending, *successor, *known, *others], -1), -5, 5)


def _periods_on_sale(launch: Arrays, step: Arrays | float) -> Array:
    return jnp.maximum(step - launch + 1, 0)


@functools.cache
def _stacking() -> np.ndarray:
    """[gap, level]: from gaps to distances from the median. Equal gaps make a normal."""
    z, matrix = ndtri(QUANTILE_LEVELS), np.zeros((_GAPS, _GAPS + 1), "f4")
    for j in range(MEDIAN):
        matrix[j, : j + 1], matrix[-1 - j, -1 - j :] = z[j] - z[j + 1], z[j + 1] - z[j]
    return matrix


def read_steps(raw: Float[Array, "step output"], origin: Origin, steps: Steps) -> StepOutput:
    """With raw outputs of 0 the level stays, but for a decline once a successor is on sale."""
    # The gradient of a split is one join, where each slice's would be padded and added.
    *singles, gaps, of_baselines, of_steps = jnp.split(
        raw, np.cumsum([1, 1, 1, 1, _GAPS, BASELINES]), 1
    )
    median, spread, zero, stopped = (x[:, 0] for x in singles)
    launch = origin.successors[0]
    decline = jnp.log(
        (4 + _periods_on_sale(launch, steps.step)) / (4 + _periods_on_sale(launch, 0.0))
    )
    median += (of_baselines * origin.baselines).sum(1) - decline
    by_step = steps.expected, 0.3 * steps.lift, steps.inherited, steps.inherited_rise
    median += (of_steps * jnp.stack(by_step, -1)).sum(1)
    log_gaps = 0.5 * gaps + (spread + 0.5 * origin.log_noise)[:, None]
    quantiles = median[:, None] + jnp.exp(jnp.clip(log_gaps, -7, 1.5)) @ _stacking()
    return StepOutput(quantiles, 3 * zero - 3, 3 * stopped)


def read_peak(raw: Float[Array, " peak"]) -> PeakOutput:
    """Each hazard builds on the one before, so that a delay learns from its neighbours."""
    return PeakOutput(raw[0], jnp.clip(raw[1] + 0.5 * jnp.cumsum(raw[1:].at[0].set(0)), -12, 6))


def apply_ensemble(
    row: tuple[Origin, Steps, Array, Array], members: Weights, horizon: Horizon
) -> tuple[StepOutput, PeakOutput]:
    """The output for (an origin, its steps, the weight on volume, each member's share).

    Each member was trained with and without the volume inputs, and the weight mixes the two.
    """
    origin, steps, volume_weight, shares = row
    inputs = step_inputs(origin, steps, horizon)

    def add(total: tuple[Array, Array], member: tuple[Weights, Array]) -> tuple[tuple, None]:
        weights, share = member
        told, blind = _encode_with_and_without_volume(weights, origin.inputs)
        raw = decode(weights, volume_weight * told + (1 - volume_weight) * blind, inputs)
        return jax.tree.map(lambda before, x: before + share * x, total, raw), None

    start = jnp.zeros((len(inputs), _OUTPUTS), "f4"), jnp.zeros(len(DELAYS), "f4")
    # A GPU would otherwise multiply in 10 bits, and a forecast would depend on the device.
    with jax.default_matmul_precision("highest"):
        (raw, peak), _ = lax.scan(add, start, (members, shares))
        return read_steps(raw, origin, steps), read_peak(peak)
