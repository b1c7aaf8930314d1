"""A `Prior` as it applies to each series: its group's, at its stated volume."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Bool, Float

from jaxdiff.engine.tiles import map_lanes
from jaxdiff.forecasters.prior import WEAK_SIGMA, CurvePrior, Prior
from jaxdiff.forecasters.series import SeriesBatch
from jaxdiff.models.curves.curve import Curve, Theta
from jaxdiff.models.objective import CoordinatePrior
from jaxdiff.numerics.special import Scalar

VOLUME_SD = 0.3
"""The standard deviation of the log of a stated lifetime volume."""
VOLUME_MARGIN = 30
"""Sales this many times beyond the range of the earlier products do not match them."""


class SeriesPriors(NamedTuple):
    coordinates: CoordinatePrior
    noise_shape: Float[np.ndarray, " series"]
    noise_rate: Float[np.ndarray, " series"]
    knows_level: Bool[np.ndarray, " series"]
    """False where the series' own sales alone decide its scale."""


def unusual_volume(prior: Prior, series: SeriesBatch) -> Bool[np.ndarray, " series"]:
    if prior.volumes is None:
        return np.zeros(len(series), bool)
    sold, (least, most) = series.stats.positives > 0, prior.volumes
    usual = series.stats.total / np.maximum(series.stats.positives, 1)
    # A product's first periods may well be far below any product's average.
    young = 1 + 100 / np.maximum(series.stats.positives, 1) ** 2
    return sold & ((usual * VOLUME_MARGIN * young < least) | (usual > most * VOLUME_MARGIN))


@dataclass(frozen=True)
class _Size:
    """A curve's log market with its gradient, and its log height."""

    curve: Curve

    def __call__(self, theta: Theta) -> tuple[Scalar, Theta, Scalar]:
        slopes = jax.jacfwd(lambda x: self.curve.log_market(tuple(x)))(jnp.stack(theta))
        return self.curve.log_market(theta), tuple(slopes), self.height(theta)

    def height(self, theta: Theta) -> Scalar:
        curve = self.curve
        if not curve.peaks:
            return theta[0]
        return curve.log_sales(curve.constants(theta), curve.best_period(theta))


def series_priors(curve: Curve, errors: str, prior: Prior, series: SeriesBatch) -> SeriesPriors:
    in_use, chosen = _by_group(curve, errors, prior, series)

    def gathered(values: Sequence[object]) -> np.ndarray:
        return np.moveaxis(np.array(values, float)[chosen], 0, -1)

    mean = gathered([one.mean for one in in_use])
    whitening = gathered([_whitening(one.covariance) for one in in_use])
    shape = gathered([one.noise_shape for one in in_use])
    rate = gathered([one.noise_rate for one in in_use])
    betas = gathered([one.smoothing for one in in_use])

    knows_level = ~unusual_volume(prior, series) & (not prior.is_weak)
    whitening[0, :, ~knows_level] = 0
    scale = np.where(knows_level, np.nan, series.stats.max_sales)
    volume = series.attribute("volume")
    stated = np.flatnonzero((volume > 0) & curve.peaks)
    if len(stated):
        log_market, slopes, log_height = map_lanes(_Size(curve), tuple(mean[:, stated]))
        shift = np.log(volume[stated]) - log_market
        mean[0, stated] += shift
        whitening[0][:, stated] = np.array(slopes) / VOLUME_SD
        if errors == "additive":
            rate[stated] *= np.exp(2 * shift)
            scale[stated] = np.where(knows_level[stated], np.nan, np.exp(log_height + shift))
        knows_level[stated] = True
    if errors == "additive":
        relative = (shape - 1) * (WEAK_SIGMA[errors] * np.where(scale > 0, scale, 1)) ** 2
        rate = np.where(np.isnan(scale), rate, relative)

    rows = tuple(tuple(row[i:]) for i, row in enumerate(whitening))
    smoothing = tuple(((a - 1) / (a + b - 2), a + b - 2) for a, b in betas)
    return SeriesPriors(CoordinatePrior(tuple(mean), rows, smoothing), shape, rate, knows_level)


def _by_group(
    curve: Curve, errors: str, prior: Prior, series: SeriesBatch
) -> tuple[list[CurvePrior], np.ndarray]:
    """The priors in use, and each series'. A small or new group takes the pooled one."""
    pooled = CurvePrior.weak(curve, errors) if prior.is_weak else prior.curve(curve.name, errors)
    if not prior.groups or not len(series):
        return [pooled], np.zeros(len(series), int)
    names, chosen = np.unique(series.groups(), return_inverse=True)
    key = f"{curve.name}/{errors}"
    return [prior.groups.get(name, {}).get(key, pooled) for name in names], chosen


def _whitening(covariance: np.ndarray) -> np.ndarray:
    """Upper-triangular W with W'W the precision. Only its first row involves the level.

    Dropping that row therefore leaves exactly the marginal prior of the shape.
    """
    return np.linalg.cholesky(np.linalg.inv(covariance)).T
