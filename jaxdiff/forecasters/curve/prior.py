"""A `Prior` as it applies to each lane: its group's, at its stated volume."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxdiff.engine.tiles import map_lanes
from jaxdiff.forecasters.prior import WEAK_SIGMA, CurvePrior, Prior
from jaxdiff.forecasters.series import SeriesBatch
from jaxdiff.models.curves.curve import Curve, Theta
from jaxdiff.models.objective import CoordinatePrior

VOLUME_SD = 0.3
"""The standard deviation of the log of a stated lifetime volume."""
VOLUME_MARGIN = 30
"""Sales this many times beyond the range of the earlier products do not match them."""


class SeriesPriors(NamedTuple):
    belief: CoordinatePrior
    noise_shape: Any
    noise_rate: Any
    knows_level: np.ndarray
    """False where the lane's own sales alone decide its scale."""


def unusual_volume(prior: Prior, lanes: SeriesBatch) -> np.ndarray:
    if prior.volumes is None:
        return np.zeros(len(lanes), bool)
    sold, (least, most) = lanes.stats.positives > 0, prior.volumes
    usual = lanes.stats.total / np.maximum(lanes.stats.positives, 1)
    # A product's first periods may well be far below any product's average.
    young = 1 + 100 / np.maximum(lanes.stats.positives, 1) ** 2
    return sold & ((usual * VOLUME_MARGIN * young < least) | (usual > most * VOLUME_MARGIN))


@dataclass(frozen=True)
class _Size:
    """A curve's log market with its gradient, and its log height."""

    curve: Curve

    def __call__(self, theta: Theta) -> tuple[Any, Theta, Any]:
        slopes = jax.jacfwd(lambda x: self.curve.log_market(tuple(x)))(jnp.stack(theta))
        return self.curve.log_market(theta), tuple(slopes), self.height(theta)

    def height(self, theta: Theta) -> Any:
        curve = self.curve
        if not curve.peaks:
            return theta[0]
        return curve.log_sales(curve.constants(theta), curve.best_period(theta))


def beliefs_for(curve: Curve, errors: str, prior: Prior, lanes: SeriesBatch) -> SeriesPriors:
    options, chosen = _by_group(curve, errors, prior, lanes)

    def gathered(values: list[Any]) -> np.ndarray:
        return np.moveaxis(np.array(values, float)[chosen], 0, -1)

    mean = gathered([option.mean for option in options])
    whitening = gathered([_whitening(option.covariance) for option in options])
    shape = gathered([option.noise_shape for option in options])
    rate = gathered([option.noise_rate for option in options])
    betas = gathered([option.smoothing for option in options])

    knows_level = ~unusual_volume(prior, lanes) & (not prior.is_weak)
    whitening[0, :, ~knows_level] = 0
    scale = np.where(knows_level, np.nan, lanes.stats.max_sales)
    volume = lanes.fact("volume")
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
    curve: Curve, errors: str, prior: Prior, lanes: SeriesBatch
) -> tuple[list[CurvePrior], np.ndarray]:
    """The priors in use, and each lane's. A small or new group takes the pooled one."""
    pooled = CurvePrior.weak(curve, errors) if prior.is_weak else prior.curve(curve.name, errors)
    if not prior.groups or not len(lanes):
        return [pooled], np.zeros(len(lanes), int)
    names, chosen = np.unique(lanes.groups(), return_inverse=True)
    key = f"{curve.name}/{errors}"
    return [prior.groups.get(name, {}).get(key, pooled) for name in names], chosen


def _whitening(covariance: np.ndarray) -> np.ndarray:
    """Upper-triangular W with W'W the precision. Only its first row involves the level.

    Dropping that row therefore leaves exactly the marginal prior of the shape.
    """
    return np.linalg.cholesky(np.linalg.inv(covariance)).T
