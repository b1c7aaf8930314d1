"""Series ids read from text. They stay text: 007 and NA are ids."""

import unicodedata

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from jaxdiff.data.reading.cells import distinct
from jaxdiff.data.reading.frames import from_arrow


def unguarded(labels: pa.Array) -> pa.Array:
    """Without the apostrophe that keeps a spreadsheet from running =1+1 as a formula."""
    return pc.replace_substring_regex(labels, r"^'([-=+@\t\r])", r"\1")


def text_ids(values: pd.Series) -> pd.Series:
    """Trimmed ids, with one spelling for each accent and space."""
    codes, labels = distinct(values)
    labels = unguarded(labels)
    plain = pc.string_is_ascii(labels)
    if not pc.all(plain).as_py():
        accented = labels.filter(pc.invert(plain)).to_pylist()
        composed = pa.array(
            [unicodedata.normalize("NFC", text).replace("\xa0", " ") for text in accented],
            pa.string(),
        )
        labels = pc.replace_with_mask(labels, pc.invert(plain), composed)
    return from_arrow(pa.table({"id": labels.take(codes)}))["id"].set_axis(values.index)


def joined_ids(frame: pd.DataFrame, names: list[str], from_file: bool) -> pd.Series:
    """One id per row: a frame's own column, or the text of several joined by " / "."""
    if len(names) == 1:
        return text_ids(frame[names[0]]) if from_file else frame[names[0]]
    first, *rest = (text_ids(frame[name]) for name in names)
    return first.str.cat(rest, sep=" / ").astype(first.dtype)


def one_id(name: str, rows: int) -> pd.Series:
    """The id column of a table that holds a single series."""
    return text_ids(pd.Series([name])).take(np.zeros(rows, np.intp)).reset_index(drop=True)
