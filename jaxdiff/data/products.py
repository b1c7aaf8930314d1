"""The table of facts about products: read, checked, and matched to the sales' ids."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from jaxdiff.data.grouping import refuse_nulls
from jaxdiff.data.ids import id_text, show_ids
from jaxdiff.data.reading import read_table
from jaxdiff.data.reading.attributes import with_attributes
from jaxdiff.data.reading.cells import Remarks, listed
from jaxdiff.data.reading.column_names import folded
from jaxdiff.data.reading.product_table import GIVEN_NAMES, given_name, tidy_products
from jaxdiff.data.reading.side import UNTYPED
from jaxdiff.data.relatives import refuse_loops
from jaxdiff.data.time.calendar import Calendar
from jaxdiff.data.time.stated_dates import moments
from jaxdiff.errors import InputError
from jaxdiff.options import DataOptions

IdType: TypeAlias = np.dtype | pd.api.extensions.ExtensionDtype

_ALWAYS_USED = ("unique_id", "launch", "end")
_FAMILIES = ("family", "group", "category", "brand")


@dataclass(frozen=True)
class Products:
    ids: pd.Index
    launch: np.ndarray
    """Float ordinals, NaN where none is stated."""
    attributes: pd.DataFrame
    numbered: bool
    """The ids came as numbers, so a spreadsheet may have taken leading zeros off them."""

    def take(self, rows: np.ndarray) -> "Products":
        attributes = self.attributes.take(rows).reset_index(drop=True)
        return Products(self.ids.take(rows), self.launch[rows], attributes, self.numbered)

    def find(self, ids: pd.Index) -> np.ndarray:
        """The row of each id, or -1."""
        text, known = id_text(ids), id_text(self.ids)
        rows = pc.index_in(text, known)
        if self.numbered:
            rows = pc.coalesce(rows, pc.index_in(pc.utf8_ltrim(text, "0"), known))
        return rows.fill_null(-1).to_numpy()


def read_products(options: DataOptions, remarks: Remarks | None = None) -> pd.DataFrame | None:
    """`options.products` as a frame whose id column is `unique_id`."""
    if options.products is None and options.attributes:
        raise InputError(
            f"The attributes {listed(options.attributes)} are columns of products: give that "
            "table, or leave them out, here and in any prior."
        )
    if options.products is None:
        return None
    said = Remarks()
    table = read_table(options.products, options, said, options.attributes or ())
    typed = UNTYPED not in table.attrs
    table = with_attributes(tidy_products(table, options, said), typed, options, said)
    refuse_nulls(table["unique_id"].isna().to_numpy(), "unique_id", "products")
    if remarks is not None:
        remarks.notes += [f"In products: {text}" for text in said.notes]
        remarks.warnings += [f"In products: {text}" for text in said.warnings]
    return table


def place_products(
    table: pd.DataFrame, id_type: IdType | None, calendar: Calendar, options: DataOptions
) -> Products:
    """Put dates on the calendar, and ids in the sales' type `id_type` wherever all of them fit."""
    ids = ids_as_type(pd.Index(table["unique_id"].array), id_type)
    twice = id_text(ids).to_pandas().duplicated().to_numpy()
    if twice.any():
        raise InputError(f"products lists {show_ids(ids[twice], 1)} twice; keep one row for each.")
    launch, end = (_ordinals(table, name, calendar, options) for name in ("launch", "end"))
    if (end < launch).any():
        raise InputError(
            f"products has {show_ids(ids[end < launch])} end before launch; correct the dates."
        )
    attributes = table.drop(columns=["unique_id", "launch"], errors="ignore").assign(end=end)
    attributes.attrs = {}
    refuse_loops(ids, attributes)
    return Products(ids, launch, attributes, table["unique_id"].dtype.kind in "iuf")


def unused_columns(columns: Iterable[str] | None, used: Collection[str]) -> list[str]:
    """A warning that names the `columns` of `products` that are not `used`, if there are any.

    A frame will do for `columns`. The id, `launch` and `end` always count as used.
    """
    given = () if columns is None else columns
    # A label's beta, as in "beta_promo=flyer", counts as its driver's.
    wanted = {*used, *_ALWAYS_USED}
    unused = [name for name in given if not wanted & {name, str(name).partition("=")[0]}]
    if not unused:
        return []
    them = "them" if len(unused) > 1 else "it"
    return [
        f"Nothing uses the column{'s' * (len(unused) > 1)} {listed(unused, 8)} of products here: "
        f"check the spelling, or remove {them}."
    ]


def label_column(products: pd.DataFrame | None, given: str) -> str | None:
    """The column of a table from `read_products` that a user means by this name, if any."""
    if products is None:
        return None
    renamed = {theirs: name for name, theirs in products.attrs.get(GIVEN_NAMES, {}).items()}
    known = renamed | {name: name for name in products.columns}
    return known.get(given) or {folded(str(x)): name for x, name in known.items()}.get(
        folded(given)
    )


def family_column(products: pd.DataFrame | None, given: str | None) -> str | None:
    """The column by which a report groups the products: that given, or one with a usual name."""
    if given is None:
        return next(filter(None, (label_column(products, name) for name in _FAMILIES)), None)
    if (column := label_column(products, given)) is None:
        raise InputError(f"family is {given!r}: give products with a column of that name.")
    return column


def label_text(cells: pd.Series) -> pd.Series:
    """Each label as trimmed text, with an index from 0. Null is empty."""
    codes, values = pd.factorize(cells)
    texts = id_text(pd.Index(values)).to_pandas().str.strip().to_numpy(object)
    return pd.Series(np.append(texts, "")[codes], dtype=object)


def family_names(cells: pd.Series, column: str) -> pd.Series:
    """As `label_text`, with a name for the products that have no label."""
    return label_text(cells).replace("", f"(no {column})")


def joined_ids(sold: pd.Index, unsold: pd.Index) -> pd.Index:
    """Ids with rows, then ids without, in the type of the second, which holds both."""
    if sold.dtype != unsold.dtype:
        text = not isinstance(unsold.dtype, pd.CategoricalDtype)
        sold = (pd.Index(id_text(sold).to_pandas()) if text else sold).astype(unsold.dtype)
    return sold.append(unsold) if len(unsold) else sold


def ids_as_type(ids: pd.Index, dtype: IdType | None) -> pd.Index:
    """Or as text, unless all of them fit that type."""
    if dtype is None or (ids.dtype == dtype and dtype.kind != "O"):
        return ids
    if isinstance(dtype, pd.CategoricalDtype):
        plain = ids_as_type(ids, dtype.categories.dtype)
        if plain.dtype != dtype.categories.dtype:
            return plain
        wider = dtype.categories.append(plain.difference(dtype.categories, sort=False))
        return plain.astype(pd.CategoricalDtype(wider, dtype.ordered))
    text = pd.Index(id_text(ids).to_pandas())
    if dtype.kind in "iuf":
        try:
            numbers = pd.to_numeric(text)
            fitted = numbers.astype(dtype)
            return fitted if (fitted == numbers).all() else text
        except (ValueError, TypeError, OverflowError):
            return text
    return text.astype(dtype) if dtype.kind in "OU" else text


def _ordinals(
    table: pd.DataFrame, name: str, calendar: Calendar, options: DataOptions
) -> np.ndarray:
    ordinals = np.full(len(table), np.nan)
    if name in table.columns and (stated := table[name].notna().to_numpy()).any():
        stamps = moments(
            table[name][stated], calendar, options, given_name(table, name), name == "end"
        )
        ordinals[stated] = calendar.containing(stamps)
    return ordinals
