"""Each product's regression of log sales, against a level that wanders.

With z the log sales and x the regressors, z[t] = level[t] + x[t] b + noise. Taking an
exponentially smoothed mean of the earlier periods from both z and x removes the level, and leaves
an ordinary regression with nearly independent errors. Arrays have time first.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float

TAIL_DOF = 4
"""Errors are weighed as if they came from a t distribution with so many degrees of freedom."""
NOISE_COUNT = 4
"""The portfolio's noise counts as so many periods of a product's own."""
MIN_NOISE = 1e-4
SELLING_SMOOTHING = 0.1
MIN_SELLING = 0.05
"""A product that has lately sold in a smaller share of its periods shows no effects."""


class Evidence(NamedTuple):
    """The likelihood of the coefficients b is exp(b'shift - b'precision b / 2)."""

    precision: Float[np.ndarray, "series column column"]
    shift: Float[np.ndarray, "series column"]
    noise: Float[np.ndarray, " series"]
    periods: Float[np.ndarray, " series"]
    """How many it rests on."""


class Posterior(NamedTuple):
    mean: Float[np.ndarray, "series column"]
    covariance: Float[np.ndarray, "series column column"]


def running_sums(values: np.ndarray, smoothing: float) -> np.ndarray:
    """Of the periods up to each, with the older ones discounted. In place."""
    for period in range(1, len(values)):
        values[period] += (1 - smoothing) * values[period - 1]
    return values


def log_sales(
    sales: Float[np.ndarray, "period series"],
) -> tuple[Float[np.ndarray, "period series"], Float[np.ndarray, "period series"]]:
    """The logs, NaN where they say nothing, and the share of a lift that shows in them.

    No sale counts as half the product's smallest. The logs of a slow mover then follow its rate
    only in part: about by the share of periods in which it sells.
    """
    sold, seen = sales > 0, sales >= 0
    least = np.where(sold, sales, np.inf).min(0, initial=np.inf)
    logs = np.log(np.where(seen & (least < np.inf), np.maximum(sales, least / 2), np.nan))
    response = np.ones(sales.shape)
    if (sold != seen).any():
        n_sold, n_seen = (running_sums(x.astype(float), SELLING_SMOOTHING) for x in (sold, seen))
        np.divide(n_sold[:-1], n_seen[:-1], out=response[1:], where=n_seen[:-1] > 0)
        logs[response < MIN_SELLING] = np.nan
    return logs, response


def innovations(
    values: Float[np.ndarray, "period series column"],
    seen: Bool[np.ndarray, "period series"],
    smoothing: float,
) -> Float[np.ndarray, "period series"]:
    """Takes the smoothed earlier values from each, in place. Returns the periods' weights.

    The values must be finite. A weight is 0 where nothing is seen or nothing was seen before.
    """
    counts = running_sums(seen.astype(float), smoothing)
    gains = seen / np.maximum(counts, 1)
    level = np.zeros(values.shape[1:])
    for now, gain in zip(values, gains[..., None], strict=True):
        now -= level
        level += gain * now
    weights = np.zeros(seen.shape)
    weights[1:] = seen[1:] * counts[:-1] / (counts[:-1] + 1) * (1 + smoothing)
    return weights


def weigh_evidence(
    values: Float[np.ndarray, "period series both"],
    weights: Float[np.ndarray, "period series"],
    response: Float[np.ndarray, "period series"],
    mean: Float[np.ndarray, "series column"],
    precision: Float[np.ndarray, "column column"],
    noise: float,
) -> Evidence:
    """From the innovations of the regressors and, last, of the log sales.

    A first fit under the prior finds each product's noise and its outlying periods. A slow
    mover's rare sale is no outlier, so they are weighed down only as far as `response` goes.
    """
    by_series, weights = values.transpose(1, 0, 2), weights.T
    count = weights.sum(1)

    def squared_errors(coefficients: np.ndarray) -> np.ndarray:
        contrast = np.column_stack([-coefficients, np.ones(len(coefficients))])
        return (by_series @ contrast[..., None])[..., 0] ** 2

    def evidence_of(weights: np.ndarray, squares: np.ndarray, dof: np.ndarray) -> Evidence:
        own = ((weights * squares).sum(1) + NOISE_COUNT * noise) / (dof + NOISE_COUNT)
        own = np.maximum(own, MIN_NOISE)
        gram = (by_series * (weights / own[:, None])[..., None]).transpose(0, 2, 1) @ by_series
        return Evidence(gram[:, :-1, :-1], gram[:, :-1, -1], own, count)

    first = evidence_of(weights, squared_errors(mean), count)
    fit = posterior(first, mean, precision)
    squares = squared_errors(fit.mean)
    dof = np.maximum(count - np.einsum("sij,sij->s", first.precision, fit.covariance), 0)
    # The mean absolute error is less swayed by the outliers than the mean square.
    spread = (weights * np.sqrt(squares)).sum(1) + NOISE_COUNT * np.sqrt(noise)
    spread = np.maximum(spread / (dof + NOISE_COUNT), np.sqrt(MIN_NOISE))
    robust = (TAIL_DOF + 1) / (TAIL_DOF + squares / spread[:, None] ** 2)
    steady = response.T**2
    precision, shift, own, _ = evidence_of(weights * (1 + (robust - 1) * steady), squares, dof)
    # The weighted least squares overstate a t distribution's Fisher information.
    share = 1 - 2 / (TAIL_DOF + 3) * (weights * steady).sum(1) / np.maximum(count, 1e-12)
    return Evidence(precision * share[:, None, None], shift * share[:, None], own, count)


def posterior(
    evidence: Evidence,
    mean: Float[np.ndarray, "series column"],
    precision: Float[np.ndarray, "column column"],
) -> Posterior:
    covariance = inverses(evidence.precision + precision)
    surprise = evidence.shift - np.einsum("sij,sj->si", evidence.precision, mean)
    return Posterior(mean + np.einsum("sij,sj->si", covariance, surprise), covariance)


def inverses(matrices: Float[np.ndarray, "series n n"]) -> Float[np.ndarray, "series n n"]:
    """Of positive definite matrices. LAPACK is slow on small ones, which are swept together."""
    if matrices.shape[1] > 10:
        return np.linalg.inv(matrices)
    swept = matrices.transpose(1, 2, 0).copy()
    for k in range(len(swept)):
        pivot = 1 / swept[k, k]
        row = swept[k] * pivot
        swept -= swept[k, :, None] * row
        swept[k] = swept[:, k] = row
        swept[k, k] = -pivot
    return -swept.transpose(2, 0, 1)
