"""Estimates and predictions as result tables."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from jaxdiff.forecasters.base import Estimate
from jaxdiff.forecasters.distribution import Prediction, Request, quantile_columns
from jaxdiff.forecasters.registry import statuses
from jaxdiff.options.verbs import QuantileOptions
from jaxdiff.status import flag_words, status_words, words

_QUALITY = ("sse", "sigma", "aic")
_FEATURES = ("t_star", "peak_sales", "market_total", "market_remaining", "local_skew")


def request_for(options: QuantileOptions) -> Request:
    probabilities = tuple(quantile_columns(options.level).values())
    return Request(options.h, probabilities, options.mean, options.totals)


def forecast_columns(
    model: str, prediction: Prediction, levels: Sequence[float], rows: Any = slice(None)
) -> dict[str, np.ndarray]:
    """The median first, as Nixtla's tools expect. `rows` picks among all lanes' steps."""
    columns = dict(zip(quantile_columns(levels), prediction.quantiles, strict=True))
    columns = {"": columns[""]} | columns
    if prediction.mean is not None:
        columns["-mean"] = prediction.mean
    return {model + suffix: values.ravel()[rows] for suffix, values in columns.items()}


def status_table(found: Estimate) -> pd.DataFrame:
    lanes = found.lanes
    cautions = np.where(lanes.never_sold, 0, found.flags | lanes.flags)
    status, flags = status_words(statuses(found)), flag_words(cautions)
    return pd.DataFrame({"unique_id": lanes.ids, "status": status, "flags": flags}, copy=False)


def fit_table(found: Estimate) -> pd.DataFrame:
    lanes, own, head = found.lanes, found.describe(), status_table(found)
    if lanes.never_sold.any():
        own = {name: np.where(lanes.never_sold, np.nan, x) for name, x in own.items()}
    n, iterations = (np.nan_to_num(own.pop(name, 0 * lanes.length)) for name in ("n", "iterations"))
    for name in (*_QUALITY, *_FEATURES):
        own.setdefault(name, np.full(len(lanes), np.nan))
    if lanes.inactive.any():
        for name in [name for name in own if name.startswith("market_remaining")]:
            own[name] = np.where(lanes.inactive, 0, own[name])
    counts = {
        "iterations": iterations,
        "n_missing": lanes.length - lanes.stats.present,
        "n_zero": lanes.zeros,
        "n_negative": lanes.stats.negatives,
        "n_slow": lanes.slow,
    }
    columns: dict[str, Any] = {
        "unique_id": head["unique_id"],
        "model": words(found.names, found.model),
    }
    columns |= {"status": head["status"], "flags": head["flags"], "n": n.astype(np.int64)} | own
    return pd.DataFrame(columns | {k: x.astype(np.int64) for k, x in counts.items()}, copy=False)
