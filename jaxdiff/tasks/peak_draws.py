"""Summaries of the draws. NumPy sorts them: on a CPU it is some 40 times faster than XLA."""

from collections.abc import Sequence

import numpy as np

from jaxdiff.tasks.estimate import Columns
from jaxdiff.tasks.tables import quantile_columns


def summarise(draws: Columns, length: np.ndarray, levels: Sequence[float]) -> Columns:
    """One value per series from [series, draw] values.

    A draw with no peak in sight counts as later than every other, so an upper bound may be
    infinite; dropping it would make the interval look sure. Means and standard deviations are
    those of the finite draws.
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
            finite = np.isfinite(draws[name])
            count = finite.sum(1)
            mean = draws[name].sum(1, where=finite) / count
            squares = ((draws[name] - mean[:, None]) ** 2).sum(1, where=finite)
            summary |= {
                f"{name}_mean": mean,
                f"{name}_sd": np.sqrt(squares / (count - 1)) + 0 * mean,
            }
            found = _quantiles(draws[name], suffixes)
            summary |= {name + suffix: values for suffix, values in found.items() if suffix}
    periods = _quantiles(draws["peak_period"], suffixes)
    return summary | {f"peak_period{suffix}": values for suffix, values in periods.items()}


def _quantiles(values: np.ndarray, suffixes: dict[str, float]) -> Columns:
    """Order statistics of the draws that are not NaN. Interpolation would not survive infinities."""
    ordered, count = np.sort(values, 1), (~np.isnan(values)).sum(1)
    ranks = np.ceil(np.outer(count, list(suffixes.values())) - 1e-9).astype(int) - 1
    return dict(zip(suffixes, np.take_along_axis(ordered, np.maximum(ranks, 0), 1).T, strict=True))
