"""Series that are the sum of their neighbours, though nothing calls them a total."""

import numpy as np

_LEAST_LEVELS = 3
"""A sum is told from a coincidence by holding over this many different values."""
_ROUNDING = 0.005
_MOST_CELLS = 5_000_000
_MOST_DEPTH = 4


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


def _headings(values: np.ndarray, tolerance: float) -> np.ndarray:
    """Rows that head a group. One that equals the next row counts where others head several."""
    headings = np.zeros(len(values), bool)
    for _ in range(_MOST_DEPTH):
        left = np.flatnonzero(~headings)
        counts = _sums_of_next(values[left], tolerance)
        # Of two equal rows, only a heading is outside the group before.
        reach = np.maximum.accumulate(np.where(counts > 1, np.arange(len(left)) + counts, -1))
        new = (counts > 1) | ((counts == 1) & (np.arange(len(left)) > reach))
        if not new.any() or not (headings.any() or (counts > 1).any()):
            break
        headings[left[new]] = True
    return headings


def find_subtotals(values: np.ndarray, exact: bool) -> np.ndarray:
    """Which rows of a (series, period) matrix are the sum of those just below, or just above.

    Unless `exact`, a sum may be off by the rounding of its terms.
    """
    if len(values) < 3 or values.size > _MOST_CELLS:
        return np.zeros(len(values), bool)
    values, tolerance = np.nan_to_num(values), 1e-9 if exact else _ROUNDING
    above, below = _headings(values, tolerance), _headings(values[::-1], tolerance)[::-1]
    return above if above.sum() >= below.sum() else below
