"""The simulated sales that `record` stores. The tests read the stored copies."""

import numpy as np
import pandas as pd


def life(rng, periods, peak, market, noise=0.08):
    """Bass sales with log errors."""
    ratio = rng.uniform(2.5, 3.5)
    decay = np.exp(-ratio / peak * np.arange(periods + 1))
    sales = market * np.diff((1 - decay) / (1 + np.exp(ratio) * decay))
    return (sales * rng.lognormal(0, noise, periods)).round(3)


def counts(rng, periods, rate, lot=1):
    """Whole sales that begin with a sale, and whose rate rises and falls."""
    age = np.arange(1, periods + 1) / 10
    sold = rng.poisson(rate * age * np.exp(1 - age))
    sold[0] = max(sold[0], 1)
    return sold * lot


def long_table(series):
    parts = (
        pd.DataFrame({"unique_id": name, "ds": np.arange(len(y)) + 1, "y": np.asarray(y, float)})
        for name, y in series.items()
    )
    return pd.concat(parts, ignore_index=True)


def tables():
    rng = np.random.default_rng(0)
    history = {
        f"{group}-{i}": life(rng, 30, peak * rng.uniform(0.8, 1.2), rng.uniform(1e4, 4e4), noise)
        for group, peak in (("quick", 7), ("steady", 12))
        for i, noise in enumerate(np.geomspace(0.02, 0.2, 10))
    }
    groups = pd.DataFrame({"unique_id": list(history)})
    groups["group"] = groups["unique_id"].str.split("-").str[0]
    for kind, rate, lot in (("slow", 7, 1), ("sparse", 1.2, 1), ("lumpy", 1, 60)):
        history |= {f"{kind}-{i}": counts(rng, 30, rate, lot) for i in range(3)}
    sound = {
        "mature": life(rng, 24, 9, 30_000),
        "turning": life(rng, 16, 10, 20_000),
        "brief": life(rng, 13, 6, 8_000),
    }
    mixed = {
        "mature": sound["mature"],
        "young": life(rng, 3, 10, 25_000),
        "whole": life(rng, 9, 8, 15_000).round(),
        "grouped": life(rng, 4, 7, 20_000),
        "ending": life(rng, 14, 9, 12_000),
        "slow": counts(rng, 9, 6),
        "sparse": counts(rng, 14, 1.2),
        "lumpy": counts(rng, 22, 0.9, 60),
        "settled": np.maximum(rng.poisson(2, 70), np.arange(70) == 0),
    }
    products = pd.DataFrame(
        [
            {"unique_id": "grouped", "launch": 1, "group": "quick", "volume": 22_000},
            {"unique_id": "ending", "launch": 1, "end": 16},
            {"unique_id": "coming", "launch": 1},
            {"unique_id": "coming-stated", "launch": 1, "volume": 50_000},
            {"unique_id": "coming-steady", "launch": 1, "group": "steady"},
        ]
    ).astype({"end": "Int64"})
    age = np.arange(12)
    odd = {
        "sound": sound["brief"],
        "short": [5, 9],
        "none": np.zeros(8),
        "soaring": (10 * np.exp(0.3 * age + 0.02 * age**2)).round(),
        "falling": life(rng, 24, 6, 9_000, 0.02)[12:],
        "old": life(rng, 40, 12, 9_000, 0.02)[10:],
        "fading": (900 / (1 + age)).round(),
        "gappy": counts(rng, 20, 1),
        "huge": sound["turning"] * 1e5,
        "ended": sound["turning"],
    }
    return {
        "history": long_table(history),
        "groups": groups,
        "sound": long_table(sound),
        "mixed": long_table(mixed),
        "products": products,
        "odd": long_table(odd),
        "odd-products": pd.DataFrame(
            [
                {"unique_id": "ended", "launch": 1, "end": 12},
                {"unique_id": "sound", "launch": 1, "m": 5000},
                {"unique_id": "coming", "launch": 1},
            ]
        ).astype({"end": "Int64"}),
    }
