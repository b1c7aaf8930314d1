"""Tune and score the calibrated peak on products that the network giving it never saw."""

import numpy as np

from jaxdiff.engine.tiles import take
from jaxdiff.forecasters.network.examples import peaks_seen
from jaxdiff.forecasters.network.peak import (
    PEAK_COVARIATES,
    PeakTuning,
    adjusted,
    bass_covariates,
    peak_quantiles,
)
from jaxdiff.forecasters.network.validation import SCORED, VOLUME_WEIGHTS, HeldOut
from jaxdiff.forecasters.origins import pinball
from jaxdiff.models.network.losses import peak_likelihood
from jaxdiff.options.verbs import ModelOptions

PRIOR_SD = 0.35
"""Of each adjustment. A product's origins are worth about one observation between them."""


def tune_peak(
    held: HeldOut, options: ModelOptions
) -> tuple[PeakTuning, dict[str, dict[str, float]]]:
    """The settings, and held-out scores for the calibrated peak and the best period so far."""
    age, features = held.series.length, held.features
    seen = peaks_seen(held.products, held.censoring, (held.product, age))
    weight, covariates = held.weight * seen.weight, bass_covariates(held.series, options)

    def log_loss(volume_weight: float) -> float:
        output = held.ensemble.output(features, volume_weight, held.member)
        return -weight @ np.log(peak_likelihood(output.peaked, output.hazard, seen, np))

    volume_weight = held.shrink_to(0.5, min(VOLUME_WEIGHTS, key=log_loss))
    output = held.ensemble.output(features, volume_weight, held.member)
    some = slice(None, None, 1 + len(age) // 3000)
    part, part_covariates, part_seen = take((output, covariates, seen), some)

    def cost(terms: np.ndarray) -> float:
        odds, hazard = adjusted(
            part, part_covariates, PeakTuning(volume_weight, *terms.reshape(2, -1))
        )
        fit = weight[some] @ np.log(peak_likelihood(odds, hazard, part_seen, np))
        return terms @ terms / (2 * PRIOR_SD**2) - fit * some.step

    size = 2 * (len(PEAK_COVARIATES) + 1)
    from scipy.optimize import minimize  # Slow to import, and only learning needs it.

    solution = minimize(cost, np.zeros(size), method="L-BFGS-B", bounds=[(-2, 2)] * size, tol=1e-6)
    tuning = PeakTuning(volume_weight, *solution.x.round(4).reshape(2, -1))

    periods, peaked = peak_quantiles(
        *adjusted(output, covariates, tuning), age, features.best, SCORED
    )
    truth, finished = (
        held.products.best(held.products.sales)[held.product],
        weight * ~seen.unfinished,
    )
    finished = finished / max(finished.sum(), 1e-300)

    def score(periods: np.ndarray, peaked: np.ndarray) -> dict[str, float]:
        losses = {
            "log_pinball": pinball(np.log(truth), np.log(periods), np.array(SCORED)[:, None]).mean(
                0
            ),
            "coverage_90": (periods[0] <= truth) & (truth <= periods[-1]),
            "brier": (peaked - seen.passed) ** 2,
        }
        return {name: float(finished @ values) for name, values in losses.items()}

    plain = score(np.tile(features.best, (len(SCORED), 1)), np.ones(len(age)))
    return tuning, {"calibrated": score(periods, peaked), "best-so-far": plain}
