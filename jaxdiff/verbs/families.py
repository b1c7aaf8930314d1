"""The families that `sum_by` names: their ids, their members and the order of their rows."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from jaxdiff.data.ids import id_hashes
from jaxdiff.data.panel import Panel
from jaxdiff.data.products import family_names, label_column
from jaxdiff.data.reading.cells import listed
from jaxdiff.errors import InputError
from jaxdiff.options.verbs import ALL

_BELOW_ALL_TEXT, _ABOVE_ALL_TEXT = "\x01", "\U0010ffff"


class Labels(NamedTuple):
    """A column of `products` as text."""

    codes: np.ndarray
    names: np.ndarray
    """Ascending."""

    @classmethod
    def of(cls, cells: pd.Series, column: str) -> "Labels":
        return cls(*pd.factorize(family_names(cells, column).to_numpy(), sort=True))


def checked_columns(sum_by: Sequence[str], products: pd.DataFrame | None) -> tuple[str, ...]:
    """`sum_by` under the names that its columns have once `products` is read."""
    wanted = [name for name in sum_by if name != ALL]
    if not wanted:
        return tuple(sum_by)
    if products is None:
        raise InputError(
            f"sum_by names {wanted[0]!r}, but there is no products table: give products with that "
            f"column, or use {ALL!r}."
        )
    known = {given: label_column(products, given) for given in wanted}
    for given, name in known.items():
        if name is None:
            raise InputError(
                f"sum_by names {given!r}, but products has only the columns "
                f"{listed(products.columns, 12)}: use one of them, or {ALL!r}."
            )
        if name in ("launch", "end"):
            raise InputError(f"sum_by cannot use {given!r}: give it a column of labels.")
    return tuple(dict.fromkeys(known.get(name) or ALL for name in sum_by))


def count_families(sum_by: Sequence[str], products: pd.DataFrame | None) -> int:
    """At all levels. Two families that would have one id are refused."""
    ids, paths = [pd.Series([ALL] * (ALL in sum_by), dtype=object)], pd.DataFrame()
    for column in [name for name in sum_by if name != ALL]:
        assert products is not None
        codes, names = Labels.of(products[column], column)
        paths[column] = names[codes]
        first, *others = (cells for _, cells in paths.drop_duplicates().items())
        ids.append(first.str.cat(others, "/") if others else first)
    every = pd.concat(ids)
    if len(twice := every[every.duplicated()]):
        raise InputError(
            f"sum_by gives two families the id {twice.iloc[0]!r}: rename that value in products."
        )
    return len(every)


@dataclass(frozen=True)
class Families:
    """Some series, each at an origin, put in an order in which every sum's members are together.

    A sum comes after those of its parts. All arrays but `order` are in that order.
    """

    order: np.ndarray
    labels: dict[str, Labels]
    starts: dict[int, np.ndarray]
    """For each level that is wanted, by its number of columns: where each sum begins."""
    origin: np.ndarray
    by_origin: bool
    """Whether each origin has sums of its own, as in a backtest."""
    numbers: pd.Index | None
    """The ids, where they are the values of one column of numbers."""

    @classmethod
    def of(
        cls, panel: Panel, sum_by: Sequence[str], at: tuple[np.ndarray, np.ndarray] | None = None
    ) -> "Families":
        """Of the panel's series, or `at` these positions and origins."""
        index, origin = at or (np.arange(len(panel)), panel.origin)
        cells = {name: _cells(panel, name) for name in sum_by if name != ALL}
        labels = {name: Labels.of(column, name) for name, column in cells.items()}
        keys = [origin * (at is not None), *(each.codes[index] for each in labels.values())]
        order = np.lexsort(keys[::-1])
        changes = np.logical_or.accumulate(
            [np.diff(key[order], prepend=np.inf) != 0 for key in keys]
        )
        depths = range(ALL not in sum_by, len(keys))
        numbers = None
        if len(sum_by) == len(cells) == 1 and (column := cells[sum_by[0]]).notna().all():
            values = pd.Index(column.to_numpy())
            numbers = values.take(index[order]) if values.dtype.kind in "iuf" else None
        return cls(
            order,
            {name: Labels(each.codes[index[order]], each.names) for name, each in labels.items()},
            {depth: np.flatnonzero(changes[depth]) for depth in depths},
            origin[order],
            at is not None,
            numbers,
        )

    def __len__(self) -> int:
        return len(self.order)

    @property
    def factors(self) -> list[str]:
        """The columns whose families move together."""
        return [name for name in self.labels if name != "unique_id"]

    def hashes(self, part: np.ndarray) -> np.ndarray:
        """Of these series' families in each of `factors`."""
        hashes = np.empty((len(part), len(self.factors)), np.uint64)
        for into, name in zip(hashes.T, self.factors, strict=True):
            codes, places = np.unique(self.labels[name].codes[part], return_inverse=True)
            texts = name + _BELOW_ALL_TEXT + self.labels[name].names[codes]
            into[:] = id_hashes(texts)[places]
        return hashes

    def describe(self, depth: int, sums: np.ndarray) -> pd.DataFrame:
        """For a run of a level's sums: `unique_id`, the latest `origin`, and a `key` to sort by."""
        bounds = np.append(self.starts[depth], len(self))[sums[0] : sums[-1] + 2]
        first = bounds[:-1]
        origin = np.maximum.reduceat(self.origin[: bounds[-1]], first)
        key = (origin * self.by_origin + 2 * 10**18).astype(str).astype(object)
        ids = np.full(len(first), ALL, object)
        for level, labels in enumerate(list(self.labels.values())[:depth]):
            names = labels.names[labels.codes[first]]
            key, ids = key + names + _BELOW_ALL_TEXT, ids + "/" + names if level else names
        named = pd.Index(ids.tolist()) if self.numbers is None else self.numbers.take(first)
        return pd.DataFrame({"key": key + _ABOVE_ALL_TEXT, "origin": origin, "unique_id": named})


def _cells(panel: Panel, column: str) -> pd.Series:
    return pd.Series(panel.ids) if column == "unique_id" else panel.attributes[column]
