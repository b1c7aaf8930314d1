"""The columns of labels by which products may share their effects."""

import numpy as np
import pandas as pd
from jaxtyping import Int

from jaxdiff.forecasters.attributes.coding import label_positions
from jaxdiff.forecasters.preparation import Preparation
from jaxdiff.forecasters.series import SeriesBatch

MAX_LABELS = 200
"""Of a column, the commonest. Products with another share only what all products do."""


def families_of(history: SeriesBatch, preparation: Preparation) -> dict[str, tuple[str, ...]]:
    """For each column that divides the products, the labels that several have, commonest first."""
    attributes, families = history.panel.attributes, {}
    for column in dict.fromkeys((*preparation.attributes, "group")):
        if column not in attributes:
            continue
        if column != "group" and attributes[column].dtype.kind in "iuf":
            continue
        codes, labels = _labels(history, column)
        counts = np.bincount(codes[codes >= 0], minlength=len(labels))
        common = sorted(zip(-counts, labels, strict=True))[:MAX_LABELS]
        if shared := tuple(label for count, label in common if 1 < -count < len(history)):
            families[column] = shared
    return families


def label_codes(
    series: SeriesBatch, column: str, labels: tuple[str, ...]
) -> Int[np.ndarray, " series"]:
    """The position of each series' label among these, or -1."""
    if column not in series.panel.attributes:
        return np.full(len(series), -1)
    codes, own = _labels(series, column)
    return np.append(label_positions(labels, np.array(own, object)), -1)[codes]


def _labels(series: SeriesBatch, column: str) -> tuple[np.ndarray, list[str]]:
    codes, values = pd.factorize(series.panel.attributes[column].take(series.index))
    return codes, [f"{value:.15g}" if isinstance(value, float) else str(value) for value in values]
