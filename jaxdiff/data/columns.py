"""The per-period columns that travel beside the sales, and the rules by which they do.

A new one is an entry in `DECLARED` and an option called `<name>_col`. The reader, the panel,
aggregation and stored partitions take all else from the declaration. Each of `drivers` is declared
by the reader, as one column or as one for each of its labels.
"""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Literal, get_args

import numpy as np
import pandas as pd

from jaxdiff.errors import InputError
from jaxdiff.limits import MAX_LABELS
from jaxdiff.options.reading import ReadOptions

Rule = Literal["any", "sum", "mean"]
"""How several values become one. `sum` and `mean` skip NaN, and give NaN if that leaves none."""
DriverKind = Literal["empty", "number", "flag", "label"]
"""What a driver holds. Where parts of the input differ, the last of these that occurs is taken."""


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
    driver: str = field(default="", compare=False)
    """The one of `drivers` that it comes from, if any."""
    kind: DriverKind = field(default="empty", compare=False)

    @property
    def option(self) -> str:
        """The option that names the input's column."""
        return "drivers" if self.driver else f"{self.name}_col"

    def filled(self, count: int) -> np.ndarray:
        return np.full(count, self.fill, self.dtype)

    def dumps(self) -> str:
        return json.dumps(asdict(self))

    @classmethod
    def loads(cls, saved: str | bytes) -> "PeriodColumn":
        return cls(**json.loads(saved))


EXCLUDE = PeriodColumn("exclude", "periods to mask", "bool", False, "any", "any")

DECLARED = (EXCLUDE,)

GAP = PeriodColumn("gap", "periods with no row", "bool", False, "any", "any")
"""A panel's own mark on periods that looked like the end of the sales, until a later row came."""


def columns_in_use(options: ReadOptions) -> tuple[PeriodColumn, ...]:
    """The declared columns that the options ask for."""
    return tuple(column for column in DECLARED if getattr(options, column.option) is not None)


def driver_column(driver: str, kind: DriverKind, label: str | None = None) -> PeriodColumn:
    """A mean makes a price the average, and a flag or a label the share of the rows or days."""
    name = driver if label is None else f"{driver}={label}"
    return PeriodColumn(name, "drivers", "float64", np.nan, "mean", "mean", driver, kind)


def driver_kinds(columns: Iterable[PeriodColumn]) -> dict[str, DriverKind]:
    ordered = sorted(columns, key=lambda column: get_args(DriverKind).index(column.kind))
    return {column.driver: column.kind for column in ordered if column.driver}


def united(*tables: Sequence[PeriodColumn]) -> tuple[PeriodColumn, ...]:
    """The columns of an input whose parts have these: each driver with all its labels."""
    every = [column for columns in tables for column in columns]
    kinds, columns = driver_kinds(every), list(dict.fromkeys(c for c in every if not c.driver))
    for driver in dict.fromkeys(column.driver for column in every if column.driver):
        labels = {c.name: c for c in every if c.driver == driver and c.name != driver}
        refuse_many_labels(driver, len(labels))
        columns += [labels[n] for n in sorted(labels)] or [driver_column(driver, kinds[driver])]
    return tuple(columns)


def refuse_many_labels(driver: str, count: int) -> None:
    if count > MAX_LABELS:
        raise InputError(
            f"The driver {driver!r} has over {MAX_LABELS} labels: merge the rare ones, or if it "
            "describes the products, put it in products and name it in attributes."
        )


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

    def without(self, column: PeriodColumn) -> "PeriodColumns":
        return PeriodColumns({c: values for c, values in self.arrays.items() if c != column})

    def conformed(self, columns: Sequence[PeriodColumn], count: int) -> "PeriodColumns":
        """These `count` rows as a part of an input with the `united` columns."""

        def values_of(column: PeriodColumn) -> np.ndarray:
            akin = [own for own in self.arrays if column.driver and own.driver == column.driver]
            if akin and akin[0].kind == "empty" and column.kind in ("flag", "label"):
                return np.zeros(count)
            if column in self.arrays:
                return self.arrays[column]
            # A label that never occurs here is absent wherever another is known to be or not.
            return 0 * self.arrays[akin[0]] if akin else column.filled(count)

        return PeriodColumns({column: values_of(column) for column in columns})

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
                column: combined(column.duplicates, values, places, count, 1.0, 1.0)
                for column, values in self.arrays.items()
            }
        )

    def aggregated(
        self, places: np.ndarray, count: int, shares: np.ndarray, sizes: np.ndarray
    ) -> "PeriodColumns":
        """Long periods: `shares[i]` of row i, which is `sizes[i]` long, lies in `places[i]`."""
        return PeriodColumns(
            {
                column: combined(column.aggregation, values, places, count, shares, sizes)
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


def combined(
    rule: Rule,
    values: np.ndarray,
    places: np.ndarray,
    count: int,
    shares: np.ndarray | float,
    sizes: np.ndarray | float,
) -> np.ndarray:
    """`count` values: `shares[i]` of value i, which is `sizes[i]` long, goes into `places[i]`."""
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
