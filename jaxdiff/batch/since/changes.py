"""What the comparisons share: this run's tables, and the matching of its ids with earlier ones."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np
import pandas as pd

from jaxdiff.data.ids import id_hashes
from jaxdiff.data.look_alikes import folded_ids
from jaxdiff.options.types import Json

Pieces = Callable[[str], Iterable[pd.DataFrame]]
"""Gives the pieces of this run's table of that name, anew on each call."""
LISTED = 1000
"""The summary lists this many changes; the side table "moved" has them all."""


def no_changes() -> pd.DataFrame:
    return pd.DataFrame(columns=["unique_id", "what", "before", "after"], dtype="string")


def records(table: pd.DataFrame) -> list[Json]:
    """The first rows, for the summary."""
    listed = table.head(LISTED).astype(object)
    return listed.where(listed.notna(), None).to_dict("records")


def matched(
    ids: pd.Series, pieces: Iterable[pd.DataFrame]
) -> Iterator[tuple[pd.DataFrame, np.ndarray]]:
    """Pieces of `pieces`, each with its rows among `ids`, or -1 for a new series.

    Ids that are left over on both sides match if they look alike, and like no other.
    """
    known, left, unmatched = pd.Index(id_hashes(ids)), np.ones(len(ids), bool), []
    for piece in pieces:
        rows = known.get_indexer(id_hashes(piece["unique_id"]))
        left[rows[rows >= 0]] = False
        yield piece[rows >= 0], rows[rows >= 0]
        if (rows < 0).any():
            unmatched.append(piece[rows < 0])
    if unmatched:
        piece = pd.concat(unmatched, ignore_index=True)
        then = pd.Series(np.flatnonzero(left), id_hashes(folded_ids(ids[left])))
        now = pd.Index(id_hashes(folded_ids(piece["unique_id"])))
        rows = then[~then.index.duplicated(keep=False)].reindex(now, fill_value=-1).to_numpy()
        yield piece, np.where(now.duplicated(keep=False), -1, rows)
