"""An additive model with random effects, fitted to many targets at once by backfitting.

Each term's variance is estimated from the data (MacKay 1992), so one that explains nothing
shrinks to nothing.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

_ROUNDS = 25
_START, _DOUBT = 0.3, 0.5
"""A term's variance over the noise's at first, and the degrees of freedom that this is worth."""
_FLATNESS = 4.0
"""Shrinks the slope of the labels' effects in the log of their counts."""

Responses = Float[np.ndarray, "product response"]
Coefficients = Float[np.ndarray, "_ response"]


class Solution(NamedTuple):
    effects: Coefficients
    dof: Float[np.ndarray, " response"]
    squares: Float[np.ndarray, " response"]
    """Of the part of the effects that is random."""


class Labels(NamedTuple):
    """An effect for each label, around a line in how common it is. The code -1 has none."""

    codes: Int[np.ndarray, " product"]
    size: int

    def apply(self, effects: Coefficients) -> Responses:
        return np.vstack([effects, np.zeros(effects.shape[1])])[self.codes]

    def solve(self, residuals: Responses, weights: Responses, ratio: np.ndarray) -> Solution:
        width = weights.shape[1]
        cells = ((self.codes[:, None] + 1) * width + np.arange(width)).ravel()
        counts, sums = (
            np.bincount(cells, x.ravel(), (self.size + 1) * width).reshape(-1, width)[1:]
            for x in (weights, weights * residuals)
        )
        means, trust = sums / np.maximum(counts, 1e-9), counts / (counts + 1 / ratio)
        common, means = (x - _mean(x, trust) for x in (self._log_counts()[:, None], means))
        line = common * (trust * common * means).sum(0) / ((trust * common**2).sum(0) + _FLATNESS)
        own = trust * (means - line)
        effects = line + own
        return Solution(effects - _mean(effects, counts), trust.sum(0), (own**2).sum(0))

    def _log_counts(self) -> Float[np.ndarray, " label"]:
        """The more labels occur once, the likelier an unseen one is such a label too.

        Where none does, it is taken to be as common as the average label.
        """
        counts = np.bincount(self.codes + 1, minlength=self.size + 1)[1:]
        logs, once = np.log(np.maximum(counts, 1)), np.count_nonzero(counts == 1)
        average = logs.sum() / max(np.count_nonzero(counts), 1)
        return np.where(counts > 0, logs, average / (1 + once))


class Basis(NamedTuple):
    """A weight for each of a few columns."""

    columns: Float[np.ndarray, "product column"]

    def apply(self, effects: Coefficients) -> Responses:
        return self.columns @ effects

    def solve(self, residuals: Responses, weights: Responses, ratio: np.ndarray) -> Solution:
        x, size = self.columns, self.columns.shape[1]
        squares = weights.T @ (x[:, :, None] * x[:, None]).reshape(len(x), -1)
        inverse = np.linalg.inv(
            squares.reshape(-1, size, size) + np.eye(size) / ratio[:, None, None]
        )
        effects = np.einsum("rij,jr->ir", inverse, x.T @ (weights * residuals))
        dof = size - np.trace(inverse, axis1=1, axis2=2) / ratio
        return Solution(effects, dof, (effects**2).sum(0))


Term = Labels | Basis


def backfit(
    terms: Sequence[Term], y: Responses, weights: Responses
) -> tuple[Float[np.ndarray, " response"], list[Coefficients]]:
    """The intercepts, and each term's coefficients. A weight of 0 leaves a value out."""
    count, intercept = weights.sum(0), np.zeros(y.shape[1])
    ratios = np.full((len(terms), y.shape[1]), _START)
    residuals, parts = y, [np.zeros_like(y) for _ in terms]
    effects, (dof, squares) = [np.zeros((0, y.shape[1]))] * len(terms), np.zeros((2, *ratios.shape))
    for _ in range(_ROUNDS if terms else 1):
        step = (weights * residuals).sum(0) / np.maximum(count, 1e-9)
        intercept, residuals = intercept + step, residuals - step
        for i, term in enumerate(terms):
            effects[i], dof[i], squares[i] = term.solve(residuals + parts[i], weights, ratios[i])
            part = term.apply(effects[i])
            residuals, parts[i] = residuals + parts[i] - part, part
        noise = (weights * residuals**2).sum(0) / np.maximum(count - 1 - dof.sum(0), 1) + 1e-6
        ratios = np.clip((squares / noise + _DOUBT * _START / 10) / (dof + _DOUBT), 1e-4, 1e3)
    return intercept, effects


def _mean(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return (weights * values).sum(0) / np.maximum(weights.sum(0), 1e-9)
