"""Seasonal factors, by the ratio of sales to their centred moving average.

A season of m periods has a factor for each position `ordinal % m`: the mean ratio there, with all
m scaled to average 1. A ratio is known m // 2 periods after its own, when its window closes.
"""

from dataclasses import dataclass, replace

import numpy as np

from jaxdiff.data.faults import outlying_values
from jaxdiff.data.panel import Panel
from jaxdiff.data.ragged import owners
from jaxdiff.options.types import Json

OWN_RATIOS = 2
"""A series has its own factors once it has this many ratios at every position."""
LEAST_FACTOR = 0.01
"""So that a position that never sells can still be divided out."""


@dataclass(frozen=True)
class SeasonPool:
    """The ratios of all series, by the ordinal of their period: from `start`, sums and counts."""

    length: int
    start: int
    sums: np.ndarray
    counts: np.ndarray

    def factors(self, origins: np.ndarray) -> np.ndarray:
        """[origin, position] factors from the rows up to each origin; 1 until all are seen."""
        m = self.length
        sums, counts = (self._running(values) for values in (self.sums, self.counts))
        known = np.clip(np.asarray(origins) - m // 2 - self.start + 1, 0, len(self.sums))
        known, back = np.unique(known, return_inverse=True)
        # The number of whole or begun seasons in which each position has been seen.
        seasons = (known[:, None] + self.start % m - np.arange(m) + m - 1) // m
        at = seasons, np.arange(m)
        return _factors(sums[at], counts[at], 1)[0][back]

    def note(self, origins: np.ndarray) -> str:
        """What was done to series with these origins."""
        m, pooled = self.length, (self.factors(np.unique(origins)) != 1).any(1)
        if not pooled.any():
            return (
                f"No season was taken out, since the sales show none of {m} periods, which takes "
                f"about {2 * m} periods: leave season_length out."
            )
        if not pooled.all():
            return (
                f"Seasons of {m} periods were taken out of the longer series. Young ones keep "
                "theirs, as they end before a whole season was pooled."
            )
        return f"Seasons of {m} periods were taken out; young series use pooled ones."

    def to_json(self) -> Json:
        lists = {"sums": self.sums.tolist(), "counts": self.counts.tolist()}
        return {"length": self.length, "start": self.start} | lists

    @classmethod
    def from_json(cls, saved: Json) -> "SeasonPool":
        sums, counts = np.array(saved["sums"], float), np.array(saved["counts"], np.int64)
        return cls(saved["length"], saved["start"], sums, counts)

    def _running(self, values: np.ndarray) -> np.ndarray:
        m = self.length
        before = m + self.start % m
        padded = np.pad(values, (before, -(before + len(values)) % m))
        return padded.reshape(-1, m).cumsum(0)


def pool_seasons(panel: Panel, m: int) -> SeasonPool:
    """Pool every series' ratios, for those too young to have their own. Outliers are left out."""
    sound = np.where(outlying_values(panel.values, panel.offsets), np.nan, panel.values)
    _, ordinals, ratios = _ratios(replace(panel, values=sound), m)
    start = int(ordinals.min()) if len(ordinals) else 0
    sums = np.bincount(ordinals - start, ratios).astype(float)
    return SeasonPool(m, start, sums, np.bincount(ordinals - start))


def season_factors(panel: Panel, m: int, pool: SeasonPool | None) -> np.ndarray:
    """Positive [series, ordinal % m] factors: its own, else the pool's at its origin, else 1."""
    series, ordinals, ratios = _ratios(panel, m)
    cells, size = series * m + ordinals % m, len(panel) * m
    sums = np.bincount(cells, ratios, size).reshape(-1, m)
    factors, enough = _factors(sums, np.bincount(cells, minlength=size).reshape(-1, m), OWN_RATIOS)
    if pool is not None:
        factors[~enough] = pool.factors(panel.origin[~enough])
    return factors


def _factors(sums: np.ndarray, counts: np.ndarray, least: int) -> tuple[np.ndarray, np.ndarray]:
    enough = counts.min(1) >= least
    means = np.maximum(sums / np.maximum(counts, 1), LEAST_FACTOR)
    return np.where(enough[:, None], means / means.mean(1, keepdims=True), 1.0), enough


def _ratios(panel: Panel, m: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The series, ordinal and ratio of each period whose window lies inside its series.

    Missing periods are left out of the average, while they are no more than a tenth of it.
    """
    from scipy.ndimage import correlate1d  # Slow to import, and seldom needed.

    half, series = m // 2, owners(panel.offsets)
    weights = np.ones(2 * half + 1)
    if m % 2 == 0:
        weights[[0, -1]] = 0.5
    seen = panel.values >= 0
    # Each window is summed afresh: a running sum would carry one series' rounding into the next.
    total = correlate1d(np.where(seen, panel.values, 0.0), weights, mode="constant")
    count = correlate1d(seen.astype(float), weights, mode="constant")
    ordinals = panel.ordinals
    inside = (ordinals - half >= panel.launch[series]) & (ordinals + half <= panel.origin[series])
    good = inside & seen & (count >= 0.9 * m) & (total > 0)
    return series[good], ordinals[good], panel.values[good] * count[good] / total[good]
