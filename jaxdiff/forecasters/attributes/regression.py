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

Responses = Float[np.ndarray, "product response"]
Coefficients = Float[np.ndarray, "_ response"]


class Labels(NamedTuple):
    """An effect for each label. The code -1 has none."""

    codes: Int[np.ndarray, " product"]
    size: int

    def apply(self, effects: Coefficients) -> Responses:
        return np.vstack([effects, np.zeros(effects.shape[1])])[self.codes]

    def solve(
        self, residuals: Responses, weights: Responses, ratio: np.ndarray
    ) -> tuple[Coefficients, np.ndarray]:
        """The shrunk effects, and the degrees of freedom that they use."""
        width = weights.shape[1]
        cells = ((self.codes[:, None] + 1) * width + np.arange(width)).ravel()
        counts, sums = (
            np.bincount(cells, x.ravel(), (self.size + 1) * width).reshape(-1, width)[1:]
            for x in (weights, weights * residuals)
        )
        return sums / (counts + 1 / ratio), (counts / (counts + 1 / ratio)).sum(0)


class Basis(NamedTuple):
    """A weight for each of a few columns."""

    columns: Float[np.ndarray, "product column"]

    def apply(self, effects: Coefficients) -> Responses:
        return self.columns @ effects

    def solve(
        self, residuals: Responses, weights: Responses, ratio: np.ndarray
    ) -> tuple[Coefficients, np.ndarray]:
        x, size = self.columns, self.columns.shape[1]
        squares = weights.T @ (x[:, :, None] * x[:, None]).reshape(len(x), -1)
        inverse = np.linalg.inv(
            squares.reshape(-1, size, size) + np.eye(size) / ratio[:, None, None]
        )
        effects = np.einsum("rij,jr->ir", inverse, x.T @ (weights * residuals))
        return effects, size - np.trace(inverse, axis1=1, axis2=2) / ratio


Term = Labels | Basis


def backfit(
    terms: Sequence[Term], y: Responses, weights: Responses
) -> tuple[Float[np.ndarray, " response"], list[Coefficients]]:
    """The intercepts, and each term's coefficients. A weight of 0 leaves a value out."""
    count, intercept = weights.sum(0), np.zeros(y.shape[1])
    ratios = np.full((len(terms), y.shape[1]), _START)
    residuals, parts = y, [np.zeros_like(y) for _ in terms]
    effects, dof = [np.zeros((0, y.shape[1]))] * len(terms), np.zeros_like(ratios)
    for _ in range(_ROUNDS if terms else 1):
        step = (weights * residuals).sum(0) / np.maximum(count, 1e-9)
        intercept, residuals = intercept + step, residuals - step
        for i, term in enumerate(terms):
            effects[i], dof[i] = term.solve(residuals + parts[i], weights, ratios[i])
            part = term.apply(effects[i])
            residuals, parts[i] = residuals + parts[i] - part, part
        noise = (weights * residuals**2).sum(0) / np.maximum(count - 1 - dof.sum(0), 1) + 1e-6
        for i, each in enumerate(effects):
            ratios[i] = ((each**2).sum(0) / noise + _DOUBT * _START / 10) / (dof[i] + _DOUBT)
        ratios = np.clip(ratios, 1e-4, 1e3)
    return intercept, effects
