"""A product's life in a few numbers: its mean sales in widening bands of age."""

import numpy as np
from jaxtyping import Float

from jaxdiff.engine.slices import Slices
from jaxdiff.forecasters.origins import actuals

EDGES = np.array([0, 1, 2, 5, 11, 23, 47, 95])
AGES = (EDGES[:-1] + 1 + EDGES[1:]) / 2
"""The middle of each band."""
BANDS = len(AGES)
SIZE_PERIODS = 6
"""A product's size is the log of its mean sales in this many first periods."""


def band_means(data: Slices) -> Float[np.ndarray, "series band"]:
    """NaN for a band of which less than a third is known."""
    sales = np.maximum(actuals(data, np.zeros(len(data), int), int(EDGES[-1])), 0)
    sums, counts = (
        np.add.reduceat(x, EDGES[:-1], 1) for x in (np.nan_to_num(sales), 1.0 * (sales >= 0))
    )
    return sums / np.where(3 * counts >= np.diff(EDGES), counts, np.nan)


def sizes(data: Slices) -> Float[np.ndarray, " series"]:
    """NaN for a product that is much younger than most, or that sold nothing at first."""
    periods = int(np.clip(np.median(data.length), 1, SIZE_PERIODS))
    sales = np.maximum(actuals(data, np.zeros(len(data), int), periods), 0)
    total, count = np.nansum(sales, 1), (sales >= 0).sum(1)
    return np.log(
        np.where((total > 0) & (data.length >= periods), total, np.nan) / np.maximum(count, 1)
    )


def interpolate(
    knots: Float[np.ndarray, " knot"], values: Float[np.ndarray, "series knot"], at: np.ndarray
) -> Float[np.ndarray, "series step"]:
    """Each series' values at [series, step] times: straight in log time, level past the ends."""
    place = np.interp(np.log(np.maximum(at, 1)), np.log(knots), np.arange(len(knots)))
    left = np.minimum(place.astype(int), len(knots) - 2)
    low, high = (np.take_along_axis(values, side, 1) for side in (left, left + 1))
    return low + (place - left) * (high - low)
