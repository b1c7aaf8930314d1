"""Summaries of the draws: in JAX on a GPU, and on a CPU in NumPy, which sorts 40 times faster."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from jaxdiff.forecasters.base import Columns
from jaxdiff.forecasters.distribution import count_true, order_statistics, quantile_columns
from jaxdiff.verbs.peak.von import von_of


@dataclass(frozen=True)
class DrawSummary:
    levels: tuple[float, ...]

    def __call__(self, draws: Columns, given: tuple[np.ndarray, np.ndarray]) -> Columns:
        """`given` has each series' unit of noise, and its length."""
        unit, length = given
        return summarise(with_von(draws, unit), length, self.levels)


def with_von(draws: Columns, unit: np.ndarray) -> Columns:
    return draws | von_of(draws["voice"], draws["sse"], unit[:, None])


def summarise(draws: Columns, length: np.ndarray, levels: Sequence[float]) -> Columns:
    """One value per series from [series, draw] values.

    A draw with no peak in sight counts as later than every other, so an upper bound may be
    infinite; dropping it would make the interval look sure. Means and standard deviations are
    those of the finite draws.

    `refit` draws each have their own noise, which gives the intervals the tails of Student's t, and
    at five periods no finite variance. So a deviation is divided by its `noise_ratio`, which makes
    the standard deviation the usual standard error: that at the estimated noise.
    """
    xp, suffixes = draws["t_star"].__array_namespace__(), quantile_columns(levels)
    summary = {}
    with np.errstate(all="ignore"):
        for name in ("t_star", "peak_sales", "voice", "noise", "von"):
            ratio = draws["noise_ratio"] if name in ("t_star", "peak_sales", "voice") else None
            summary[f"{name}_mean"], summary[f"{name}_sd"] = _moments(draws[name], ratio)
            quantiles = order_statistics(draws[name], suffixes)
            median = quantiles.pop("")
            summary |= {name + suffix: values for suffix, values in quantiles.items()}
            if name == "t_star":
                summary["t_star_median"] = median
        made = count_true(~xp.isnan(draws["t_star"]))
        summary |= {
            "draws": made,
            "share_no_peak": count_true(xp.isinf(draws["t_star"])) / made,
            "prob_peaked": count_true(draws["peak_period"] <= length[:, None]) / made,
        }
    periods = order_statistics(draws["peak_period"], suffixes)
    return summary | {f"peak_period{suffix}": values for suffix, values in periods.items()}


def _moments(values: np.ndarray, ratio: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
    xp = values.__array_namespace__()
    finite = xp.isfinite(values)
    count, values = count_true(finite), xp.where(finite, values, 0)
    mean = values.sum(1) / count
    values -= mean[:, None]
    values *= finite
    if ratio is not None:
        values /= ratio
    return mean, xp.sqrt(xp.vecdot(values, values) / count)
