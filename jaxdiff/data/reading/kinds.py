"""What cells and columns hold: text, numbers or times."""

import re

import numpy as np
import pandas as pd

from jaxdiff.data.reading.cells import distinct, is_text, matches
from jaxdiff.data.reading.numbers import MISSING, number_like, without_flags
from jaxdiff.data.reading.times.labels import parse_label

EMPTY, ABSENT, TEXT, TIME, NUMBER = range(5)
"""ABSENT is a mark for a missing value, such as NA."""

TOTAL = (
    r"(?:grand |sub-? ?)?totals?|sum|summe|gesamt(?:summe|ergebnis)?|insgesamt|totaal|totale"
    r"|total g[eé]n[eé]ral|total geral|total general|totale complessivo|ergebnis|zwischensumme"
    r"|sous-total|eindtotaal|totalt|summa|suma|razem|celkem"
    r"|(?:genel )?toplam|yhteensä|összesen|(?:общий )?итого?|всего|합계|총계|총합계"
    r"|소계|요약|合计|合計|总计|總計|総計|小计|小計|集計|汇总"
)
WITH_TOTAL = rf"(?:.*[^\pL\pN])?(?:{TOTAL})(?:[^\pL\pN].*)?"
"""A label with a word for a total in it: Outdoor Total."""
_PART_AND_YEAR = re.compile(r"(?:[0-4]?\d|5[0-3])\.(?:199|20[0-4])\d")
_SAMPLE = 300


def cell_kinds(cells: pd.DataFrame) -> np.ndarray:
    """The kind of each cell. A year is a NUMBER."""
    codes, labels = distinct(pd.Series(cells.to_numpy(dtype=object).ravel(), dtype=object))
    kinds = np.select(
        [matches(labels, ""), matches(labels, MISSING), number_like(labels)],
        [EMPTY, ABSENT, NUMBER],
        TEXT,
    )
    digits = np.flatnonzero((kinds == TEXT) & matches(labels, r".*\d.*"))
    kinds[digits[number_like(without_flags(labels.take(digits)))]] = NUMBER
    for i in digits:
        if parse_label(labels[i].as_py()):
            kinds[i] = TIME
    return kinds[codes].reshape(cells.shape)


def commonest(kinds: np.ndarray) -> np.ndarray:
    """The kind of each column of `kinds`, by a vote in which text loses ties."""
    votes = np.stack([(kinds == kind).sum(axis=0) for kind in (NUMBER, TIME, TEXT)])
    return np.where(votes.any(axis=0), np.array([NUMBER, TIME, TEXT])[votes.argmax(axis=0)], EMPTY)


def spaced(frame: pd.DataFrame) -> pd.DataFrame:
    """A bounded sample of rows from all through `frame`."""
    rows = max(20, min(_SAMPLE, 100_000 // max(1, frame.shape[1])))
    return frame.iloc[:: max(1, len(frame) // rows)]


def column_kinds(frame: pd.DataFrame) -> list[int]:
    """The kind of each column, by its type or else by a sample of its cells."""
    kinds = commonest(cell_kinds(spaced(frame))).tolist()
    for i, dtype in enumerate(frame.dtypes):
        if dtype.kind == "M" or isinstance(dtype, pd.PeriodDtype):
            kinds[i] = TIME
        elif dtype.kind in "iuf":
            kinds[i] = NUMBER
        elif kinds[i] == EMPTY and is_text(frame.iloc[:, i]):
            labels = distinct(frame.iloc[:, i])[1][:_SAMPLE].to_pylist()
            kinds[i] = int(commonest(cell_kinds(pd.DataFrame({0: labels})))[0])
    return kinds


def counts_periods(texts: list[str], least: int = 3) -> bool:
    """Whether whole numbers read as an axis of time: years, coded dates, or 1, 2, 3."""
    if len(texts) > 1 and all(_PART_AND_YEAR.fullmatch(text) for text in texts):
        return len({text[-4:] for text in texts}) <= len(texts) / 2
    texts = [text.rstrip("* ").removesuffix(".0") for text in texts]
    if len(texts) < 2 or not all(text.isdecimal() and len(text) < 10 for text in texts):
        return False
    numbers = np.array(list(map(int, texts)))
    steps = np.diff(numbers)
    low, high = numbers.min(), numbers.max()
    if low <= 1:
        steps[(steps == 1 - high) & (high in (12, 13, 52, 53))] = 1
        return len(numbers) >= least and bool((steps == 1).all())
    # A label that stands twice must not make the axis look like sales.
    if not steps.any() or max(np.mean(steps >= 0), np.mean(steps <= 0)) < 0.9:
        return False
    usual = float(np.median(np.abs(steps)))
    if low >= 1800 and high <= 2100:
        return usual <= 1 or (usual in (2, 5, 10) and np.mean(np.abs(steps) == usual) > 0.7)
    if low >= 1900_01 and high <= 2100_53:
        return usual in (1, 3) or len(numbers) == 2
    if low >= 1900_01_01 and high <= 2100_12_31:
        return all(parse_label(f"{t[:4]}-{t[4:6]}-{t[6:]}") and t[4:6] <= "12" for t in texts)
    sizes = np.abs(steps)
    dated = (sizes == 7).all() or np.isin(sizes, (28, 29, 30, 31, 90, 91, 92, 365, 366)).all()
    return len(numbers) >= 3 and low > 30_000 and high < 60_000 and bool(dated)


def is_total(name: str) -> bool:
    """Whether `name` is just a word for a total."""
    return bool(re.fullmatch(rf"(?i)(?:{TOTAL})\W*", name))
