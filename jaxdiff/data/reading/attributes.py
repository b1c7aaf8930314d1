"""The columns of `products` that `attributes` names."""

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from jaxdiff.data.reading.cells import Remarks, counted, distinct, is_text, listed, matches, shown
from jaxdiff.data.reading.columns import called
from jaxdiff.data.reading.numbers import MISSING, number_like, parse_numbers
from jaxdiff.data.reading.product_table import GIVEN_NAMES
from jaxdiff.data.relatives import RELATIVES
from jaxdiff.errors import InputError
from jaxdiff.options import DataOptions

_NO_ATTRIBUTES = ("unique_id", "launch", "end", *RELATIVES)
_MOSTLY = 0.8
"""Where this share of the distinct texts are numbers, the others are faults and no labels."""


def with_attributes(
    table: pd.DataFrame, typed: bool, options: DataOptions, remarks: Remarks
) -> pd.DataFrame:
    """A tidy table with each attribute under the option's name for it, and empty cells null.

    `typed` is whether the source tells text from numbers, as a frame does and a CSV file does not.
    """
    standard = {given: name for name, given in table.attrs.get(GIVEN_NAMES, {}).items()}
    for attribute in options.attributes or ():
        names = [str(name) for name in table.columns]
        if not (found := called(names, attribute) or called(list(standard), attribute)):
            raise InputError(
                f"products has no column {shown(attribute)}, only {listed(names, 12)}: add it, or "
                "leave it out of attributes, here and in any prior."
            )
        name = found[0] if found[0] in names else standard[found[0]]
        if name in _NO_ATTRIBUTES:
            raise InputError(f"{name} has a meaning of its own: leave it out of attributes.")
        cells = table.iloc[:, names.index(name)]
        if name not in standard.values():
            cells = _as_codes(cells, remarks) if typed else cells
            cells = _parsed(cells, table["unique_id"], options, remarks)
            table = table.drop(columns=cells.name)
        table = table.assign(**{attribute: cells})
    return table


def _as_codes(cells: pd.Series, remarks: Remarks) -> pd.Series:
    """Digits that were kept as text are labels, unless a stray text among them explains that.

    They become a category, so that any part of the table is read alike.
    """
    if not is_text(cells) or isinstance(cells.dtype, pd.CategoricalDtype):
        return cells
    texts = distinct(cells)[1]
    stated = texts.filter(~matches(texts, MISSING))
    digits, same_length = matches(stated, r"\d+"), len(pc.utf8_length(stated).unique()) == 1
    if digits.sum() < max(_MOSTLY * len(stated), 1) or (number_like(stated) & ~digits).any():
        return cells
    if pd.api.types.infer_dtype(cells) != "string" or not (digits.all() or same_length):
        return cells
    remarks.notes.append(
        f"Took {shown(cells.name)} as labels, since it is text: if it is an amount, "
        "convert it to numbers."
    )
    return cells.astype("category")


def _parsed(cells: pd.Series, ids: pd.Series, options: DataOptions, remarks: Remarks) -> pd.Series:
    """Numbers that were saved as text become numbers. Codes such as 007, and categories, do not."""
    if not is_text(cells):
        return cells.mask(np.isinf(cells)) if cells.dtype.kind == "f" else cells
    codes, texts = distinct(cells)
    blank, numeric = matches(texts, MISSING), number_like(texts)
    are_labels = isinstance(cells.dtype, pd.CategoricalDtype) or matches(texts, r"0\d+").any()
    if are_labels or not numeric.any() or numeric.sum() < _MOSTLY * (~blank).sum():
        # NA may be North America, and None a kind of packaging.
        return cells.mask(matches(texts, "|[-–—]+|n/a")[codes])

    def where(row: int) -> str:
        return f"products' {cells.name} of {shown(ids.iloc[row])}"

    if (bad := (~numeric & ~blank)[codes]).any():
        at = int(bad.argmax())
        remarks.warnings.append(
            f"Took {counted(int(bad.sum()), 'text')} among the numbers of {shown(cells.name)} as "
            f"unknown, such as {shown(cells.iloc[at])} for {shown(ids.iloc[at])}: "
            "correct it, or leave the cell empty."
        )
    numbers = parse_numbers(cells.where(numeric[codes]), where, remarks, options.decimal, ".")
    if matches(texts, r"-?\d{1,15}").all():
        numbers = numbers.astype(np.int64)
    return pd.Series(numbers, cells.index, name=cells.name)
