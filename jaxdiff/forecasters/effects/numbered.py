"""Seasons as regressors where periods are numbered, and so have no dates."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from jaxtyping import Float, Int, Shaped

from jaxdiff.data.time.calendar import Calendar
from jaxdiff.forecasters.effects.dates import OWN_HARMONICS, DateBasis, cycles_of, waves_at
from jaxdiff.forecasters.state import storable

USUAL_CYCLES = (4, 7, 12, 52)
"""What numbered periods may be: quarters, days, months or weeks."""


@storable
@dataclass(frozen=True)
class NumberedBasis(DateBasis):
    """It has none of the columns of dates, and waves for each of `cycles` in their place."""

    cycles: tuple[int, ...] = USUAL_CYCLES

    @classmethod
    def for_calendar(cls, calendar: Calendar) -> "NumberedBasis":
        """The cycles of the stated frequency, or else all the usual ones."""
        if calendar.periods_per_year is None:
            return cls()
        return cls(cycles=tuple(cycles_of(calendar).values()))

    def cycle_lengths(self, calendar: Calendar) -> dict[str, int]:
        return {f"every {length}": length for length in self.cycles}

    @cached_property
    def _waves(self) -> Int[np.ndarray, "2 wave"]:
        """For each cosine and sine: the cycle's length, and the harmonic."""
        pairs = [(n, k) for n in self.cycles for k in range(1, min(n // 2, OWN_HARMONICS) + 1)]
        return np.array(pairs, int).reshape(-1, 2).T

    @cached_property
    def kinds(self) -> Shaped[np.ndarray, " column"]:
        return np.repeat(np.array([f"every {length}" for length in self._waves[0]], str), 2)

    @cached_property
    def relative_variances(self) -> Float[np.ndarray, " column"]:
        return np.repeat(1 / self._waves[1], 2)

    def at(
        self, calendar: Calendar, ordinals: Int[np.ndarray, " period"]
    ) -> Float[np.ndarray, "period column"]:
        lengths, harmonics = self._waves
        return waves_at(2 * np.pi * (ordinals[:, None] % lengths) * harmonics / lengths)
