"""The values of the drivers, for the periods seen and for those planned."""

from dataclasses import dataclass, field, replace

import numpy as np

from jaxdiff.data.ragged import offsets_of, owners, ranges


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

    @property
    def lengths(self) -> np.ndarray:
        return np.diff(self.offsets)

    def after(self, origin: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The series and the ordinals of the periods past their origin with any known value."""
        series, ordinals = owners(self.offsets), ranges(self.start, self.lengths)
        planned = (ordinals > origin[series]) & ~np.isnan(self.values).all(1)
        return series[planned], ordinals[planned]

    def take(self, series: np.ndarray) -> "Drivers":
        return self._cut(series, self.lengths[series]) if self.names else self

    def seen_by(self, origin: np.ndarray) -> "Drivers":
        """Without the planned periods, and the labels that occur only in those."""
        if not self.names:
            return self
        past = self._cut(np.arange(len(origin)), np.clip(origin - self.start + 1, 0, self.lengths))
        occurs = dict(zip(self.names, (np.abs(past.values) > 0).any(0), strict=True))
        labelled = {name.partition("=")[0] for name in self.names if occurs[name]}
        kept = {}
        for at, name in enumerate(self.names):
            if occurs[name] or (driver := name.partition("=")[0]) == name:
                kept[name] = at
            elif driver not in labelled:
                kept[driver] = at
        return replace(past, names=tuple(kept), values=past.values[:, list(kept.values())])

    def _cut(self, series: np.ndarray, lengths: np.ndarray) -> "Drivers":
        values = self.values[ranges(self.offsets[series], lengths)]
        return Drivers(self.names, values, offsets_of(lengths), self.start[series])

    def shifted(self, periods: int) -> "Drivers":
        """On a calendar whose ordinals are so much higher."""
        return replace(self, start=self.start + periods)

    def joined(self, other: "Drivers") -> "Drivers":
        """These series and then the other's, which has the same names."""
        return Drivers(
            self.names,
            np.concatenate([self.values, other.values]),
            offsets_of(np.append(self.lengths, other.lengths)),
            np.append(self.start, other.start),
        )
