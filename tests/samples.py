"""Series and exact values that several test modules share."""

import json
from pathlib import Path

import numpy as np
import pandas as pd

# Worked out with mpmath at 40 digits or more, and rounded to 15. null is undefined.
EXACT = json.loads(Path(__file__).with_name("exact_values.json").read_text())
FITS = {case["name"]: case for case in EXACT["fits"]}
ANSWERING = FITS["answering_7_log"]["y"]


def frame(**series):
    """A long table with periods 1, 2, ... for each named series."""
    lengths = [len(y) for y in series.values()]
    return pd.DataFrame(
        {
            "unique_id": np.repeat(list(series), lengths),
            "ds": np.concatenate([np.arange(1, n + 1) for n in lengths]),
            "y": np.concatenate([np.asarray(y, float) for y in series.values()]),
        }
    )


def bass_sales(p, q, m, periods):
    decay = np.exp(-(p + q) * np.arange(periods + 1))
    return m * np.diff(p * (1 - decay) / (p + q * decay))


def noisy_panel(count, seed=0, shortest=14, longest=40, noise=0.15):
    """Bass life cycles of ragged lengths, with their peaks inside the data."""
    rng, series = np.random.default_rng(seed), {}
    for i in range(count):
        n, log_ratio = rng.integers(shortest, longest + 1), rng.uniform(2.5, 4.5)
        speed = log_ratio / (n * rng.uniform(0.35, 0.6))
        p = speed / (1 + np.exp(log_ratio))
        sales = bass_sales(p, speed - p, np.exp(rng.normal(9, 0.5)), n)
        series[f"s{seed}-{i:04d}"] = sales * np.exp(noise * rng.normal(size=n))
    return frame(**series)


def close(found, expected, tolerance=1e-8):
    """Equal to `tolerance` times max(1, |expected|). None expects NaN."""
    found, expected = np.asarray(found, float), np.asarray(expected, float)
    scale = np.maximum(1, np.nan_to_num(abs(expected)))
    np.testing.assert_allclose(found / scale, expected / scale, rtol=0, atol=tolerance)
