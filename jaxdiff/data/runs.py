"""Find runs of equal ids, and even steps, at the speed of memory."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

_BLOCK = 1 << 16
"""Rows compared at once: their temporaries stay in cache."""
_THREADED = 1 << 19


def run_starts(ids: pd.Series) -> np.ndarray | None:
    """The rows whose id differs from the one before, and row 0. None if that is not cheap."""
    if isinstance(ids.dtype, pd.CategoricalDtype):
        return _starts(ids.cat.codes.to_numpy())
    if isinstance(ids.array, pd.arrays.ArrowExtensionArray):
        column = pa.chunked_array(ids.array.__arrow_array__())
        if column.null_count or column.type not in (pa.string(), pa.large_string()):
            return None
        return _text_starts([chunk for chunk in column.chunks if len(chunk)])
    try:
        return _starts(ids.to_numpy())
    except TypeError:
        return None


def even_step(stamps: np.ndarray, starts: np.ndarray) -> int | None:
    """The positive step that `stamps` take throughout every run, if there is one."""
    longer = np.flatnonzero(np.diff(starts, append=len(stamps)) > 1)
    if not len(longer):
        return 1
    at = starts[longer[0]]
    step = int(stamps[at + 1] - stamps[at])
    if step <= 0:
        return None

    def count(low: int, high: int) -> np.ndarray:
        uneven = stamps[low + 1 : high + 1] - stamps[low:high] != step
        return np.array([np.count_nonzero(uneven)])

    between = np.count_nonzero(stamps[starts[1:]] - stamps[starts[1:] - 1] != step)
    return step if _by_block(count, len(stamps) - 1).sum() == between else None


def _starts(keys: np.ndarray) -> np.ndarray:
    return np.append(0, np.flatnonzero(keys[1:] != keys[:-1]) + 1)


def _text_starts(chunks: list[pa.Array]) -> np.ndarray:
    pieces, done = [], 0
    for number, chunk in enumerate(chunks):
        if not number or chunk[0] != chunks[number - 1][-1]:
            pieces.append(np.array([done]))
        pieces.append(_text_changes(chunk) + (done + 1))
        done += len(chunk)
    return np.concatenate(pieces)


def _text_changes(text: pa.Array) -> np.ndarray:
    """The positions i at which text[i + 1] is not text[i]."""
    _, bounds, data = text.buffers()
    kind = np.dtype(np.int32 if text.type == pa.string() else np.int64)
    offsets = np.frombuffer(bounds, kind, len(text) + 1, kind.itemsize * text.offset)

    def changes(low: int, high: int) -> np.ndarray:
        size, start = high - low, int(offsets[low])
        width = int(offsets[low + 1]) - start
        if not 0 < width <= 32 or (np.diff(offsets[low : high + 2]) != width).any():
            differs = pc.not_equal(text.slice(low + 1, size), text.slice(low, size))
            return np.flatnonzero(differs.to_numpy(zero_copy_only=False)) + low
        # Ids of one width are compared as overlapping machine words.
        word = min(8, 1 << (width.bit_length() - 1))
        differs = np.zeros(size, bool)
        for at in {*range(0, width - word, word), width - word}:
            words = np.ndarray(size + 1, f"u{word}", data, start + at, (width,)).copy()
            differs |= words[1:] != words[:-1]
        return np.flatnonzero(differs) + low

    return _by_block(changes, len(text) - 1)


def _by_block(work: Callable[[int, int], np.ndarray], count: int) -> np.ndarray:
    def part(lows: np.ndarray) -> list[np.ndarray]:
        return [work(low, min(low + _BLOCK, count)) for low in lows.tolist()]

    lows = np.arange(0, count, _BLOCK)
    if count < _THREADED:
        return np.concatenate([np.empty(0, np.int64), *part(lows)])
    first, second = np.array_split(lows, 2)
    with ThreadPoolExecutor(1) as pool:
        other = pool.submit(part, second)
        return np.concatenate([*part(first), *other.result()])
