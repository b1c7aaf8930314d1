"""From a series' features, its attributes and its relatives to what the networks are given."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Shaped

from jaxdiff.data.time.stamps import DAY
from jaxdiff.forecasters.attributes.model import Expectation
from jaxdiff.forecasters.attributes.profile import AGES, interpolate
from jaxdiff.forecasters.network.relatives import Relatives
from jaxdiff.forecasters.series import SeriesBatch
from jaxdiff.forecasters.state import storable
from jaxdiff.models.network.features import Features
from jaxdiff.models.network.network import INPUTS, NEVER, VOLUME_INPUTS, Origin, Steps

OWN_INPUTS = 47
"""The first inputs come from a series' own sales, and are 0 before the first sale."""
TREND_INPUTS = 4
"""The last of those, which layout 2 lacks."""
ATTRIBUTE_INPUTS = slice(50, 64)
"""They never change along a series, so a network could know a product by them."""
_DAYS_PER_YEAR, _YOUTH = 365.2425, 4
_FURTHEST = 8.0
"""In logs: a baseline counts as no further than this from the level."""

storable(Origin)


@storable
class Typical(NamedTuple):
    """Of the earlier products, in logs."""

    total: float
    best: float
    size_over_best: float


class Known(NamedTuple):
    """What is known at each origin besides the series' own sales."""

    age: Shaped[np.ndarray, " series"]
    wait: Shaped[np.ndarray, " series"]
    """The periods until launch."""
    periods_left: Float[np.ndarray, " series"]
    launch_phase: Float[np.ndarray, "series 2"]
    expected: Expectation
    relatives: Relatives

    @classmethod
    def alone(cls, age: Shaped[np.ndarray, " series"], expected: Expectation) -> "Known":
        """Of series with no dates, no relatives and no stated end."""
        count = len(age)
        never = np.full(count, np.inf)
        return cls(age, 0 * age, never, np.zeros((count, 2)), expected, Relatives.none(count))


@storable
class Profiles(NamedTuple):
    """What other products say of the steps ahead."""

    shape: Float[np.ndarray, "series band"]
    """By the attributes."""
    inherited: Float[np.ndarray, "series _"]
    """`Relatives.profile`, less the level."""


def profiles_of(known: Known, level: Float[np.ndarray, " series"]) -> Profiles:
    return Profiles(known.expected.shape, known.relatives.profile - level[:, None])


@storable
class Scaling(NamedTuple):
    centre: np.ndarray
    factor: np.ndarray
    """0 for an input that never varied in the history."""

    @classmethod
    def of(cls, inputs: Float[np.ndarray, "origin input"]) -> "Scaling":
        """Inputs that are 0 unless something is known stay as they are."""
        known = ~np.isnan(inputs)
        count = np.maximum(known.sum(0), 1)
        centre = np.nansum(inputs, 0, float) / count
        spread = np.sqrt(np.nansum((inputs - centre) ** 2, 0) / count)
        standardised = np.arange(INPUTS) < OWN_INPUTS
        standardised[-VOLUME_INPUTS:-3] = True
        factor = np.where(standardised, 1 / np.maximum(spread, 0.1), 1) * (spread > 1e-6)
        factor[-1] = 1
        return cls(np.where(standardised, centre, 0), factor)

    def apply(self, origin: Origin) -> Origin:
        """Clipping makes a series unlike any earlier one look like the nearest."""
        inputs = (np.asarray(origin.inputs) - self.centre.astype("f4")) * self.factor.astype("f4")
        inputs[np.isnan(inputs)] = 0
        return origin._replace(inputs=np.clip(inputs, -5, 5, out=inputs))


def launch_phase(series: SeriesBatch) -> Float[np.ndarray, "series 2"]:
    """The launch's time of year as a point on a circle, which shrinks to 0 as the product ages."""
    calendar = series.panel.calendar
    if not calendar.dated or series.panel.by_age:
        return np.zeros((len(series), 2))
    launches, place = np.unique(series.launch, return_inverse=True)
    angle = 2 * np.pi * (np.mean(calendar.extent(launches), 0) / DAY / _DAYS_PER_YEAR)[place]
    youth = 1.5 * np.exp(-series.length / _YOUTH)
    return np.column_stack([youth * np.sin(angle), youth * np.cos(angle)])


