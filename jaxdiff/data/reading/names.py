"""Series ids read from text. They stay text: 007 and NA are ids."""

import unicodedata

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from jaxdiff.data.reading.cells import Remarks, distinct, shown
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


def warn_of_look_alikes(ids: pd.Series, remarks: Remarks) -> None:
    """Warn where two ids differ only in case, spacing, letter width or a closing full stop."""
    labels = distinct(ids)[1]
    folded = pc.utf8_lower(pc.utf8_normalize(labels, "NFKC"))
    folded = pd.Series(pc.replace_substring_regex(folded, r"[\s\p{Cf}]|\.$", "").to_pandas())
    if (again := folded.duplicated()).any():
        first, second = np.flatnonzero(folded == folded[again].iloc[0])[:2]
        remarks.warnings.append(
            f"The ids {shown(labels[first].as_py())} and {shown(labels[second].as_py())} were "
            "read as two series: if they are one, spell them alike."
        )
