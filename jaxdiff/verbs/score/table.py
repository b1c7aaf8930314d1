"""A backtest table, understood: its models' columns, and each row's step and age."""

import os
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from jaxdiff.data.ids import id_text, show_ids
from jaxdiff.data.panel import Panel
from jaxdiff.data.reading import read_table
from jaxdiff.data.time.calendar import Calendar
from jaxdiff.data.time.frequency import infer_calendar
from jaxdiff.data.time.stamps import to_stamps
from jaxdiff.data.write import read_metadata
from jaxdiff.errors import InputError

KEYS = ("unique_id", "ds", "cutoff")
_BOUND = re.compile(r"(.+)-(lo|hi)-(\d+(?:\.\d+)?(?:e-\d+)?)")


@dataclass
class Forecasts:
    """One model's columns."""

    quantiles: dict[float, np.ndarray] = field(default_factory=dict)
    mean: np.ndarray | None = None

    @property
    def null(self) -> np.ndarray:
        columns = [*self.quantiles.values(), *([] if self.mean is None else [self.mean])]
        return np.any([np.isnan(column) for column in columns], 0)


class Backtest:
    """`sales`, where given, settles the calendar and the launches."""

    def __init__(self, source: Any, sales: Panel | None, freq: str | int | None) -> None:
        self.frame = frame = read_table(source)
        _check(frame)
        self.sales, self.y, self.models = sales, _numbers(frame, "y"), _models(frame)
        self.series, self.ids = pd.factorize(frame["unique_id"])
        (ds, kind), (cutoff, other) = to_stamps(frame["ds"]), to_stamps(frame["cutoff"])
        if (kind.kind == "integer") != (other.kind == "integer") or (ds <= cutoff).any():
            raise InputError("Each ds must be a time after its cutoff: correct those columns.")
        self.by_age: bool | None = _record(source, frame).get("settled", {}).get("by_age")
        if sales is None:
            stamps = np.union1d(pd.unique(ds), pd.unique(cutoff))
            self.calendar: Calendar = infer_calendar(stamps, kind, freq)
        elif sales.calendar.dated == (kind.kind == "integer"):
            raise InputError("The sales have another kind of ds: give those that were backtested.")
        else:
            self.calendar = sales.calendar
        self.origin = self.calendar.ordinals_of(cutoff)
        self.step = self.calendar.ordinals_of(ds) - self.origin
        if (self.step < 1).any():
            raise InputError("A ds lies in the period of its cutoff: give the backtest's freq.")

    def ages(self) -> tuple[np.ndarray, bool]:
        """The periods since launch at each row's cutoff, and whether that is a guess."""
        if self.sales is not None:
            found = pc.index_in(id_text(self.ids), id_text(self.sales.ids))
            rows = found.fill_null(-1).to_numpy()
            if (rows < 0).any():
                raise InputError(
                    f"The sales lack {show_ids(self.ids[rows < 0])}: "
                    "give those that were backtested."
                )
            return self.origin - self.sales.launch[rows][self.series] + 1, False
        first = pd.Series(self.origin).groupby(self.series).min().to_numpy()
        numbered = self.calendar.unit == "integer"
        if numbered and (self.by_age or (self.by_age is None and np.isin(first, (0, 1)).all())):
            return self.origin, False
        return self.origin - first[self.series] + 1, True


def _record(source: Any, frame: pd.DataFrame) -> dict[str, Any]:
    """What the backtest noted of its run, where the frame or the file still holds that."""
    if isinstance(source, str | os.PathLike):
        path = Path(source).expanduser()
        if path.suffix.lower() in (".parquet", ".pq") and path.is_file():
            return read_metadata(path) or {}
    return dict(frame.attrs.get("summary", {}))


def _check(frame: pd.DataFrame) -> None:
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
    twice = frame.duplicated(list(KEYS)).to_numpy()
    if twice.any():
        raise InputError(
            f"{show_ids(pd.Index(frame['unique_id'][twice]), 1)} has two rows for one cutoff "
            "and ds: join backtests side by side, and do not stack them."
        )


def _numbers(frame: pd.DataFrame, name: Any) -> np.ndarray:
    column = frame[name]
    if column.dtype.kind not in "iuf" and column.notna().any():
        raise InputError(f"The column {name!r} holds no numbers: drop it, or convert it.")
    return column.to_numpy(float, na_value=np.nan)


def _models(frame: pd.DataFrame) -> dict[str, Forecasts]:
    """Any column but the keys and y belongs to a model, as in Nixtla's tools."""
    models: dict[str, Forecasts] = {}
    for column in frame.columns.difference([*KEYS, "y"], sort=False):
        name, values = str(column), _numbers(frame, column)
        bound = _BOUND.fullmatch(name)
        if bound and 0 < float(bound[3]) < 100:
            tail = float(bound[3]) / 200 * (1 if bound[2] == "hi" else -1)
            models.setdefault(bound[1], Forecasts()).quantiles[round(0.5 + tail, 12)] = values
        elif name.endswith("-mean"):
            models.setdefault(name.removesuffix("-mean"), Forecasts()).mean = values
        else:
            models.setdefault(name, Forecasts()).quantiles[0.5] = values
    if not models:
        raise InputError("The table has no forecasts: give the result of backtest.")
    return models
