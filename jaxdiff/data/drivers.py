"""The values of the drivers, for the periods seen and for those planned."""

from dataclasses import dataclass, field

import numpy as np


@dataclass(frozen=True)
class Drivers:
    """Series i has rows `offsets[i]:offsets[i + 1]` of `values`, from the ordinal `start[i]` on."""

    names: tuple[str, ...] = ()
    """A flag is 0 or 1. A column of labels gives one such for each label, as "promo=flyer"."""
    values: np.ndarray = field(default_factory=lambda: np.empty((0, 0)))
    """[row, driver], with NaN where a value is not known."""
    offsets: np.ndarray = field(default_factory=lambda: np.zeros(1, np.int64))
    start: np.ndarray = field(default_factory=lambda: np.zeros(0, np.int64))

    def at(self, series: np.ndarray, ordinals: np.ndarray) -> np.ndarray:
        """[..., driver] for these series and ordinals, which broadcast. NaN where unknown."""
        series, ordinals = np.broadcast_arrays(series, ordinals)
        if not len(self.values):
            return np.full((*series.shape, len(self.names)), np.nan)
        rows = self.offsets[series] + ordinals - self.start[series]
        inside = (rows >= self.offsets[series]) & (rows < self.offsets[series + 1])
        return np.where(inside[..., None], self.values.take(rows, 0, mode="clip"), np.nan)
