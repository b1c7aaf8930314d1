"""The scores of groups of rows, pooled over partitions that share no series."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from jaxtyping import Float

from jaxdiff.verbs.score.losses import Moments


@dataclass(frozen=True)
class GroupScores:
    keys: pd.DataFrame
    """A row for each group."""
    moments: Float[np.ndarray, "metric 3 group"]


def group_rows(keys: pd.DataFrame) -> tuple[np.ndarray, pd.DataFrame]:
    """Each row's group, and the groups' keys in order. With no column there is one group."""
    group = np.zeros(len(keys), np.int64)
    if len(keys.columns):
        group = keys.groupby(list(keys.columns), observed=True).ngroup().to_numpy(np.int64)
    return group, keys.take(np.unique(group, return_index=True)[1])


def pool(parts: list[GroupScores]) -> GroupScores:
    """The squares about the pooled mean are those within the parts, and those between them."""
    group, keys = group_rows(pd.concat([part.keys for part in parts], ignore_index=True))
    pooled = np.empty((*parts[0].moments.shape[:2], len(keys)))
    for metric in range(len(pooled)):
        each = Moments(*np.concatenate([part.moments[metric] for part in parts], axis=1))
        series, total = np.bincount(group, each.series), np.bincount(group, each.total)
        between = each.series * (each.total / each.series - (total / series)[group]) ** 2
        squares = np.bincount(group, each.squares + np.where(each.series > 0, between, 0))
        pooled[metric] = series, total, squares
    return GroupScores(keys, pooled)
