"""The columns of `products` that `attributes` names."""

import numpy as np
import pandas as pd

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


def with_attributes(table: pd.DataFrame, options: DataOptions, remarks: Remarks) -> pd.DataFrame:
    """A tidy table with each attribute under the option's name for it, and empty cells null."""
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
            cells = _typed(cells, table["unique_id"], options, remarks)
            table = table.drop(columns=cells.name)
        table = table.assign(**{attribute: cells})
    return table


def _typed(cells: pd.Series, ids: pd.Series, options: DataOptions, remarks: Remarks) -> pd.Series:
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
    return pd.Series(numbers, cells.index, name=cells.name)
