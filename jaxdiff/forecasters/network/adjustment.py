"""Move and stretch the networks' quantiles until they hold on held-out products."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float
from scipy.special import expit, ndtri

from jaxdiff.forecasters.state import storable
from jaxdiff.models.network.network import MEDIAN, QUANTILE_LEVELS

SHRINKAGE_COUNT = 8
"""The held-out products' choice of a setting competes with a default worth this many of them."""
_QUARTILE_SPAN = 2 * float(ndtri(0.75))
_BOUNDS = tuple(map(QUANTILE_LEVELS.index, (0.05, 0.25, 0.75, 0.95)))
_TERM_OF_GAP = [1, 1, 1, 2, 3, 4, 4, 4]
_UNCHANGED = (0.0, 1.0, 1.0, 1.0, 1.0)
_NARROWEST, _WIDEST = 0.4, 3.5

Quantiles = Float[np.ndarray, "series step level"]
PerStep = Float[np.ndarray, "series step"]


@storable
class Adjustment(NamedTuple):
    """Each of `small` and `large` is a shift of the median in standard deviations, and then factors
    on the gaps between the quantiles: below 0.25, up to 0.5, up to 0.75, and above that."""

    small: tuple[float, ...] = _UNCHANGED
    large: tuple[float, ...] = _UNCHANGED
    boundary: float = 0.0
    """The log of the median that parts small from large."""

    @classmethod
    def learn(
        cls,
        quantiles: Quantiles,
        logs: PerStep,
        weights: PerStep,
        product: np.ndarray,
        boundary: float,
        caution: float,
    ) -> "Adjustment":
        """From forecasts and the log sales that followed. Intervals widen by `caution` over the
        number of products, since a handful are more like each other than the next one will be."""
        large = _largeness(quantiles[..., MEDIAN], boundary)
        terms = (
            _terms(quantiles, logs, weights * share**2, product, caution)
            for share in (1 - large, large)
        )
        return cls(next(terms), next(terms), boundary)

    def apply(self, quantiles: Quantiles, base: PerStep) -> tuple[PerStep, np.ndarray]:
        """The median and the gaps, for quantiles of the log sales less `base`."""
        median, (small, large) = quantiles[..., MEDIAN], np.array([self.small, self.large])
        share = _largeness(median + base, self.boundary)
        gaps = share[..., None] * (large - small)[_TERM_OF_GAP]
        gaps += small[_TERM_OF_GAP]
        gaps *= np.diff(quantiles)
        return median + (small[0] + (large[0] - small[0]) * share) * _spread(quantiles), gaps

    def lowered(self, by: float) -> "Adjustment":
        """With large forecasts' medians so many standard deviations lower."""
        return self._replace(large=(round(self.large[0] - by, 4), *self.large[1:]))

    @classmethod
    def from_json(cls, saved: list) -> "Adjustment":
        small, large = (tuple(map(float, terms)) for terms in saved[:2])
        terms = np.reshape([small, large], (2, len(_UNCHANGED)))
        if not (np.isfinite(terms).all() and (terms[:, 1:] > 0).all()):
            raise ValueError("a width is out of range")
        return cls(small, large, float(saved[2]))

    def to_json(self) -> list:
        return [list(self.small), list(self.large), self.boundary]


def shrunk(chosen: float, default: float, products: float) -> float:
    return round(float(np.average([default, chosen], weights=[SHRINKAGE_COUNT, products])), 4)


def _largeness(medians: PerStep, boundary: float) -> PerStep:
    return expit(2 * (medians - boundary))


def _spread(quantiles: np.ndarray) -> np.ndarray:
    return (quantiles[..., MEDIAN + 1] - quantiles[..., MEDIAN - 1]) / _QUARTILE_SPAN


def _terms(
    quantiles: Quantiles, logs: PerStep, weights: PerStep, product: np.ndarray, caution: float
) -> tuple[float, ...]:
    """Each in turn minimises the pinball loss of its quantile, from the median outwards."""
    if not (shares := np.bincount(product, weights.sum(1))).any():
        return _UNCHANGED
    shares = shares / shares.max()
    count, used = shares.sum() ** 2 / (shares**2).sum(), weights > 0
    quantiles, weights = quantiles[used], weights[used]

    def factor(errors: np.ndarray, gaps: np.ndarray, level: float) -> float:
        gaps = np.maximum(gaps, 1e-9)
        shares = weights / weights.max() * gaps
        return float(np.quantile(errors / gaps, level, weights=shares, method="inverted_cdf"))

    errors, spread = logs[used] - quantiles[:, MEDIAN], _spread(quantiles)
    shift = shrunk(np.clip(factor(errors, spread, 0.5), -1, 1), 0, count)
    errors, default, widths = errors - shift * spread, 1 + caution / count, {}
    for side, levels in ((-1, _BOUNDS[1::-1]), (1, _BOUNDS[2:])):
        left, before = side * errors, MEDIAN
        for at in levels:
            gaps = side * (quantiles[:, at] - quantiles[:, before])
            needed = factor(left, gaps, 0.5 + abs(QUANTILE_LEVELS[at] - 0.5))
            needed = float(np.clip(needed, _NARROWEST, _WIDEST))
            widths[at] = shrunk(needed * default, default, count)
            left, before = left - needed * gaps, at
    return shift, *(widths[at] for at in _BOUNDS)
