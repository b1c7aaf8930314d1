"""The per-period columns that travel beside the sales, and the rules by which they do.

A new one is an entry in `DECLARED` and an option called `<name>_col`. The reader, the panel,
aggregation and stored partitions take all else from the declaration.
"""

import json
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field
from typing import Literal

import numpy as np
import pandas as pd

from jaxdiff.options.reading import ReadOptions

Rule = Literal["any", "sum", "mean"]
"""How several values become one. `sum` and `mean` skip NaN, and give NaN if that leaves none."""


@dataclass(frozen=True)
class PeriodColumn:
    """A column with a value for each series and period. Columns of one name are the same."""

    name: str
    """What the long table and `Panel.columns` call it."""
    meaning: str = field(compare=False)
    """What it holds, for messages: "periods to mask"."""
    dtype: Literal["bool", "float64"] = field(compare=False)
    fill: float = field(compare=False)
    """The value of a period that has no row."""
    duplicates: Rule = field(compare=False)
    """For the rows of one period, under `duplicates="sum"`."""
    aggregation: Rule = field(compare=False)
    """For the short periods within a long one. `sum` and `mean` go by the days that lie in it."""

    @property
    def option(self) -> str:
        """The option that names the input's column."""
        return f"{self.name}_col"

    def filled(self, count: int) -> np.ndarray:
        return np.full(count, self.fill, self.dtype)

    def dumps(self) -> str:
        return json.dumps(asdict(self))

    @classmethod
    def loads(cls, saved: str | bytes) -> "PeriodColumn":
        return cls(**json.loads(saved))


EXCLUDE = PeriodColumn("exclude", "periods to mask", "bool", False, "any", "any")

DECLARED = (EXCLUDE,)


def columns_in_use(options: ReadOptions) -> tuple[PeriodColumn, ...]:
    """The declared columns that the options ask for."""
    return tuple(column for column in DECLARED if getattr(options, column.option) is not None)


@dataclass(frozen=True)
class PeriodColumns:
    """Flat arrays that line up with the sales, each under its declaration."""

    arrays: Mapping[PeriodColumn, np.ndarray] = field(default_factory=dict)

    @classmethod
    def of_frame(cls, frame: pd.DataFrame, columns: Iterable[PeriodColumn]) -> "PeriodColumns":
        return cls({column: frame[column.name].to_numpy(column.dtype) for column in columns})

    def by_name(self) -> dict[str, np.ndarray]:
        return {column.name: values for column, values in self.arrays.items()}

    def get(self, column: PeriodColumn) -> np.ndarray | None:
        return self.arrays.get(column)

    def replacing(self, column: PeriodColumn, values: np.ndarray) -> "PeriodColumns":
        return PeriodColumns({**self.arrays, column: values})

    def take(self, rows: np.ndarray | slice) -> "PeriodColumns":
        return PeriodColumns({column: values[rows] for column, values in self.arrays.items()})

    def placed(self, places: np.ndarray, count: int) -> "PeriodColumns":
        """`count` periods, with row i at `places[i]` and the fill elsewhere."""
        arrays = {column: column.filled(count) for column in self.arrays}
        for column, values in self.arrays.items():
            arrays[column][places] = values
        return PeriodColumns(arrays)

    def merged(self, places: np.ndarray, count: int) -> "PeriodColumns":
        """Duplicate rows made one: row i goes into row `places[i]` of `count`."""
        return PeriodColumns(
            {
                column: _combined(column.duplicates, values, places, count, 1.0, 1.0)
                for column, values in self.arrays.items()
            }
        )

    def aggregated(
        self, places: np.ndarray, count: int, shares: np.ndarray, sizes: np.ndarray
    ) -> "PeriodColumns":
        """Long periods: `shares[i]` of row i, which is `sizes[i]` long, lies in `places[i]`."""
        return PeriodColumns(
            {
                column: _combined(column.aggregation, values, places, count, shares, sizes)
                for column, values in self.arrays.items()
            }
        )

    def joined(self, other: "PeriodColumns", count: int, other_count: int) -> "PeriodColumns":
        """These `count` rows and then the other's. A column that one side lacks is filled."""

        def side(columns: PeriodColumns, column: PeriodColumn, size: int) -> np.ndarray:
            values = columns.get(column)
            return column.filled(size) if values is None else values

        return PeriodColumns(
            {
                column: np.append(side(self, column, count), side(other, column, other_count))
                for column in {**self.arrays, **other.arrays}
            }
        )


def _combined(
    rule: Rule,
    values: np.ndarray,
    places: np.ndarray,
    count: int,
    shares: np.ndarray | float,
    sizes: np.ndarray | float,
) -> np.ndarray:
    known = ~np.isnan(values)
    numbers = np.where(known, values, 0)
    if rule == "any":
        return (np.bincount(places, numbers != 0, count) > 0).astype(values.dtype)
    weights = known * (shares if rule == "sum" else sizes)
    sums, weight = (
        np.bincount(places, numbers * weights, count),
        np.bincount(places, weights, count),
    )
    divisor = 1 if rule == "sum" else np.where(weight > 0, weight, 1)
    return np.where(weight > 0, sums / divisor, np.nan)
