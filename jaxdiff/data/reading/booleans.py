"""The yes/no column that marks periods to mask."""

import numpy as np
import pandas as pd

from jaxdiff.data.reading.cells import Where, distinct, first_of, matches, shown
from jaxdiff.data.reading.numbers import MISSING
from jaxdiff.errors import InputError

YES = r"1(?:[.,]0+)?|true|t|yes|y|x|ja|wahr|oui|vrai|s[ií]|sim|✓"
NO = rf"0(?:[.,]0+)?|false|f|no|n|nein|falsch|non|faux|n[aã]o|{MISSING}"


def parse_flags(values: pd.Series, where: Where) -> np.ndarray:
    """True where a cell says yes; an empty cell says no."""
    if values.dtype == bool:
        return values.to_numpy()
    codes, labels = distinct(values)
    yes = matches(labels, YES)
    if (bad := ~yes & ~matches(labels, NO)).any():
        position = first_of(bad, codes)
        raise InputError(
            f"{shown(values.iloc[position])} in {where(position)} is neither yes nor no: "
            "use 1 or 0, true or false, or an empty cell."
        )
    return yes[codes]
