"""The lift that products share by date: the portfolio's, and each family's on top of it."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from jaxdiff.forecasters.effects.families import label_codes
from jaxdiff.forecasters.series import SeriesBatch
from jaxdiff.forecasters.state import storable

FOLDS_PER_YEAR = 4


class Folds(NamedTuple):
    """Fold k leaves out the year that starts k quarters after `start`. The last leaves out none."""

    start: int
    periods_per_year: float
    n_quarters: int

    def of(self, ordinals: np.ndarray) -> np.ndarray:
        """The fold whose year has just begun at each ordinal. It may lie outside the folds."""
        quarters = (ordinals - self.start) * FOLDS_PER_YEAR / self.periods_per_year
        return np.floor(quarters + 1e-9).astype(np.int64)


@storable
@dataclass(frozen=True, eq=False)
class SeriesSeasons:
    coefficients: Float[np.ndarray, "fold row column"]
    rows: Int[np.ndarray, "series level"]
    """The rows that add up to each series' lift."""
    folds: tuple[int, float, int] | None
    """None unless the year after each origin is left out."""
    next_ordinal: Int[np.ndarray, " series"]

    def take(self, chosen: np.ndarray | slice) -> "SeriesSeasons":
        return replace(self, rows=self.rows[chosen], next_ordinal=self.next_ordinal[chosen])

    def table(self, basis: Float[np.ndarray, "date column"]) -> Float[np.ndarray, "fold row date"]:
        return self.coefficients @ basis.T

    def lift(self, table: np.ndarray, ordinals: np.ndarray, dates: np.ndarray) -> np.ndarray:
        """At [..., series] ordinals, which are these `dates` of the `table`."""
        _, n_rows, n_dates = table.shape
        if self.folds is not None:
            folds = Folds(*self.folds)
            first = folds.of(self.next_ordinal)
            years = np.maximum(folds.of(ordinals) - first, 0) // FOLDS_PER_YEAR
            fold = first + FOLDS_PER_YEAR * years
            fold = np.where(
                fold <= -FOLDS_PER_YEAR, folds.n_quarters, np.clip(fold, 0, folds.n_quarters)
            )
            dates = dates + fold * (n_rows * n_dates)
        return np.sum([table.take(dates + row * n_dates) for row in self.rows.T], 0)


@dataclass(frozen=True, eq=False)
class Seasons:
    coefficients: Float[np.ndarray, "fold row column"]
    """Of the date basis. The rows are the portfolio's, each family's and one of zeros."""
    families: dict[str, tuple[str, ...]]
    folds: Folds

    def of(self, series: SeriesBatch, held_out: bool) -> SeriesSeasons:
        rows, first = [np.zeros(len(series), np.int64)], 1
        for column, labels in self.families.items():
            codes = label_codes(series, column, labels)
            rows.append(np.where(codes < 0, self.coefficients.shape[1] - 1, first + codes))
            first += len(labels)
        return SeriesSeasons(
            self.coefficients if held_out else self.coefficients[-1:],
            np.stack(rows, 1),
            (*self.folds,) if held_out else None,
            series.launch + series.length,
        )
