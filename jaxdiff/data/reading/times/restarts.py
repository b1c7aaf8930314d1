"""Period numbers that start again each year: 11, 12, 1, 2."""

import numpy as np
import pandas as pd

from jaxdiff.data.reading.cells import Remarks, Where
from jaxdiff.errors import InputError

_LAST_NUMBERS = (4, 7, 12, 13, 52, 53, 365, 366)


def _restarts(numbers: np.ndarray, same: np.ndarray) -> np.ndarray | None:
    """Where the numbers fall from the end of a year to its start, if they fall nowhere else."""
    steps, top = np.diff(numbers), numbers.max()
    falls = same & (steps < 0)
    margin = top // 6
    at_the_end = (numbers[:-1] >= top - margin) & (numbers[1:] <= 1 + margin)
    if not falls.any() or (falls & ~at_the_end).any() or not (same & (steps > 0)).any():
        return None
    return np.append(False, falls)


def _runs_on(numbers: np.ndarray, series: np.ndarray) -> bool:
    """Whether a fall lies among regular steps, and is one itself or averts a repeated period."""
    new = np.append(True, (np.diff(numbers) != 0) | (np.diff(series) != 0))
    numbers, series, top = numbers[new], series[new], numbers.max()
    steps, same = np.diff(numbers), np.diff(series) == 0
    usual = np.bincount(steps[same & (steps > 0)]).argmax()
    regular = np.pad(~same | (steps == usual), 1, constant_values=True)
    falls = same & (steps < 0) & regular[:-2] & regular[2:]
    lengths = [top, top - 1] if top in (53, 366) else [top]
    repeats = not pd.Index(series * (top + 1) + numbers).is_unique
    return bool((falls & (repeats | np.isin(usual - steps, lengths))).any())


def _sorted_as_text(numbers: np.ndarray, same: np.ndarray) -> bool:
    """Whether each series runs 1, 10, 11, 12, 2, 3."""
    places = np.argsort(np.argsort(np.arange(numbers.max() + 1).astype(str)))
    return bool((np.diff(places[numbers])[same] >= 0).all())


def numbered_on(
    times: pd.Series, ids: pd.Series | None, where: Where, from_file: bool, remarks: Remarks
) -> pd.Series:
    """`times`, counted on where the rows run over a year's end. Others are returned as they are.

    Only a file's rows can be trusted to be in order, so a frame with such numbers is refused.
    """
    if times.dtype.kind not in "iu" or times.hasnans or len(times) < 3:
        return times
    numbers = times.to_numpy(np.int64)
    if numbers.max() not in _LAST_NUMBERS or numbers.min() < 1:
        return times
    series = np.zeros(len(times), np.intp) if ids is None else pd.factorize(ids)[0]
    order = np.argsort(series, kind="stable")
    same = np.diff(series[order]) == 0
    restarts = _restarts(numbers[order], same)
    if restarts is None or _sorted_as_text(numbers[order], same):
        return times
    row = int(order[restarts.argmax()])
    if not _runs_on(numbers[order], series[order]):
        remarks.warnings.append(
            f"The period numbers fall to {numbers[row]} in {where(row)}, and were taken as they "
            "stand: add a column of years if a new year starts there."
        )
        return times
    fact = f"The period numbers start again at {numbers[row]} in {where(row)}"
    heads = np.flatnonzero(np.append(True, ~same))
    tails, sizes = np.append(heads[1:], len(order)) - 1, np.diff(heads, append=len(order))
    count = np.cumsum(restarts)
    years = np.empty_like(numbers)
    if np.ptp(numbers[order[tails]]) == 0:
        years[order] = count - np.repeat(count[tails], sizes)
    elif np.ptp(numbers[order[heads]]) == 0:
        years[order] = count - np.repeat(count[heads], sizes)
    else:
        from_file = False
    if not from_file:
        raise InputError(
            f"{fact}: add a column of years, sort the rows if they are of one year, or give "
            "in_order=True to number each series' rows in order."
        )
    years -= years.min()
    lengths = np.full(years.max() + 1, 52 if numbers.max() == 53 else numbers.max())
    np.maximum.at(lengths, years, numbers)
    remarks.warnings.append(
        f"{fact}, so they were counted on from {lengths[0] + 1}: add a column of years to get "
        "dates, or sort the rows if they are of one year."
    )
    return pd.Series(numbers + (np.cumsum(lengths) - lengths)[years], index=times.index)
