"""The Bass curve whose logs have the same best parabola as a series' own, from a table.

With time u running from -1 to 1 over the series, the log rate has the slope -a*tanh(a*(u - b)/2).
Its parabola's slope and curvature are weighted means of that, so they are functions of the speed a
and the peak b alone. Least squares ends near this curve, which saves one iteration in three.
"""

import functools

import numpy as np

from jaxdiff.models.curves.curve import Outline, PerSeries

_VERTICES = np.linspace(0, 4, 256)
_LOG_SIZES = np.linspace(-5, 5, 256)
"""Of the parabola's slope and curvature added up."""


def matching_bass(outline: Outline) -> tuple[PerSeries, PerSeries]:
    """Each series' p + q, and the time of its peak."""
    half = outline.length / 2
    vertex = (outline.peak - 0.5) / half - 1
    log_size = np.log((1 + abs(vertex)) * (half / outline.width) ** 2)
    at = _nearest(_VERTICES, abs(vertex)), _nearest(_LOG_SIZES, log_size)
    speeds, peaks = _table()
    return speeds[at] / half, half * (1 + np.sign(vertex) * peaks[at])


def _nearest(grid: np.ndarray, x: np.ndarray) -> np.ndarray:
    place = np.nan_to_num((x - grid[0]) / (grid[1] - grid[0]) + 0.5)
    return place.clip(0, len(grid) - 1).astype(int)


@functools.cache
def _table() -> tuple[np.ndarray, np.ndarray]:
    """a and b by vertex and size. The vertex rises with b, and at one vertex the size with a."""
    u, a = np.linspace(-1, 1, 26)[1:-1], np.geomspace(0.03, 150, 48)
    b = np.linspace(0, 1, 64) * (1 + 6 / a[:, None])
    slopes = -a[:, None, None] * np.tanh(a[:, None, None] * (u - b[..., None]) / 2)
    weights = 1 - u * u
    slope, curvature = slopes @ weights / weights.sum(), slopes @ (u * weights) / -(u * u @ weights)
    vertex = slope / np.maximum(curvature, 1e-12)

    def by_vertex(values: np.ndarray) -> np.ndarray:
        return np.transpose(
            [np.interp(_VERTICES, *row) for row in zip(vertex, values, strict=True)]
        )

    sizes, peaks = by_vertex(np.log(slope + curvature)), by_vertex(b)
    log_speeds = [np.interp(_LOG_SIZES, size, np.log(a)) for size in sizes]
    return np.exp(log_speeds), np.array(
        [np.interp(_LOG_SIZES, *row) for row in zip(sizes, peaks, strict=True)]
    )
