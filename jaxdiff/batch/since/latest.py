"""The last period's sales against the interval that an earlier forecast gave them."""

import numpy as np
import pandas as pd

from jaxdiff.batch.since.changes import records
from jaxdiff.data.results import ResultTable, numbers, text_index
from jaxdiff.data.time.places import labels, places
from jaxdiff.options.types import Json

COLUMNS = ["y", "lo", "hi"]


def beside_intervals(
    latest: pd.DataFrame, earlier: ResultTable, ends: list[str], their_ids: pd.Index
) -> pd.DataFrame:
    """By id, each `y` of `latest` with the `ends` of its interval, where `earlier` has them.

    `their_ids` gives each row's id as the earlier table spells it.
    """
    when = places(latest["ds"])[0]
    intervals = np.full((len(latest), 2), np.nan)
    for piece in earlier.pieces(["unique_id", "ds", *ends]):
        at = their_ids.get_indexer(piece["unique_id"])
        found = places(piece["ds"])[0] == np.append(when, np.nan)[at]
        intervals[at[found]] = np.transpose([numbers(piece, name)[found] for name in ends])
    ids = text_index(latest["unique_id"])
    return pd.DataFrame(np.c_[latest["y"], intervals], ids, COLUMNS).dropna()


def surprises(table: pd.DataFrame, periods: pd.Series, level: str) -> Json:
    """For the summary: the sales outside their interval, the furthest first."""
    # A product that had stopped, and stays so, tells nothing.
    compared = table[table.any(axis=1)]
    miss = np.maximum(compared["lo"] - compared["y"], compared["y"] - compared["hi"])
    outside = compared.loc[miss[miss > 0].sort_values(ascending=False, kind="stable").index]
    names = labels(periods.drop_duplicates())
    return {
        "ds": names[0] if len(names) == 1 else None,
        "level": float(level),
        "compared": len(compared),
        "outside": len(outside),
        "products": records(outside.reset_index()),
    }
