"""The few steps ahead that the networks forecast, and the straight lines between them."""

import numpy as np
from jaxtyping import Float

from jaxdiff.models.network.layout1 import N_HORIZONS


def horizons(max_horizon: int) -> np.ndarray:
    """The steps ahead that the networks forecast, closer together at first."""
    steps = np.round(np.linspace(1, np.sqrt(max_horizon), N_HORIZONS) ** 2).astype(int)
    return np.minimum(np.maximum(steps, np.arange(1, N_HORIZONS + 1)), max_horizon)


def horizon_weights(max_horizon: int, h: int) -> Float[np.ndarray, "horizon step"]:
    """What turns values at the networks' horizons into values at each step, level past the last."""
    steps = np.minimum(np.arange(1, h + 1), max_horizon)
    return interpolation(horizons(max_horizon), steps).T


def interpolation(known: np.ndarray, wanted: np.ndarray) -> Float[np.ndarray, "wanted known"]:
    """The weights of straight lines between the known points, and on past the ends."""
    points, first = np.unique(known, return_index=True)
    weights, rows = np.zeros((len(wanted), len(known))), np.arange(len(wanted))
    if len(points) == 1:
        weights[:, 0] = 1
        return weights
    left = np.clip(np.searchsorted(points, wanted) - 1, 0, len(points) - 2)
    share = (wanted - points[left]) / np.diff(points)[left]
    weights[rows, first[left]], weights[rows, first[left + 1]] = 1 - share, share
    return weights
