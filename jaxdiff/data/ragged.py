"""Index arithmetic for series held as flat values and offsets."""

import numpy as np


def offsets_of(lengths: np.ndarray) -> np.ndarray:
    offsets = np.zeros(len(lengths) + 1, np.int64)
    np.cumsum(lengths, out=offsets[1:])
    return offsets


def ranges(starts: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """`arange(start, start + length)` for each pair, end to end."""
    offsets = offsets_of(lengths)
    flat = np.repeat(starts - offsets[:-1], lengths)
    flat += np.arange(offsets[-1])
    return flat


def owners(offsets: np.ndarray) -> np.ndarray:
    """The series that each flat position belongs to."""
    return np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))


def first_true(mask: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """The flat position of each series' first True, or the end of the series if it has none."""
    marked = np.append(np.flatnonzero(mask), len(mask))
    return np.minimum(marked[np.searchsorted(marked, offsets[:-1])], offsets[1:])
