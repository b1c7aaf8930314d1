"""Columns of cells as text, and the words in which a message points at them."""

import datetime as dt
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

Item = TypeVar("Item")
Where = Callable[[int], str]
"""Names the place of the cell at a position: "column 'y', row 7"."""


@dataclass
class Remarks:
    """What the reader has to tell, collected on the way to a `LongTable`."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def shown(value: object) -> str:
    """`value` in quotes, short and on one line."""
    text = cell_text(value)
    return repr(text if len(text) <= 50 else text[:47] + "...")


def listed(values: Iterable[Item], limit: int = 5, show: Callable[[Item], str] = shown) -> str:
    """The first few of `values`, and how many more there are."""
    values = list(values)
    more = f" and {len(values) - limit:,} more" if len(values) > limit else ""
    return ", ".join(map(show, values[:limit])) + more


def counted(count: int, noun: str) -> str:
    """ "1 row", "2 rows"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def cell_text(value: object) -> str:
    """A cell as it would be typed: 2007.0 is "2007", midnight is left off, and null is ""."""
    if isinstance(value, str):
        return str(value).strip()
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    if isinstance(value, float | np.floating):
        if math.isnan(value):
            return ""
        return str(int(value)) if value.is_integer() and abs(float(value)) < 1e18 else str(value)
    if isinstance(value, dt.datetime) and value.time() == dt.time():
        return value.date().isoformat()
    return str(value)


def is_text(values: pd.Series) -> bool:
    """Whether the column holds text or a mixture, rather than one type of number or time."""
    dtype = values.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        return is_text(pd.Series(dtype.categories))
    if isinstance(dtype, pd.ArrowDtype) and pa.types.is_dictionary(dtype.pyarrow_dtype):
        return True
    return pd.api.types.is_string_dtype(dtype)


def distinct(values: pd.Series) -> tuple[np.ndarray, pa.Array]:
    """Codes, and the trimmed text that each stands for, so that a parser sees each text once."""
    codes, uniques = pd.factorize(values, use_na_sentinel=False)
    try:
        labels = pa.array(uniques, from_pandas=True)
    except (pa.ArrowException, TypeError, OverflowError):
        labels = pa.array([], pa.null())
    if not (pa.types.is_string(labels.type) or pa.types.is_large_string(labels.type)):
        labels = pa.array([cell_text(value) for value in uniques], pa.string())
    if isinstance(labels, pa.ChunkedArray):
        labels = labels.combine_chunks()
    return codes, pc.utf8_trim_whitespace(labels.cast(pa.string()).fill_null(""))


def text_column(texts: pa.Array | pa.ChunkedArray, index: pd.Index | None = None) -> pd.Series:
    """Arrow strings as a column, without making a Python object of each."""
    return pd.Series(pd.arrays.ArrowExtensionArray(texts), index=index)


def matches(texts: pa.Array, pattern: str) -> np.ndarray:
    """Which of `texts` match the whole of `pattern`, in any case."""
    matched = pc.match_substring_regex(texts, f"(?is)^(?:{pattern})$")
    return matched.to_numpy(zero_copy_only=False)


def column_matches(values: pd.Series, pattern: str) -> np.ndarray:
    """`matches` for each cell of a column."""
    codes, labels = distinct(values)
    return matches(labels, pattern)[codes]


def first_of(flagged: np.ndarray, codes: np.ndarray) -> int:
    """The position of the first cell whose text is flagged."""
    return int(np.argmax(flagged[codes]))
