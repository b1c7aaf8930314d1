"""Norton and Bass's model written again in plain NumPy, fitted by SciPy, and simulated.

This shares no code with jaxdiff. It is the second opinion of `generations.py` and of the tests.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

Array = np.ndarray


class Chain(NamedTuple):
    y: Array
    """By generation and period, with NaN where there is no value."""
    tau: Array


def levels(p: float, q: Array | float, m: Array, tau: Array, periods: int) -> Array:
    """By generation and period."""
    q = np.reshape(q, (-1, 1))
    decay = np.exp(-(p + q) * np.maximum(np.arange(1, periods + 1) - tau[:, None], 0))
    share, reached, before = p * (1 - decay) / (p + q * decay), np.empty_like(decay), 0
    for g, market in enumerate(m):
        reached[g] = before = share[g] * (market + before)
    reached[:-1] *= 1 - share[1:]
    return reached


def fit(chain: Chain, q_per_generation: bool = False, starts: int = 1) -> float:
    """The least sse. The first start is the textbook's p and q, and the others are random."""
    unit, (count, periods), seen = np.nanmax(chain.y), chain.y.shape, ~np.isnan(chain.y)
    y, rng, best = chain.y[seen] / unit, np.random.default_rng(0), np.inf
    highest = np.maximum.accumulate(np.nan_to_num(chain.y).max(1)) / unit
    markets = np.log(np.maximum(np.diff(highest, prepend=0), 0.05))

    def residuals(x: Array) -> Array:
        x = np.exp(np.clip(x, -40, 20))
        return levels(x[0], x[1:-count], x[-count:], chain.tau, periods)[seen] - y

    for start in range(starts):
        rates = np.log([0.03, *[0.38] * (count if q_per_generation else 1)])
        if start:
            rates[0], rates[1:] = rng.uniform(-7, -1), rng.uniform(-3.5, 0.5)
        found = least_squares(residuals, np.append(rates, markets), max_nfev=200)
        best = min(best, 2 * found.cost * unit**2)
    return best


def simulate(
    count: int,
    generations: int = 4,
    ahead: int = 0,
    noise: str = "additive",
    autocorrelation: float = 0.0,
    last_age: tuple[int, int] = (4, 14),
    q_spread: float = 0.0,
    seed: int = 0,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Sales and products. Period 100 is today, when the last generation has an age in `last_age`.

    The noise is 2% of the chain's highest level, or if `proportional` 8% of each level.
    """
    rng, sales, products = np.random.default_rng(seed), [], []
    for number in range(count):
        tau = np.append(0, np.cumsum(rng.integers(8, 14, generations - 1)))
        seen = tau[-1] + rng.integers(last_age[0], last_age[1] + 1)
        p, q = rng.uniform(0.01, 0.08), rng.uniform(0.25, 0.6)
        qs = q * np.exp(q_spread * rng.normal(size=generations))
        markets = 1000 * np.exp(rng.normal() + 0.6 * rng.normal(size=generations))
        level = levels(p, qs, markets, tau, seen + ahead)
        errors = rng.normal(size=level.shape)
        for t in range(1, seen + ahead):
            errors[:, t] *= np.sqrt(1 - autocorrelation**2)
            errors[:, t] += autocorrelation * errors[:, t - 1]
        sd = 0.08 * level if noise == "proportional" else 0.02 * level[:, :seen].max()
        g, t = np.nonzero(np.arange(seen + ahead) >= tau[:, None])
        ids = np.array([f"c{number}g{i + 1}" for i in range(generations)], object)
        sales.append((ids[g], t + 101 - seen, np.maximum(level + sd * errors, 0)[g, t]))
        products.append((ids, [None, *ids[:-1]], tau + 101 - seen, [f"c{number}"] * generations))

    def table(parts: list, *names: str) -> pd.DataFrame:
        return pd.DataFrame(
            dict(zip(names, map(np.concatenate, zip(*parts, strict=True)), strict=True))
        )

    return (
        table(sales, "unique_id", "ds", "y"),
        table(products, "unique_id", "predecessor", "launch", "family"),
    )


def chains_in(sales: pd.DataFrame, products: pd.DataFrame) -> dict[str, Chain]:
    """By `family`, whose rows in `products` are in the order of the chain."""
    wide, chains = sales.pivot(index="unique_id", columns="ds", values="y"), {}
    for family, members in products.groupby("family", sort=False):
        y = wide.reindex(members["unique_id"]).to_numpy()
        tau = wide.columns.get_indexer(members["launch"]) if "launch" in members else None
        tau = (y > 0).argmax(1) if tau is None else tau
        chains[family] = Chain(y[:, tau.min() :], tau - tau.min())
    return chains


def real_chains(folder: Path) -> Iterator[tuple[str, pd.DataFrame, pd.DataFrame]]:
    """The name, sales and products of each file in `generations/`, and of the browsers.

    Those files name no predecessors, so each series follows the one that began before it.
    """
    known = ["Win95", "Win98", "Win2000", "WinXP", "LP/EP", "8 - Track", "Cassette"]
    for path in sorted((folder / "generations").glob("*.parquet")):
        sales = pd.read_parquet(path, columns=["unique_id", "ds", "y"])
        first = sales[sales["y"] > 0].groupby("unique_id", as_index=False)["ds"].min()
        first["tie"] = first["unique_id"].map({name: i for i, name in enumerate(known)})
        ids = first.sort_values(["ds", "tie"], kind="stable")["unique_id"]
        products = pd.DataFrame({"unique_id": ids, "predecessor": ids.shift(), "family": path.stem})
        yield path.stem, sales, products
    sales, products = (
        pd.read_parquet(folder / "portfolios" / f"browsers{end}.parquet")
        for end in ("", "_products")
    )
    yield "browsers", sales, products[["unique_id", "predecessor", "launch", "family"]]
