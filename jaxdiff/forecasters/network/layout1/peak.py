"""The calibrated peak: the best period so far, or a later one with a learnt hazard."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from jaxdiff.engine.tiles import map_lanes
from jaxdiff.forecasters.base import Columns, FitContext
from jaxdiff.forecasters.curve.fitted import fit_curve
from jaxdiff.forecasters.distribution import quantile_columns
from jaxdiff.forecasters.network.layout1.ensemble import Ensemble, with_launch
from jaxdiff.forecasters.network.stored import NETWORKS, PEAK, damaged
from jaxdiff.forecasters.prior import Prior
from jaxdiff.forecasters.series import SeriesBatch
from jaxdiff.limits import MIN_PERIODS_FOR_PEAK
from jaxdiff.models.curves.bass import Bass
from jaxdiff.models.network.features import FeatureKernel
from jaxdiff.models.network.layout1 import NetworkOutput
from jaxdiff.models.network.network import DELAYS
from jaxdiff.options.types import Json
from jaxdiff.options.verbs import ModelOptions
from jaxdiff.status import Flag, Status

PEAK_COVARIATES = ("constant", "fitted", "no_peak_in_sight", "t_star_lead", "von", "lead_times_von")
_LONGEST_DELAY = 5.0


class PeakTuning(NamedTuple):
    """What the held-out products decided."""

    volume_weight: float
    odds: np.ndarray
    """Added to the log odds of having peaked: per unit of each covariate, and of those odds."""
    hazard: np.ndarray
    """Added to the log hazards: per unit of each covariate, and of the delay."""

    @classmethod
    def from_json(cls, saved: Json) -> "PeakTuning":
        try:
            terms = np.array(
                [[saved[k][s] for s in (*PEAK_COVARIATES, "own")] for k in ("odds", "hazard")],
                float,
            )
            if not (np.isfinite(terms).all() and 0 <= saved["volume_weight"] <= 1):
                raise ValueError("a weight of the peak is out of range")
            return cls(float(saved["volume_weight"]), *terms)
        except (KeyError, TypeError, ValueError) as error:
            raise damaged(error) from error


def bass_covariates(
    series: SeriesBatch, options: ModelOptions
) -> Float[np.ndarray, "series covariate"]:
    """From the published Bass fit: how far ahead T* lies, and how clear VON is."""
    plain = ModelOptions(zeros=options.zeros, device=options.device, precision=options.precision)
    bass = fit_curve(Bass(), series, FitContext(plain, None), "log")
    (_, log_speed, log_ratio), n = bass.theta, bass.n
    fitted = (bass.status == Status.OK) & (n >= MIN_PERIODS_FOR_PEAK)
    with np.errstate(all="ignore"):
        rise = np.maximum(log_ratio, 0)
        lead = np.tanh(np.log((rise * np.exp(-log_speed) + 1) / (series.length + 1)))
        voice = 2 * (np.logaddexp(rise / 2, -rise / 2) - np.log(2))
        von = voice / np.sqrt(2 * bass.sse / n + 1e-12)
        lead, von = (np.where(fitted, x, 0) for x in (lead, von / (von + 10)))
    growing = (bass.flags & Flag.NO_PEAK_IN_SIGHT) > 0
    return np.column_stack([np.ones(len(series)), fitted, growing, lead, von, lead * von])


def adjusted(
    output: NetworkOutput, covariates: np.ndarray, tuning: PeakTuning
) -> tuple[np.ndarray, np.ndarray]:
    """The log odds of having peaked, and the log hazards."""
    odds = output.peaked * (1 + tuning.odds[-1]) + covariates @ tuning.odds[:-1]
    tilt = tuning.hazard[-1] * np.linspace(-1, 1, len(DELAYS) - 1)
    return odds, output.hazard + (covariates @ tuning.hazard[:-1])[:, None] + tilt


def peak_quantiles(
    odds: np.ndarray, hazard: np.ndarray, age: np.ndarray, best: np.ndarray, levels: Sequence[float]
) -> tuple[np.ndarray, np.ndarray]:
    """Quantiles of the best-selling period, and the chance that it has passed."""
    peaked = np.where(best > 0, (1 + np.tanh(odds / 2)) / 2, 0)
    rate, spans, p = np.exp(hazard), np.diff(DELAYS), np.array(levels)[:, None]
    before = np.cumsum(rate * spans, 1) - rate * spans
    needed = -np.log(np.minimum((1 - p) / np.maximum(1 - peaked, 1e-12), 1))
    delay = np.clip((needed[..., None] - before) / rate, 0, spans).sum(-1)
    later = np.ceil((age + 1) * np.exp(np.minimum(delay, _LONGEST_DELAY)) - 1)
    return np.where(p <= peaked, best, np.maximum(later, age + 1)), peaked


def calibrated_peak(
    series: SeriesBatch, prior: Prior | None, options: ModelOptions, levels: Sequence[float]
) -> Columns | None:
    """`peak_period`, its intervals and `prob_peaked`; None if the prior has not learnt them."""
    if prior is None or PEAK not in prior.parts:
        return None
    ensemble = Ensemble.from_json(prior.part(NETWORKS))
    tuning, features = (
        PeakTuning.from_json(prior.part(PEAK)),
        with_launch(map_lanes(FeatureKernel(), (), series.data), ensemble.launch),
    )
    output = ensemble.output(features, tuning.volume_weight)
    odds, hazard = adjusted(output, bass_covariates(series, options), tuning)
    suffixes = quantile_columns(levels)
    periods, peaked = peak_quantiles(
        odds, hazard, series.length, features.best, list(suffixes.values())
    )
    periods = np.where(series.inactive, features.best, np.minimum(periods, series.last_age))
    columns = {f"peak_period{suffix}": x for suffix, x in zip(suffixes, periods, strict=True)}
    columns["prob_peaked"] = np.where(series.inactive, 1, peaked)
    unknown = series.never_sold | (series.inactive & (features.best == 0))
    return {name: np.where(unknown, np.nan, column) for name, column in columns.items()}
