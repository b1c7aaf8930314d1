"""The columns of a backtest table: its keys, its actual values and each model's forecasts."""

import re
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from jaxdiff.errors import InputError

TIMES = ("ds", "cutoff")
KEYS = ("unique_id", *TIMES)
_BOUND = re.compile(r"(.+)-(lo|hi|q)-(\d+(?:\.\d+)?(?:e-\d+)?)")


@dataclass
class Forecasts:
    """One model's columns."""

    quantiles: dict[float, np.ndarray] = field(default_factory=dict)
    mean: np.ndarray | None = None

    @property
    def null(self) -> np.ndarray:
        columns = [*self.quantiles.values(), *([] if self.mean is None else [self.mean])]
        return np.any([np.isnan(column) for column in columns], 0)


def check_columns(frame: pd.DataFrame) -> None:
    for name in (*KEYS, "y"):
        if name not in frame.columns:
            raise InputError(f"The table has no column {name}: give the result of backtest.")
    if frame.columns.has_duplicates:
        name = frame.columns[frame.columns.duplicated()][0]
        raise InputError(f"The table has two columns named {name!r}: keep one.")
    if frame.empty:
        raise InputError("The table has no rows: backtest longer series, or lower min_train.")
    for name in KEYS:
        if frame[name].isna().any():
            raise InputError(f"The column {name} has empty cells: fill them, or drop those rows.")


def forecast_columns(frame: pd.DataFrame) -> list[Hashable]:
    """Any column but the keys and y belongs to a model, as in Nixtla's tools."""
    return [name for name in frame.columns if name not in (*KEYS, "y")]


def numbers(frame: pd.DataFrame, name: Hashable) -> np.ndarray:
    column = frame[name]
    if column.dtype.kind not in "iuf" and column.notna().any():
        raise InputError(f"The column {name!r} holds no numbers: drop it, or convert it.")
    return column.to_numpy(float, na_value=np.nan)


def by_model(names: Iterable[Hashable], columns: Iterable[np.ndarray]) -> dict[str, Forecasts]:
    models: dict[str, Forecasts] = {}
    for name, values in zip(map(str, names), columns, strict=True):
        bound = _BOUND.fullmatch(name)
        if bound and 0 < float(bound[3]) < 100:
            tail = float(bound[3]) / 200 * (1 if bound[2] == "hi" else -1)
            probability = float(bound[3]) / 100 if bound[2] == "q" else 0.5 + tail
            models.setdefault(bound[1], Forecasts()).quantiles[round(probability, 12)] = values
        elif name.endswith("-mean"):
            models.setdefault(name.removesuffix("-mean"), Forecasts()).mean = values
        else:
            models.setdefault(name, Forecasts()).quantiles[0.5] = values
    if not models:
        raise InputError("The table has no forecasts: give the result of backtest.")
    return models
