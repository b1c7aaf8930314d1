"""Whether a product's own sales repeat with the year, the week or the day.

With no history there is nothing to share, and a cycle is fitted only where this test finds it.
"""

import numpy as np
from jaxtyping import Float

from jaxdiff.forecasters.effects.design import BLOCK_VALUES
from jaxdiff.forecasters.effects.regression import log_sales
from jaxdiff.forecasters.series import SeriesBatch

MIN_CYCLES, MAX_CYCLES = 3, 12
"""The trend costs one cycle. Only the latest cycles are tested."""
MIN_Z = 3.0
LATE_CYCLES = (5, 3)
"""A season may set in only after a time of steep growth, so these last ones are tested apart."""
STEEP_GROWTH = 1.5
"""In logs, from the trend's lowest to its latest."""
LATE_MARGIN = 0.5
"""By which their z must beat `MIN_Z`, and that of all cycles."""


def repeats_since(series: SeriesBatch, cycle: int) -> Float[np.ndarray, " series"]:
    """After how many periods those a cycle apart lie alike about the trend. Infinite for never."""
    since, data = np.full(len(series), np.inf), series.data
    order = np.flatnonzero(series.length >= MIN_CYCLES * cycle)
    order = order[np.argsort(-series.length[order], kind="stable")]
    while len(order):
        width = cycle * min(-(-int(series.length[order[0]]) // cycle), MAX_CYCLES)
        chosen, order = np.split(order, [max(BLOCK_VALUES // (4 * width), 16)])
        periods = series.length[chosen] + np.arange(-width, 0)[:, None]
        sales = data.values.take(data.start[chosen] + periods, mode="clip")
        logs, _ = log_sales(np.where(periods >= 0, sales, np.nan))
        # The second pass takes out what the first leaves of a curved trend.
        trend = _moving_average(logs, cycle, 0.8)
        rest = logs - trend
        rest -= _moving_average(rest, cycle, 0.3)
        spans = cycle * np.array(LATE_CYCLES)
        grew = np.fmax.reduce(trend[-spans.min() :]) - np.fmin.reduce(trend) > STEEP_GROWTH
        late = [grew * (_z_score(rest[-span:], cycle) - LATE_MARGIN) for span in spans]
        z = np.array([_z_score(rest, cycle), *late])
        before = np.maximum(series.length[chosen] - np.append(np.inf, spans)[z.argmax(0)], 0)
        since[chosen] = np.where(z.max(0) > MIN_Z, before, np.inf)
    return since


def _moving_average(
    values: Float[np.ndarray, "period series"], cycle: int, least_share: float
) -> Float[np.ndarray, "period series"]:
    """Centred, over one cycle. NaN where less than this share of it is seen."""
    seen = ~np.isnan(values)
    running = np.cumsum(np.stack([np.where(seen, values, 0), seen]), 1)
    running = np.concatenate([np.zeros_like(running[:, :1]), running], 1)
    periods, halves = np.arange(len(values)), (cycle // 2, (cycle - 1) // 2)
    first, second = (
        running.take(periods + half + 1, 1, mode="clip")
        - running.take(periods - half, 1, mode="clip")
        for half in halves
    )
    total, count = first + second
    return np.where(count > 2 * least_share * cycle, total / np.maximum(count, 1), np.nan)


def _z_score(rest: Float[np.ndarray, "period series"], cycle: int) -> Float[np.ndarray, " series"]:
    """Of the correlation within a position of the cycle: Fisher's z, with Bartlett's variance."""
    counts = (~np.isnan(rest)).reshape(-1, cycle, rest.shape[1]).sum(0)
    rest = np.nan_to_num(rest)
    squares = (rest**2).sum(0) + 1e-9
    sums = rest.reshape(-1, *counts.shape).sum(0)
    pairs = (counts * (counts - 1)).sum(0) / 2
    covariance = ((sums**2).sum(0) - squares) / np.maximum(2 * pairs, 1)
    correlation = np.clip(covariance * counts.sum(0) / squares, 0, 0.99)
    next_to = np.clip((rest[1:] * rest[:-1]).sum(0) / squares, 0, 1) ** 2
    return np.arctanh(correlation) * np.sqrt(pairs * (1 - next_to) / (1 + next_to))
