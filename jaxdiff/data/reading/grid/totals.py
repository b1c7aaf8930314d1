"""Rows that are called a total, and the labels that a pivot table writes only once."""

import numpy as np
import pandas as pd

from jaxdiff.data.reading.cells import cell_text, column_matches
from jaxdiff.data.reading.column_names import rank
from jaxdiff.data.reading.kinds import NUMBER, TEXT, TIME, TOTAL, WITH_TOTAL

_SUMMARY = rf"{WITH_TOTAL}|(?:.*\W)?(?:average|mean)(?:\W.*)?"
_LEADING = 6
"""Labels are looked for in this many columns from the left."""
_LEAST_BLANK_SHARE = 0.25
"""With fewer blanks than this, ids or dates are missing rather than written once."""


def _blank(cells: pd.Series) -> np.ndarray:
    return (cells == "").to_numpy(dtype=bool)


def _group_totals(body: pd.DataFrame, column: int, labels: list[int]) -> np.ndarray:
    """Rows such as "Outdoor Total", where Outdoor is a label too and another label is empty."""
    cells = body.iloc[:, column]
    totals = np.any([_blank(body.iloc[:, i]) for i in labels if i != column], axis=0)
    if totals.any() and (totals := totals & column_matches(cells, WITH_TOTAL)).any():
        stems = cells[totals].astype("string[python]").str.replace(f"(?i){TOTAL}", "", regex=True)
        stems = stems.str.strip(" :-()")
        known = {
            cell_text(cell) for i in labels if i <= column for cell in body.iloc[:, i].unique()
        }
        totals[totals] = stems.isin({"", *known}).to_numpy(dtype=bool)
    return totals


def total_rows(body: pd.DataFrame, kinds: np.ndarray, names: list[str]) -> np.ndarray:
    """Rows with Total where a time belongs, or beside an empty label. Total War is a product."""
    totals = np.zeros(len(body), dtype=bool)
    leading = range(min(_LEADING, len(kinds)))
    labels = [i for i in leading if kinds[i] == TEXT]
    untimed = np.zeros(len(body), dtype=bool)
    for i in np.flatnonzero(kinds == TIME)[:1]:
        untimed = _blank(body.iloc[:, i])
    for i in leading:
        cells = body.iloc[:, i]
        numbers = kinds[i] == NUMBER and i < max(1, len(kinds) - 1)
        if numbers and (TIME in kinds or rank(names[i], "id") is not None):
            # Among ids that are numbers, a few may be names.
            totals |= column_matches(cells, rf"(?:{TOTAL}|average|mean)\W*")
            totals |= column_matches(cells, _SUMMARY) & untimed
        elif numbers or kinds[i] == TIME:
            totals |= column_matches(cells, _SUMMARY)
        elif kinds[i] == TEXT and untimed.any():
            totals |= column_matches(cells, _SUMMARY) & untimed
        if i in labels and len(labels) > 1:
            totals |= _group_totals(body, i, labels)
    return totals


def group_headings(frame: pd.DataFrame, filled: tuple[str, ...]) -> np.ndarray:
    """In a pivot's outline form, each group's first row has no inner label, and holds its sum."""
    if not filled:
        return np.zeros(len(frame), dtype=bool)
    headings = _blank(frame.iloc[:, len(filled)])
    first = ~frame.iloc[:, : len(filled)].duplicated().to_numpy()
    return headings & np.array_equal(headings, first)


def filled_down(frame: pd.DataFrame, kinds: np.ndarray) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """The frame with each outer label repeated on the rows of its group, and those columns."""
    filled: list[str] = []
    for i, name in enumerate(frame.columns[: min(_LEADING, frame.shape[1] - 2)]):
        blank = _blank(frame.iloc[:, i])
        group = kinds[i] == kinds[i + 1] == TEXT and rank(name, "id") is None and blank.any()
        if kinds[i] not in (TEXT, TIME) or blank[0]:
            break
        if not group and blank.mean() < _LEAST_BLANK_SHARE:
            break
        keys = frame.iloc[:, : i + 1].copy()
        keys.isetitem(i, keys.iloc[:, i].mask(blank).ffill())
        inner = frame.iloc[:, i + 1]
        within = pd.concat([keys, inner], axis=1, ignore_index=True)[~_blank(inner)]
        numbers = kinds[i + 1] == NUMBER and not column_matches(inner, r"\d*").all()
        if numbers or keys[~blank].duplicated().any() or within.duplicated().any():
            break
        frame = frame.copy(deep=False)
        frame.isetitem(i, keys.iloc[:, i])
        filled.append(name)
    return frame, tuple(filled)
