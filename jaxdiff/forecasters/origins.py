"""Rolling origins: which there are, and what came true after each."""

import numpy as np
from jaxtyping import Float, Int

from jaxdiff.data.ragged import ranges
from jaxdiff.engine.tiles import Slices

_USUAL_PERIODS = 128
"""Before an origin, on average."""


def every_origin(
    first: np.ndarray, last: np.ndarray, step: int = 1
) -> tuple[np.ndarray, np.ndarray]:
    """For series i the cutoffs first[i], first[i] + step, ... up to last[i]: (series, cutoff)."""
    counts = np.maximum((last - first) // step + 1, 0)
    series = np.repeat(np.arange(len(counts)), counts)
    return series, first[series] + step * ranges(np.zeros_like(counts), counts)


def actuals(
    whole: Slices, cutoffs: Int[np.ndarray, " series"], h: int
) -> Float[np.ndarray, "series step"]:
    """The sales after each cutoff; NaN where they are missing or the series has ended."""
    index = cutoffs[:, None] + np.arange(h)
    if index.size == 0 or len(whole.values) == 0:
        return np.full(index.shape, np.nan)
    values = whole.values.take(whole.start[:, None] + index, mode="clip")
    return np.where(index < whole.length[:, None], values, np.nan)


def pinball(
    actual: np.ndarray, quantile: np.ndarray, probability: np.ndarray | float
) -> np.ndarray:
    error = actual - quantile
    return np.maximum(probability * error, (probability - 1) * error)


def affordable(origins: int, lengths: np.ndarray) -> int:
    """So many origins, or fewer in series so long that each must read more than is usual.

    Down to a sixteenth of them, the time that they take then does not grow with the series' length.
    """
    mean_read = (lengths.astype(float) ** 2).sum() / max(2 * lengths.sum(), 1)
    return int(origins * np.clip(_USUAL_PERIODS / max(mean_read, 1), 1 / 16, 1))
