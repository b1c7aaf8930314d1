"""Series that are the sum of their neighbours, though nothing calls them a total."""

from typing import NamedTuple

import numpy as np

_LEAST_LEVELS = 3
"""A sum is told from a coincidence by holding over this many different values."""
_ROUNDING = 0.005
_MOST_CELLS = 5_000_000
_MOST_DEPTH = 4
_RULED_OUT, _UNLIKELY = np.log(1e-4), np.log(1e-2)
"""The log of the chance that independent sales add up so, somewhere in the table."""


class Subtotals(NamedTuple):
    """Masks over the rows of a table."""

    certain: np.ndarray
    """Their groups make up most of the table, and chance cannot explain them."""
    likely: np.ndarray
    """Those, or else the rows that chance is unlikely to explain."""


def _sums_of_next(values: np.ndarray, tolerance: float) -> np.ndarray:
    """For each row, how many of the rows that follow add up to it; 0 where none do."""
    running = np.vstack([np.zeros(values.shape[1]), np.cumsum(values, axis=0)])
    sizes = np.maximum.accumulate(running.sum(axis=1))
    rows = np.arange(len(values))
    wanted = sizes[rows + 1] + values.sum(axis=1) * (1 - tolerance)
    ends = np.clip(np.searchsorted(sizes, wanted), rows + 1, len(values))
    errors = np.abs(running[ends] - running[rows + 1] - values)
    equal = (errors <= tolerance * np.abs(values).max(axis=1, keepdims=True)).all(axis=1)
    levels = (np.diff(np.sort(np.abs(values), axis=1), prepend=0) > 0).sum(axis=1)
    # Rows that are multiples of one curve add up to one another by chance.
    first = values[np.minimum(rows + 1, len(values) - 1)]
    shares = [
        each / np.maximum(each.sum(axis=1, keepdims=True), 1e-300) for each in (first, values)
    ]
    alike = np.isclose(shares[0], shares[1], rtol=4 * tolerance, atol=0).all(axis=1) & first.any(
        axis=1
    )
    counts = ends - rows - 1
    return np.where(equal & (levels >= _LEAST_LEVELS) & (~alike | (counts == 1)), counts, 0)


def _headings(values: np.ndarray, tolerance: float) -> tuple[np.ndarray, np.ndarray]:
    """The size of the group that each row heads, or 0; and which rows lie in a group.

    A row that equals the next heads it where others head several.
    """
    sizes, members = np.zeros(len(values), int), np.zeros(len(values), bool)
    for _ in range(_MOST_DEPTH):
        left = np.flatnonzero(sizes == 0)
        counts = np.where(members[left], 0, _sums_of_next(values[left], tolerance))
        rows = np.arange(len(left))
        # A term of a sum is a product, or the sum would count its sales twice.
        reach = np.maximum.accumulate(np.where(counts > 1, rows + counts, -1))
        counts[1:][rows[1:] <= reach[:-1]] = 0
        if not counts.any() or not (sizes.any() or (counts > 1).any()):
            break
        sizes[left] = counts
        reach = np.maximum.accumulate(np.where(counts > 0, rows + counts, -1))
        members[left[(rows <= reach) & (counts == 0)]] = True
    return sizes, members


def _unit(values: np.ndarray) -> float:
    """What the sales are counted in: the size of a pack, or else the smallest step among them."""
    steps = np.diff(np.unique(np.append(values, 0)))
    if (steps % 1 == 0).all() and steps.max() < 2**53:
        return float(np.gcd.reduce(steps.astype(np.int64)))
    return float(steps[steps >= 1e-9 * steps.max()].min())


def _log_chances(sums: np.ndarray, values: np.ndarray, tolerance: float) -> np.ndarray:
    """For each of `sums`, the log of the chance that other sales of its size match it throughout.

    Sales are taken for Poisson counts in the unit of `values`. Real sales vary more,
    and so match less often.
    """
    sums, unit = np.abs(sums), _unit(values)
    window = np.maximum(unit, 2 * tolerance * sums.max(axis=1, keepdims=True))
    spread = np.sqrt(4 * np.pi * sums * unit)
    return np.log(window / np.maximum(spread, window)).sum(axis=1)


def _above_their_groups(values: np.ndarray, tolerance: float) -> Subtotals:
    sizes, members = _headings(values, tolerance)
    headings, sums, likely = sizes > 0, sizes > 1, np.zeros(len(values), bool)
    if not sums.any():
        return Subtotals(likely, likely)
    # Any row might have matched, upwards or downwards.
    chances = _log_chances(values[sums], values, tolerance) + np.log(2 * np.e * len(values))
    if (headings | members).mean() > 0.5 and (chances - np.log(len(chances))).sum() < _RULED_OUT:
        return Subtotals(headings, headings)
    likely[sums] = chances < _UNLIKELY
    return Subtotals(np.zeros_like(likely), likely)


def find_subtotals(values: np.ndarray, exact: bool) -> Subtotals:
    """Which rows of a (series, period) matrix are the sum of those just below, or just above.

    Unless `exact`, a sum may be off by the rounding of its terms.
    """
    if len(values) < 3 or values.size > _MOST_CELLS:
        return Subtotals(*np.zeros((2, len(values)), bool))
    values, tolerance = np.nan_to_num(values), 1e-9 if exact else _ROUNDING
    above = _above_their_groups(values, tolerance)
    below = Subtotals(*(rows[::-1] for rows in _above_their_groups(values[::-1], tolerance)))
    return max(above, below, key=lambda found: (found.certain.sum(), found.likely.sum()))
