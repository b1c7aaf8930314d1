"""How one series' forecast errors hang together over the steps.

A step's normal score is the sum of a slow process that lasts through the path, and noise of its
own. The slow one is Markov, with the correlation (s/t)**decay between steps s and t: 0 is an error
of the level, and 0.5 a random walk.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from jaxtyping import Float
from scipy.special import expit

from jaxdiff.forecasters.draws import PATHS
from jaxdiff.forecasters.state import storable

COVARIATES = ("constant", "spread", "widening", "over_noise", "unsold", "zeros", "youth", "step")
_MOST_LASTING = 0.995
_PRIOR_SD = 1.0
_STEPS_AT_ONCE = 13

Covariates = Float[np.ndarray, "series step covariate"]
PerStep = Float[np.ndarray, "series step"]


@storable
class Copula(NamedTuple):
    """Log odds per unit of each covariate."""

    lasting: tuple[float, ...] = (0.0, 0.0, 2.0, 0.0, 1.5, 0.0, 0.0, 0.0)
    """Of the share of a score's variance that the slow process has."""
    decay: tuple[float, ...] = (-1.3, 0.0, 0.0, 0.0, -1.0, 0.0, 0.0, 0.0)

    def apply(self, covariates: Covariates, steps: np.ndarray) -> tuple[PerStep, PerStep]:
        """That share, and the log of the slow process' correlation with the step before."""
        gaps = np.diff(np.log(steps), prepend=np.log(steps[0]))
        return _MOST_LASTING * expit(covariates @ self.lasting), -gaps * expit(
            covariates @ self.decay
        )

    @classmethod
    def learn(
        cls, covariates: Covariates, steps: np.ndarray, scores: PerStep, worth: float
    ) -> "Copula":
        """By the likelihood of pairs of steps. The scores are worth so many independent ones."""
        from scipy.optimize import minimize  # Slow to import, and only learning needs it.

        early, late = np.triu_indices(len(steps), 1)
        known, scores = ~np.isnan(scores), np.nan_to_num(scores)
        weight = 1.0 * (known[:, early] & known[:, late])
        weight *= worth / max(weight.sum(), 1)
        squares = scores[:, early] ** 2 + scores[:, late] ** 2
        product, default = scores[:, early] * scores[:, late], np.ravel(cls())
        step, gaps = np.arange(len(steps)), np.diff(np.log(steps), prepend=np.log(steps[0]))
        ends = 1.0 * (step == early[:, None]) + (step == late[:, None])
        between = (step > early[:, None]) & (step <= late[:, None])

        def cost(terms: np.ndarray) -> tuple[float, np.ndarray]:
            lasting, decay = (expit(covariates @ x) for x in terms.reshape(2, -1))
            r = _MOST_LASTING * np.exp(np.log(lasting) @ ends.T / 2 - (gaps * decay) @ between.T)
            rest, misfit = 1 - r * r, squares - 2 * r * product
            value = (weight * (np.log(rest) + misfit / rest)).sum() / 2
            by_log_r = weight * r * (r * misfit / rest - r - product) / rest
            slopes = (
                by_log_r @ ends * (1 - lasting) / 2,
                -(by_log_r @ between) * gaps * decay * (1 - decay),
            )
            gradient = np.concatenate([np.tensordot(x, covariates, 2) for x in slopes])
            away = (terms - default) / _PRIOR_SD
            return value + away @ away / 2, gradient + away / _PRIOR_SD

        terms = minimize(
            cost, default, jac=True, method="L-BFGS-B", bounds=[(-8, 8)] * len(default)
        ).x
        return cls(*map(tuple, terms.round(3).reshape(2, -1).tolist()))


def joint_scores(
    lasting: PerStep, log_memory: PerStep, innovations: Float[np.ndarray, "#series step draw"]
) -> Float[np.ndarray, "series step draw"]:
    """Standard normals with the copula's correlations, from one independent normal a step.

    How BLAS rounds depends on the matrices' sizes. They are padded to one size, so that more steps
    or more draws leave the scores exactly as they were.
    """
    (count, h), draws = lasting.shape, innovations.shape[2]
    scores = np.empty((count, h, draws), "f4")
    padded = np.zeros((len(innovations), _STEPS_AT_ONCE, max(draws, PATHS)), "f4")
    state = None
    for steps, weights in _filter_weights(lasting, log_memory):
        used = steps.stop - steps.start
        padded[:, :used, :draws] = innovations[:, steps]
        block = weights[..., 1:] @ padded
        if state is not None:
            block += weights[..., :1] * state
        state, scores[:, steps] = block[:, :1], block[:, 1 : 1 + used, :draws]
    return scores


def _filter_weights(
    lasting: PerStep, log_memory: PerStep
) -> Iterator[tuple[slice, Float[np.ndarray, "series output input"]]]:
    """For each few steps, the matrix from (state, innovations) to (next state, scores).

    A Kalman filter's innovations are independent, so running the filter forward makes the scores.
    """
    (count, h), size = lasting.shape, 1 + _STEPS_AT_ONCE
    loading, memory, variance = np.sqrt(lasting), np.exp(log_memory), np.ones(count)
    for first in range(0, h, _STEPS_AT_ONCE):
        steps = slice(first, min(first + _STEPS_AT_ONCE, h))
        weights = np.zeros((count, size, size))
        state = weights[:, 0]
        state[:, 0] = 1
        for row, t in enumerate(range(first, steps.stop), 1):
            variance = memory[:, t] ** 2 * (variance - 1) + 1
            sd = np.sqrt(lasting[:, t] * (variance - 1) + 1)
            gain = loading[:, t] * variance / sd
            state *= memory[:, t, None]
            weights[:, row] = loading[:, t, None] * state
            weights[:, row, row], state[:, row] = sd, gain
            variance = variance - gain**2
        yield steps, weights.astype("f4")