def origins_of(
    features: Features, known: Known, typical: Typical
) -> tuple[Origin, Float[np.ndarray, " series"]]:
    """Unscaled, and the log level that forecasts are relative to.

    That is the smoothed log of the sales, and before any sale the size to expect: from the
    predecessors, or else from the attributes.
    """
    sold, (size, shape, hints), relatives = features.best > 0, known.expected, known.relatives
    last, own_level, *slower = features.sold
    best = np.log(relatives.best)
    inherited = np.fmax(*best.T) + typical.size_over_best
    level = np.where(sold, own_level, np.where(np.isnan(inherited), size, inherited))

    def gap(logs: np.ndarray) -> np.ndarray:
        return np.nan_to_num(np.clip(logs - level, -_FURTHEST, _FURTHEST))

    _, log_total, log_max = features.volume
    own_gaps = [gap(x) * sold for x in (last, *slower)]
    own = (
        *features.shape,
        *features.earlier,
        *(np.arcsinh(3 * x) for x in (*own_gaps, gap(features.level))),
        np.log(features.sold_noise),
        np.log1p(features.silence),
        *features.trend,
    )
    expected = gap(size + _shape_at(shape, known.age[:, None])[:, 0]) * shape.any(1)
    least = 1e-3 * relatives.best[:, 0]
    inherits = *map(gap, best.T), gap(np.log(relatives.all_recent + least + sold * np.exp(last)))
    has_predecessor = ~np.isnan(inherited)
    other = (
        3 * ~sold,
        np.log1p(known.wait) * has_predecessor,
        np.log1p(known.age) * ~sold,
        *shape.T,
        *hints.T,
        *known.launch_phase.T,
        np.arcsinh(expected),
        has_predecessor,
        *map(np.arcsinh, inherits),
        np.log1p(relatives.passed_over),
        np.log1p(relatives.age) / 2,
        np.nan_to_num(np.log((relatives.recent + least) / relatives.best[:, 0])) / 3,
    )
    # Shares of a typical life tell of saturation, which their logs hardly show.
    shares = np.exp(np.minimum([log_total - typical.total, log_max - typical.best], np.log(2)))
    volume = (
        *np.where(sold, [level, log_total, log_max], np.nan),
        np.where(sold, np.nan, level),
        *(3 * shares - 1.5) * sold,
        np.ones(len(sold)),
    )
    inputs = np.array([*own, *other, *volume], "f4").T
    inputs[~sold, :OWN_INPUTS] = np.nan
    origin = Origin(
        inputs,
        np.column_stack([*own_gaps, gap(log_max) * sold / 2, expected, *inherits]),
        np.where(sold, np.log(features.sold_noise), 0),
        known.age,
        np.minimum(known.periods_left, NEVER),
        relatives.successors,
    )
    return Origin(*(np.ascontiguousarray(x, "f4") for x in origin)), level


def steps_of(
    steps: Shaped[np.ndarray, "#series step"],
    age: Shaped[np.ndarray, " series"],
    profiles: Profiles,
    lift: Float[np.ndarray, "series step"],
    lift_sd: Float[np.ndarray, "series step"],
) -> Steps:
    ages, (shape, inherited) = age[:, None], profiles
    expected = _shape_at(shape, ages + steps) - _shape_at(shape, ages) * (ages > 0)
    steps, then, rise = np.broadcast_to(steps, lift.shape), *np.full((2, *lift.shape), np.nan)
    if width := inherited.shape[1]:
        then = np.take_along_axis(inherited, np.minimum(steps, width - 1).astype(int), 1)
        then[steps >= width] = np.nan
        rise = then - inherited[:, :1]
    inherits = (
        ~np.isnan(then),
        *(np.nan_to_num(x).clip(-_FURTHEST, _FURTHEST) for x in (then, rise)),
    )
    given = steps, np.where(is_open(lift), lift, 0), lift_sd, expected, *inherits
    return Steps(*(x.astype("f4") for x in given))


def is_open(lift: Float[np.ndarray, "series step"]) -> Bool[np.ndarray, "series step"]:
    return lift > -np.inf


def _shape_at(shape: np.ndarray, ages: np.ndarray) -> np.ndarray:
    return interpolate(AGES, shape, ages) if shape.any() else np.zeros(ages.shape)
