"""Origins in earlier products, with what came after each."""

import numpy as np

from jaxdiff.forecasters.network.history import Censoring, TrainingSeries
from jaxdiff.models.network.features import Features
from jaxdiff.models.network.losses import PeakSeen, Targets
from jaxdiff.models.network.network import N_HORIZONS

BEFORE_LAUNCH = 0.04
"""The share of origins that have seen nothing."""


def sample_origins(
    products: TrainingSeries, censoring: Censoring, count: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """(series, cutoff), with as many from a short series as from a long one."""
    series = np.arange(count) * len(products) // count
    cutoffs = 1 + (rng.random(count) * (products.length[series] - 1)).astype(int)
    unborn = (rng.random(count) < BEFORE_LAUNCH) & censoring.launch_seen[products.product[series]]
    return series, np.where(unborn, 0, cutoffs)


def outcomes(
    products: TrainingSeries,
    censoring: Censoring,
    origins: tuple[np.ndarray, np.ndarray],
    features: Features,
    steps: np.ndarray,
    rng: np.random.Generator,
) -> Targets:
    series, cutoffs = origins
    start, length, product = (
        products.offsets[series],
        products.length[series],
        products.product[series],
    )
    ahead = cutoffs[:, None] + steps
    shown, at = ahead <= length[:, None], (start - 1)[:, None] + np.minimum(ahead, length[:, None])

    def since_origin(flat: np.ndarray, until: np.ndarray) -> np.ndarray:
        running = products.running(flat)
        return running[until] - np.where(cutoffs > 0, running[start + cutoffs - 1], 0)[:, None]

    holes, last = np.isnan(products.values) * 1.0, (start + length - 1)[:, None]
    # Gaps in the rest of a life are filled from its trend; a total over a few periods needs all.
    rest = since_origin(np.where(holes > 0, products.trend, products.values), last)
    guessed = products.tail[series] * np.exp(0.7 * rng.normal(size=len(series)))
    rest += (guessed * (rng.random(len(series)) < censoring.goes_on[product]))[:, None]
    amounts = np.hstack([products.sales[at], since_origin(products.sales, at), rest])
    logs = _jittered_logs(amounts, features, rng)
    logs[:, N_HORIZONS:-1] -= np.log(steps)

    # Each product counts alike, however many of its origins are too near its end.
    reached = np.maximum(1 - (steps - 1) / (length[:, None] - 1), 0).mean(1, keepdims=True)
    known = np.hstack([holes[at] == 0, since_origin(holes, at) < 0.5]) & np.tile(shown, 2)
    weights = np.hstack([known / reached, np.ones_like(rest)])
    sales = np.minimum(products.sales[at] * np.exp(-features.level)[:, None], 1e12)
    return Targets(logs, weights, sales, peaks_seen(products, censoring, origins))


def _jittered_logs(amounts: np.ndarray, features: Features, rng: np.random.Generator) -> np.ndarray:
    """Logs relative to the level, with whole numbers spread over what rounds to them.

    The quantiles of a count are then the rounded quantiles of a continuous variable (Machado and
    Santos Silva 2005). Zeros are spread below the floor.
    """
    floor, u = features.floor[:, None], rng.random(amounts.shape)
    spread = np.maximum(amounts + features.whole[:, None] * (u - 0.5), amounts / 2)
    return np.log(np.where(amounts > 1e-6 * floor, spread, floor / 2**u)) - features.level[:, None]


def peaks_seen(
    products: TrainingSeries, censoring: Censoring, origins: tuple[np.ndarray, np.ndarray]
) -> PeakSeen:
    series, cutoffs = origins
    best, product = products.best(products.sales)[series], products.product[series]

    def delay(period: np.ndarray) -> np.ndarray:
        return np.log((np.maximum(period, cutoffs) + 1) / (cutoffs + 1))

    # Where few products have finished, nothing else stops a best period so far from passing for
    # the peak.
    unfinished = censoring.unfinished[product]
    credit = np.where(unfinished, max(1 - censoring.unfinished.mean(), 0.05), 1)
    times = delay(best - 1), delay(best), delay(products.length[series])
    return PeakSeen(best <= cutoffs, *times, credit, unfinished, censoring.launch_seen[product])
