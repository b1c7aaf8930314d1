"""Curves with drivers in plain NumPy, made up and fitted by SciPy, with no code of jaxdiff's."""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

if TYPE_CHECKING:
    from scipy_fits import Family

Array = np.ndarray
REAL = {"gadgets": ["price", "featured"], "pasta": ["promo", "open_days"]}
"""The portfolios with drivers."""


def paces(push: Array) -> Array:
    """1 + push, which below 0.1 bends towards 0."""
    return np.where(push > -0.9, 1 + push, 0.01 / (0.2 - np.minimum(1 + push, 0.1)))


def generalised_bass(log_m: Array, p: Array, q: Array, push: Array) -> Array:
    """The log sales, with time on the last axis."""
    step, s = paces(push), p + q
    after = step.cumsum(-1)
    before = after - step
    ends = np.log(p + q * np.exp(-s * before)) + np.log(p + q * np.exp(-s * after))
    return log_m + np.log(-p * s * np.expm1(-s * step)) - s * before - ends


def simulate(count: int, effect: str, periods: int = 40, seed: int = 0) -> pd.DataFrame:
    """Bass with a price that moves in steps, a promotion, and a noise of 10%."""
    rng, shape = np.random.default_rng(seed), (count, periods)
    change = (rng.random(shape) < 0.25) * rng.normal(-0.02, 0.1, shape)
    change[:, 0] = 0
    promo = 1.0 * (rng.random(shape) < 0.2)
    by_price = change.cumsum(1) if effect == "lift" else change
    push = rng.uniform(-2.5, -1, (count, 1)) * by_price + rng.uniform(0.2, 0.6, (count, 1)) * promo
    p, q = np.exp(rng.uniform(np.log([0.003, 0.12]), np.log([0.02, 0.3]), (count, 2))).T[..., None]
    logs = generalised_bass(rng.normal(10, 1, (count, 1)), p, q, push * (effect == "pace"))
    logs += push * (effect == "lift") + rng.normal(0, 0.1, shape)
    columns = {"y": np.exp(logs), "price": 50 * np.exp(change.cumsum(1)), "promo": promo}
    keys = {"unique_id": np.arange(count).repeat(periods), "ds": np.tile(np.arange(periods), count)}
    return pd.DataFrame(keys | {name: x.ravel() for name, x in columns.items()})


def arrays(sales: pd.DataFrame, drivers: list[str], effect: str) -> list[tuple[Array, Array]]:
    """Each series' sales and drivers from its first sale, with any price as its log change."""
    each = []
    for _, rows in sales.groupby("unique_id"):
        y, x = rows["y"].to_numpy(float), rows[drivers].to_numpy(float, copy=True)
        first = np.argmax(y > 0)
        if "price" in drivers:
            logs = np.log(x[:, (at := drivers.index("price"))])
            x[:, at] = logs - logs[first] if effect == "lift" else np.diff(logs, prepend=logs[0])
        each.append((y[first:], x[first:]))
    return each


def fit(series: tuple[Array, Array], family: "Family", effect: str, starts: int = 1) -> float:
    """The least sse under log errors. The first start is a plain guess, and others are random.

    For `pace` the family must be Bass.
    """
    (y, x), rng = series, np.random.default_rng(0)
    least = np.minimum.accumulate(np.where(y > 0, y, np.inf))
    logs, t = np.log(np.where(y > 0, y, least / 2) / np.nanmax(y)), np.arange(1.0, len(y) + 1)
    seen, count = y >= 0, x.shape[1]

    def residuals(theta: Array) -> Array:
        own, push = theta[:-count], x @ theta[-count:]
        if effect == "lift":
            curve = family.log_sales(own, t) + push
        else:
            curve = generalised_bass(own[0], *np.exp(own[1:]), push)
        return np.clip(np.nan_to_num((curve - logs)[seen], nan=1e6), -1e6, 1e6)

    costs = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for number in range(starts):
            z = rng.normal(size=3 + count) * (number > 0)
            peak, width = (np.nanargmax(y) + 1) * np.exp(z[0] / 2), len(y) / 4 * np.exp(0.6 * z[1])
            start = [*family.start(peak, width, z[2]), *(0.3 * z[3:])]
            solved = least_squares(residuals, start, method="lm", max_nfev=150 * len(start))
            costs.append(solved.cost)
    return 2 * min(costs)


def real(folder: Path, name: str) -> pd.DataFrame:
    """By age, so that every row counts."""
    sales, drivers = (folder / "portfolios" / f"{name}{end}.parquet" for end in ("", "_drivers"))
    rows = pd.read_parquet(sales).merge(pd.read_parquet(drivers)).sort_values(["unique_id", "ds"])
    rows["ds"] = rows.groupby("unique_id").cumcount()
    return rows[["unique_id", "ds", "y", *REAL[name]]]
