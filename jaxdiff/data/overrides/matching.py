"""Which products each override applies to."""

import numpy as np
import pandas as pd

from jaxdiff.data.overrides.table import Overrides
from jaxdiff.data.products import label_text


def matches(overrides: Overrides, ids: pd.Index, attributes: pd.DataFrame) -> pd.DataFrame:
    """Each `row` with the position of each of its `series`, in the order of the rows.

    `attributes` holds the series' columns of `products`.
    """
    keys = overrides.keys
    labels = pd.DataFrame(
        {
            name: label_text(ids.to_series() if name == "unique_id" else attributes[name])
            for name in keys
        }
    )
    stated = keys != ""
    if overrides.numbered or ids.dtype.kind in "iuf":
        keys, labels = (x.assign(unique_id=x["unique_id"].str.lstrip("0")) for x in (keys, labels))
    pairs = [pd.DataFrame({"row": [], "series": []}, dtype=np.int64)]
    for used, rows in key_groups(stated):
        ours, theirs = (
            x[used].set_axis(range(len(used)), axis=1) for x in (keys.iloc[rows], labels)
        )
        ours, theirs = ours.assign(row=rows), theirs.assign(series=np.arange(len(ids)))
        pairs.append(ours.merge(theirs, "inner" if used else "cross")[["row", "series"]])
    return pd.concat(pairs).sort_values("row", kind="stable", ignore_index=True)


def key_groups(stated: pd.DataFrame) -> list[tuple[list[str], np.ndarray]]:
    """Each set of keys that some rows state, with their positions. The largest comes first."""
    patterns, group = np.unique(stated.to_numpy(bool), axis=0, return_inverse=True)
    groups = [
        (list(stated.columns[used]), np.flatnonzero(group == n)) for n, used in enumerate(patterns)
    ]
    return sorted(groups, key=lambda each: -len(each[0]))
