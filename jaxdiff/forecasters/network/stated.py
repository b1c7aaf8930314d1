"""What a stated `like` or `volume` does to the networks' distribution."""

from dataclasses import replace

import numpy as np
from jaxtyping import Float

from jaxdiff.forecasters.attributes.model import Attributes
from jaxdiff.forecasters.attributes.profile import AGES, band_means, interpolate
from jaxdiff.forecasters.curve.prior import VOLUME_SD
from jaxdiff.forecasters.future import Future
from jaxdiff.forecasters.network.lifetime import lifetimes
from jaxdiff.forecasters.network.outlook import SHIFT_STEPS, Outlook
from jaxdiff.forecasters.network.relatives import sales_by
from jaxdiff.forecasters.series import SeriesBatch

LIKE_WEIGHT = 0.9
LIKE_PERIODS = 4
"""A stated `like` is worth as much as this many periods with a sale."""
_LIKE_NARROWING = 0.75
_QUARTILES, _QUARTILE_SPAN = (0.25, 0.5, 0.75), 1.349
_MOST_SHIFT = 12.0
_ROUNDS = 3


def with_like(outlook: Outlook, series: SeriesBatch, attributes: Attributes) -> Outlook:
    """Move the mean towards what the like product sold at the same age."""
    if "like" not in series.panel.attributes:
        return outlook
    means, like = (
        attributes.means_of(series.labels("like")),
        series.panel.relative("like")[series.index],
    )
    listed = np.flatnonzero(like >= 0)
    seen = band_means(sales_by(series, listed, like[listed]))
    means[listed] = np.where(np.isnan(seen), means[listed], seen)
    if not len(at := np.flatnonzero((means > 0).any(1))):
        return outlook
    means, ages = means[at], series.length[at, None] + SHIFT_STEPS
    logs = np.log(np.maximum(means, 0.01 * np.nanmax(means, 1, keepdims=True)))
    own = np.log(outlook.take(at).at(SHIFT_STEPS.astype(int)).mean() + 1e-300)
    # Past the like product's own age, the last gap holds.
    gaps = _filled(interpolate(AGES, _filled(logs), ages) - own, ages > _last_age(means))
    weight = LIKE_WEIGHT * LIKE_PERIODS / (LIKE_PERIODS + series.stats.positives[at])
    narrowed = _with(outlook, at, np.zeros_like(gaps), _LIKE_NARROWING * weight)
    lost = own - np.log(narrowed.take(at).at(SHIFT_STEPS.astype(int)).mean() + 1e-300)
    shift = np.where(
        own > -600, np.clip(weight[:, None] * gaps, -_MOST_SHIFT, _MOST_SHIFT) + lost, 0
    )
    return _with(narrowed, at, shift, np.zeros(len(at)))


def with_volume(outlook: Outlook, series: SeriesBatch) -> Outlook:
    """Take the volume as a measurement of the lifetime total, with its error.

    It counts by its precision against that of the paths' total, and each step moves by as much
    of its error as lasts. A volume that the sales have already passed counts for nothing.
    """
    volume = series.attribute("volume")
    if not len(at := np.flatnonzero((volume > np.maximum(series.net_total, 0)) & ~series.inactive)):
        return outlook
    stated, part = series.take(at), outlook.take(at)
    future, sold, everyone = Future.of(stated), np.maximum(stated.net_total, 0), np.arange(len(at))

    def quartiles(outlook: Outlook) -> np.ndarray:
        return lifetimes(outlook, future, stated.stats.max_sales).quantiles(_QUARTILES)

    low, median, high = np.log(sold + quartiles(part) + 1e-3 * np.exp(part.level))
    variance = ((high - low) / _QUARTILE_SPAN) ** 2
    weight = variance / (variance + VOLUME_SD**2)
    total = np.exp(median + weight * (np.log(volume[at]) - median))
    wanted = np.maximum(total - sold, 0.02 * (np.exp(median) - sold))

    distribution = part.at(SHIFT_STEPS.astype(int))
    lasting = part.calibration.copula.apply(distribution.covariates(everyone), distribution.steps)[
        0
    ]
    loading, shares = (
        np.sqrt(lasting) * distribution.spread,
        distribution.mean() * SHIFT_STEPS + 1e-300,
    )
    loading = np.minimum(loading / np.average(loading, 1, shares)[:, None], 1.2)
    moved = np.zeros(len(at))
    for _ in range(_ROUNDS):
        remaining = quartiles(_with(part, everyone, moved[:, None] * loading, weight))[1]
        ratio = np.divide(wanted, remaining, out=np.ones(len(at)), where=remaining > 0)
        moved = np.clip(moved + np.log(ratio), -_MOST_SHIFT, _MOST_SHIFT)
    return _with(outlook, at, moved[:, None] * loading, weight)


def _with(outlook: Outlook, at: np.ndarray, shift: np.ndarray, narrowing: np.ndarray) -> Outlook:
    shifts, narrowings = outlook.shift.copy(), outlook.narrowing.copy()
    shifts[at] += shift
    narrowings[at] = 1 - (1 - narrowings[at]) * (1 - narrowing)
    return replace(outlook, shift=shifts, narrowing=narrowings)


def _last_age(means: Float[np.ndarray, "series band"]) -> np.ndarray:
    return 1.5 * np.where(np.isnan(means), 0, AGES).max(1, keepdims=True)


def _filled(values: np.ndarray, unknown: np.ndarray | bool = False) -> np.ndarray:
    """Each unknown entry takes the known one before it, or else the first, or else 0."""
    known = ~(np.isnan(values) | unknown)
    before = np.maximum.accumulate(np.where(known, np.arange(values.shape[1]), -1), 1)
    first = known.argmax(1, keepdims=True)
    filled = np.take_along_axis(values, np.where(before < 0, first, before), 1)
    return np.where(known.any(1, keepdims=True), filled, 0)
