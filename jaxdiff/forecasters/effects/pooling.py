"""The prior of a product's coefficients, learnt across products by empirical Bayes.

coefficients = mean + the offset of each of its labels + a normal draw of its own
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxdiff.forecasters.effects.families import label_codes
from jaxdiff.forecasters.effects.regression import Evidence, inverses, posterior
from jaxdiff.forecasters.series import SeriesBatch

ITERATIONS = 15
SPREAD_COUNT = 3
"""The spread that is expected before any product is seen counts as so many products."""
DEFAULT_NOISE = 0.05


class Offsets(NamedTuple):
    labels: tuple[str, ...]
    values: Float[np.ndarray, "label column"]


@dataclass(frozen=True, eq=False)
class Pool:
    mean: Float[np.ndarray, " column"]
    covariance: Float[np.ndarray, "column column"]
    noise: float = DEFAULT_NOISE
    """The variance of a typical product's errors."""
    offsets: dict[str, Offsets] = field(default_factory=dict)
    """By column of `products`."""

    @classmethod
    def wide(cls, sd: Float[np.ndarray, " column"]) -> "Pool":
        return cls(np.zeros(len(sd)), np.diag(sd**2))

    def of_columns(self, kept: Bool[np.ndarray, " column"]) -> "Pool":
        offsets = {name: x._replace(values=x.values[:, kept]) for name, x in self.offsets.items()}
        return Pool(self.mean[kept], self.covariance[np.ix_(kept, kept)], self.noise, offsets)

    def means(self, series: SeriesBatch) -> Float[np.ndarray, "series column"]:
        means = np.tile(self.mean, (len(series), 1))
        for column, (labels, values) in self.offsets.items():
            codes = label_codes(series, column, labels)
            means += values[codes] * (codes >= 0)[:, None]
        return means


def learn_pool(
    evidence: Evidence,
    sd: Float[np.ndarray, " column"],
    is_shared: Bool[np.ndarray, " column"],
    families: dict[str, tuple[tuple[str, ...], Int[np.ndarray, " series"]]],
) -> Pool:
    """`sd` is how large a coefficient may be. One that is not shared has a mean of 0.

    The means are solved exactly, given the spreads, which take steps of EM.
    """
    count, size = evidence.shift.shape
    if not (informed := evidence.periods > 0).any():
        return Pool.wide(sd)
    tiny = np.where(is_shared, 1.0, 1e-12)
    codes = {"": np.zeros(count, np.int64)} | {name: each[1] for name, each in families.items()}
    offsets = {name: np.zeros((len(families[name][0]) + 1 if name else 2, size)) for name in codes}
    variances = {name: tiny * (sd / 4 if name else sd) ** 2 for name in codes}
    covariance, means = np.diag((sd / 3) ** 2), np.zeros((count, size))
    linked = np.outer(is_shared, is_shared) | np.eye(size, dtype=bool)
    for _ in range(ITERATIONS):
        precision = np.linalg.inv(covariance)
        fit = posterior(evidence, means, precision)
        # What each product says of its prior mean, with its own draw integrated out.
        weight = precision - precision @ fit.covariance @ precision
        pull = (fit.mean - means) @ precision
        for name, code in codes.items():
            values = offsets[name]
            total, shift = np.zeros((len(values), size, size)), -values / variances[name]
            np.add.at(total, code, weight)
            np.add.at(shift, code, pull)
            unsure = inverses(total + np.diag(1 / variances[name]))
            step = np.einsum("lij,lj->li", unsure, shift)
            step[-1] = 0
            values += step
            means = means + step[code]
            pull -= np.einsum("sij,sj->si", weight, step[code])
            if name:
                left = np.diagonal(unsure[:-1], 0, 1, 2)
                known = (1 - left / variances[name]).sum(0)
                squares = (values[:-1] ** 2).sum(0) + tiny * (sd / 20) ** 2
                variances[name] = squares / (known + 1)
            else:
                mean_covariance = (unsure[0] + unsure[0].T) / 2
        own = pull[informed] @ covariance
        scatter = (own.T @ own + fit.covariance[informed].sum(0)) * linked
        # Products differ more in a large effect than in a small one.
        expected = np.where(is_shared, (offsets[""][0] / 2) ** 2 + (sd / 10) ** 2, (sd / 3) ** 2)
        scatter += SPREAD_COUNT * np.diag(expected)
        covariance = scatter / (informed.sum() + SPREAD_COUNT)
    return Pool(
        offsets[""][0] * is_shared,
        covariance + mean_covariance,
        float(np.median(evidence.noise[informed])),
        {name: Offsets(families[name][0], offsets[name][:-1] * is_shared) for name in families},
    )
