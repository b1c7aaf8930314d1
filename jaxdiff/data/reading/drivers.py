"""A driver's column to numbers: a flag is 0 or 1, and each label gets such a column.

A column counts as numbers if at least half of its distinct texts are. In a table with a column per
series, a driver holds for all the series. A table with a row per series cannot have drivers.
"""

import re
from collections.abc import Callable

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from jaxdiff.data.columns import DriverKind, PeriodColumn, driver_column, refuse_many_labels
from jaxdiff.data.reading.booleans import NO, YES
from jaxdiff.data.reading.cells import Remarks, Where, counted, distinct, matches, shown
from jaxdiff.data.reading.numbers import MISSING, number_like, parse_numbers

_PRICE = re.compile(r"(?i)price|preis|prix|precio|prezzo|preço|prijs|msrp|(?<![a-z])rrp(?![a-z])")
_NO_LEVEL = re.compile(
    r"(?i)=|cut|change|drop|diff|delta|discount|reduc|log(?!i)|(?<![a-z])(?:off|ln|is|has)(?![a-z])"
    r"|price.*(?:promo|flag|gap|rise|increase|match|tier|band)"
)


def is_price(name: str) -> bool:
    """Whether a driver's name says that it is a price, and not the change or the log of one."""
    return bool(_PRICE.search(name)) and not _NO_LEVEL.search(name)


def holds_numbers(cells: pd.Series) -> bool:
    """Whether the column's type is one of numbers, so that no text needs to be looked at."""
    return cells.dtype.kind in "iuf"


def kind_of_texts(texts: pa.Array) -> DriverKind:
    """What a column holds, by its distinct texts. A few words among numbers are faults."""
    stated = texts.filter(~matches(texts, MISSING))
    if len(stated) and number_like(stated).all():
        return "number"
    stated = stated.filter(~matches(stated, NO))
    if not len(stated):
        return "empty"
    if matches(stated, YES).all():
        return "flag"
    return "number" if number_like(stated).mean() >= 0.5 else "label"


def kind_beside(earlier: DriverKind | None, own: DriverKind) -> DriverKind:
    """How to read a column that looks like `own`, where other rows of it held `earlier`."""
    if earlier in (None, "empty") or (earlier, own) == ("number", "flag"):
        return own
    return earlier or own


def driver_values(
    driver: str,
    cells: pd.Series,
    kind: DriverKind | None,
    whose: Where,
    remarks: Remarks,
    decimal: str | None,
    likely_decimal: str | None,
) -> dict[PeriodColumn, np.ndarray]:
    """The driver's columns. `kind` is what its other rows hold, if these are not all.

    `whose` names a row's product and date. What is no usable number is unknown, with a warning.
    """

    def unusable(bad: np.ndarray, what: str, remedy: str) -> None:
        at = int(bad.argmax())
        remarks.warnings.append(
            f"The driver {shown(driver)} is {what} in {counted(int(bad.sum()), 'row')}, such as "
            f"{shown(cells.iloc[at])} for {whose(at)}; the usual value stands in for it: {remedy}."
        )

    def parse(texts: pd.Series) -> np.ndarray:
        def where(position: int) -> str:
            return f"{shown(driver)} for {whose(position)}"

        return parse_numbers(texts, where, remarks, decimal, likely_decimal)

    if holds_numbers(cells) and kind != "label":
        values = cells.to_numpy(np.float64, na_value=np.nan)
        kind = kind_beside(kind, "empty" if np.isnan(values).all() else "number")
        bad = np.isinf(values)
    else:
        codes, texts = distinct(cells)
        kind = kind_beside(kind, kind_of_texts(texts))
        if kind == "label":
            return _indicators(driver, codes, texts)
        values, bad = _text_values(cells, codes, texts, kind, parse)
    if kind == "flag":
        values = np.where(np.isnan(values), 0, values)
    if bad.any():
        unusable(bad, "no number", "correct it, or leave the cell empty")
        values = np.where(bad, np.nan, values)
    if kind == "number" and is_price(driver) and (bad := values <= 0).any():
        unusable(bad, "0 or less", "give the price that was asked, or leave the cell empty")
        values = np.where(bad, np.nan, values)
    return {driver_column(driver, kind): values}


def _text_values(
    cells: pd.Series,
    codes: np.ndarray,
    texts: pa.Array,
    kind: DriverKind,
    parse: Callable[[pd.Series], np.ndarray],
) -> tuple[np.ndarray, np.ndarray]:
    """The numbers, and where a cell holds none though it is not empty."""
    numeric, blank = number_like(texts), matches(texts, MISSING)
    words = np.full(len(texts), np.nan)
    if kind != "number":
        words = np.select([matches(texts, YES), matches(texts, NO) & ~blank], [1.0, 0.0], np.nan)
    values = words[codes]
    if numeric.any():
        plain = cells.astype(object) if isinstance(cells.dtype, pd.CategoricalDtype) else cells
        values = np.where(numeric[codes], parse(plain.where(numeric[codes])), values)
    return values, (~numeric & ~blank & np.isnan(words))[codes]


def _indicators(driver: str, codes: np.ndarray, texts: pa.Array) -> dict[PeriodColumn, np.ndarray]:
    """A cell that is empty, or says no, has none of the labels."""
    labels = pc.unique(texts.filter(~matches(texts, NO)))
    refuse_many_labels(driver, len(labels))
    if not len(labels):
        return {driver_column(driver, "label"): np.zeros(len(codes))}
    which = pc.index_in(texts, labels).fill_null(-1).to_numpy()[codes]
    numbered = sorted((label, at) for at, label in enumerate(labels.to_pylist()))
    return {driver_column(driver, "label", label): (which == at) * 1.0 for label, at in numbered}
