"""A column of `products` as a term of the regression."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from jaxtyping import Float, Int

from jaxdiff.forecasters.attributes.regression import Basis, Labels
from jaxdiff.forecasters.series import SeriesBatch
from jaxdiff.options.types import Json

_BENDS = (0, 0.03, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.88, 0.94, 0.98, 1)
"""The quantiles of a number at which its effect may change slope."""
_LINE_WEIGHT = 3.0
"""A straight line is believed more readily than a bend."""
_MARGIN = 0.5
"""A number counts as no further than this many standard deviations outside those seen."""


class LabelCoding(NamedTuple):
    name: str
    labels: tuple[str, ...]

    def term(self, series: SeriesBatch) -> Labels:
        """One more code stands for all labels that were never seen, in any case or spacing.

        An empty cell has no effect.
        """
        labels = series.labels(self.name)
        codes = label_positions(self.labels, labels)
        return Labels(
            np.where((codes < 0) & (labels != ""), len(self.labels), codes), len(self.labels) + 1
        )

    def values(self, series: SeriesBatch) -> Float[np.ndarray, " series"]:
        codes = self.term(series).codes
        return np.where(codes >= 0, codes, np.nan)

    def distance(self, one: np.ndarray, other: np.ndarray) -> np.ndarray:
        return 1.0 * (one != other)


class NumberCoding(NamedTuple):
    name: str
    in_logs: bool
    centre: float
    spread: float
    bounds: tuple[float, float]
    bends: tuple[float, ...]
    means: tuple[float, ...]
    """Of the columns, so that an empty cell stands for the average product."""

    @classmethod
    def of(cls, name: str, numbers: np.ndarray) -> "NumberCoding":
        in_logs = bool(numbers.min() > 0)
        numbers = np.log(numbers) if in_logs else numbers
        centre, spread = float(numbers.mean()), float(numbers.std()) or 1.0
        scores = (numbers - centre) / spread
        bounds = float(scores.min() - _MARGIN), float(scores.max() + _MARGIN)
        bends = np.unique(np.quantile(scores, _BENDS))
        means = _columns(scores, bends).mean(0)
        return cls(
            name, in_logs, centre, spread, bounds, tuple(bends.tolist()), tuple(means.tolist())
        )

    def values(self, series: SeriesBatch) -> Float[np.ndarray, " series"]:
        """Standard scores, NaN where the cell is empty, or 0 or less where all were above."""
        numbers = series.attribute(self.name)
        numbers = np.log(np.where(numbers > 0, numbers, np.nan)) if self.in_logs else numbers
        return np.clip((numbers - self.centre) / self.spread, *self.bounds)

    def ranks(self, series: SeriesBatch) -> Float[np.ndarray, " series"]:
        """From -2 to 2 by the place among the earlier products, and 0 where the cell is empty."""
        places = np.linspace(-2, 2, len(self.bends))
        return np.nan_to_num(np.interp(self.values(series), self.bends, places))

    def term(self, series: SeriesBatch) -> Basis:
        return Basis(
            np.nan_to_num(_columns(self.values(series), np.array(self.bends)) - self.means)
        )

    def distance(self, one: np.ndarray, other: np.ndarray) -> np.ndarray:
        return np.nan_to_num(np.minimum(abs(one - other) / 2, 1.5), nan=1)


Coding = LabelCoding | NumberCoding


def coding_of(name: str, history: SeriesBatch) -> Coding | None:
    """None where the history has no value. A `group` is a label even if it is a number."""
    if name not in history.panel.attributes:
        return None
    if name != "group" and history.panel.attributes[name].dtype.kind in "iuf":
        numbers = history.attribute(name)
        numbers = numbers[np.isfinite(numbers)]
        return NumberCoding.of(name, numbers) if len(numbers) else None
    labels = tuple(label for label in np.unique(history.labels(name)).tolist() if label)
    return LabelCoding(name, labels) if labels else None


def coding_to_json(coding: Coding) -> Json:
    return {key: list(x) if isinstance(x, tuple) else x for key, x in coding._asdict().items()}


def coding_from_json(saved: Json) -> Coding:
    fields = {key: tuple(x) if isinstance(x, list) else x for key, x in saved.items()}
    return (LabelCoding if "labels" in saved else NumberCoding)(**fields)  # type: ignore[arg-type]


def label_positions(known: Sequence[str], labels: np.ndarray) -> Int[np.ndarray, " label"]:
    """Of each label among the `known`, if need be in another case or spacing; or -1."""
    places = {label.strip().lower(): place for place, label in enumerate(known)}
    exact, (codes, distinct) = {x: place for place, x in enumerate(known)}, pd.factorize(labels)
    found = [exact.get(x, places.get(x.strip().lower(), -1)) for x in distinct.tolist()]
    return np.array(found, int)[codes]


def _columns(scores: np.ndarray, bends: np.ndarray) -> Float[np.ndarray, "product column"]:
    """A line in the number, one in its rank, and a step of its own between each two bends."""
    steps = np.clip((scores[:, None] - bends[:-1]) / np.diff(bends), 0, 1)
    return np.column_stack([_LINE_WEIGHT * scores, steps.sum(1), steps])
