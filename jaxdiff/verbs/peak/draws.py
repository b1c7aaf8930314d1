"""Summaries of the draws. NumPy sorts them: on a CPU it is some 40 times faster than XLA."""

from collections.abc import Sequence

import numpy as np

from jaxdiff.forecasters.base import Columns
from jaxdiff.forecasters.distribution import order_statistics, quantile_columns


def summarise(draws: Columns, length: np.ndarray, levels: Sequence[float]) -> Columns:
    """One value per series from [series, draw] values.

    A draw with no peak in sight counts as later than every other, so an upper bound may be
    infinite; dropping it would make the interval look sure. Means and standard deviations are
    those of the finite draws.

    `refit` draws each have their own noise, which gives the intervals the tails of Student's t, and
    at five periods no finite variance. So a deviation is divided by its `noise_ratio`, which makes
    the standard deviation the usual standard error: that at the estimated noise.
    """
    time, suffixes = draws["t_star"], quantile_columns(levels)
    made = (~np.isnan(time)).sum(1)
    with np.errstate(all="ignore"):
        summary = {
            "draws": made,
            "share_no_peak": np.isinf(time).sum(1) / made,
            "prob_peaked": (draws["peak_period"] <= length[:, None]).sum(1) / made,
        }
        for name in ("t_star", "peak_sales", "voice", "noise", "von"):
            mean = _mean(draws[name])
            deviations = draws[name] - mean[:, None]
            if name in ("t_star", "peak_sales", "voice"):
                deviations /= draws["noise_ratio"]
            summary |= {f"{name}_mean": mean, f"{name}_sd": np.sqrt(_mean(deviations**2))}
            quantiles = order_statistics(draws[name], suffixes)
            summary |= {name + suffix: values for suffix, values in quantiles.items() if suffix}
    summary["t_star_median"] = order_statistics(time, {"": 0.5})[""]
    periods = order_statistics(draws["peak_period"], suffixes)
    return summary | {f"peak_period{suffix}": values for suffix, values in periods.items()}


def _mean(values: np.ndarray) -> np.ndarray:
    finite = np.isfinite(values)
    return np.where(finite, values, 0).sum(1) / np.count_nonzero(finite, 1)
