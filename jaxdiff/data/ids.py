"""Series ids as text, and a stable hash of that text."""

from collections.abc import Sequence
from functools import cached_property
from typing import TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

Ids: TypeAlias = pd.Index | pd.Series | pa.Array | pa.ChunkedArray | np.ndarray | Sequence[object]

_MASKS = np.array([2 ** (8 * size) - 1 for size in range(9)], np.uint64)


def id_text(ids: Ids) -> pa.LargeStringArray:
    """Each id as text: 7, 7.0 and "7" are all "7"."""
    try:
        array = ids if isinstance(ids, pa.Array | pa.ChunkedArray) else pa.array(ids)
        if pa.types.is_dictionary(array.type):
            array = array.cast(array.type.value_type)
        if pa.types.is_floating(array.type) or pa.types.is_temporal(array.type):
            # Arrow writes these in ways that depend on their width and unit.
            array = pa.array([_text(one) for one in array.to_pylist()], pa.large_string())
        array = array.cast(pa.large_string())
    except (pa.ArrowException, OverflowError):
        items = ids.to_pylist() if hasattr(ids, "to_pylist") else ids
        array = pa.array([_text(one) for one in items], pa.large_string())
    return array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array


def id_hashes(ids: Ids) -> np.ndarray:
    """A uint64 per id, from its text alone. Random draws and stored runs depend on its values.

    The state starts as the mixed length in bytes, and takes in the UTF-8 text in little-endian
    words of 8 bytes: state = mix(state xor word), with SplitMix64's step as `mix`.
    """
    text = id_text(ids)
    if not len(text):
        return np.empty(0, np.uint64)
    _, bounds, data = text.buffers()
    offsets = np.frombuffer(bounds, np.int64, len(text) + 1, 8 * text.offset)
    padded = np.zeros(offsets[-1] - offsets[0] + 8, np.uint8)
    padded[:-8] = np.frombuffer(data or b"", np.uint8)[offsets[0] : offsets[-1]]
    words = np.ndarray(len(padded) - 7, "<u8", padded, strides=(1,))
    starts, sizes = offsets[:-1] - offsets[0], np.diff(offsets)
    state = _mix(sizes.astype(np.uint64))
    live = np.arange(len(text))
    for at in range(0, int(sizes.max()), 8):
        live = live[sizes[live] > at]
        word = words[starts[live] + at] & _MASKS[np.minimum(sizes[live] - at, 8)]
        state[live] = _mix(state[live] ^ word)
    return state


class IdFinder:
    """Finds ids among some that are indexed once. Where either side came as numbers, 7 is 007."""

    def __init__(self, ids: pd.Index) -> None:
        self.hashes, self._ids = id_hashes(ids), ids
        self._exact = _first_places(self.hashes)

    def find(self, named: pd.Index) -> np.ndarray:
        """The position of each, or -1."""
        places = self._look_up(self._exact, id_hashes(named))
        if (places < 0).any() and (_numbered(named) or _numbered(self._ids)):
            places = np.where(places < 0, self._look_up(self._bare, bare_hashes(named)), places)
        return places

    @cached_property
    def _bare(self) -> pd.Series:
        return _first_places(bare_hashes(self._ids))

    @staticmethod
    def _look_up(places: pd.Series, hashes: np.ndarray) -> np.ndarray:
        return np.append(places.to_numpy(), -1)[places.index.get_indexer(hashes)]


def bare_hashes(ids: Ids) -> np.ndarray:
    """Of the ids without their leading zeros."""
    return id_hashes(pc.utf8_ltrim(id_text(ids), "0"))


def positions_of(hashes: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """The position of each of `wanted` in `hashes`, or -1."""
    return pc.index_in(wanted, pa.array(hashes)).fill_null(-1).to_numpy().astype(np.int64)


def show_ids(ids: pd.Index, most: int = 3) -> str:
    """A few ids, for a message."""
    shown = ", ".join(repr(one) for one in id_text(ids[:most]).to_pylist())
    return shown + (", ..." if len(ids) > most else "")


def _first_places(hashes: np.ndarray) -> pd.Series:
    places = pd.Series(np.arange(len(hashes)), hashes)
    return places if places.index.is_unique else places[~places.index.duplicated()]


def _numbered(ids: pd.Index) -> bool:
    values = ids.categories if isinstance(ids, pd.CategoricalIndex) else ids
    return values.inferred_type in ("integer", "floating", "mixed-integer-float")


def _text(one: object) -> str:
    return str(int(one)) if isinstance(one, float) and one.is_integer() else str(one)


def _mix(state: np.ndarray) -> np.ndarray:
    state = state + np.uint64(0x9E3779B97F4A7C15)
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))
