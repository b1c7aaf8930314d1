"""What holds for a backtest as a whole: its models, its series, its calendar and its launches."""

import os
from functools import cached_property

import numpy as np
import pandas as pd

from jaxdiff.data.ids import IdFinder, show_ids
from jaxdiff.data.panel import Panel
from jaxdiff.data.reading.cells import is_text
from jaxdiff.data.results import is_forecast, record_of, unescaped
from jaxdiff.data.time.calendar import Calendar
from jaxdiff.data.time.frequency import infer_calendar
from jaxdiff.data.time.stamps import to_stamps
from jaxdiff.errors import InputError
from jaxdiff.options.types import Json, Table
from jaxdiff.verbs.score.accumulator import Accumulator
from jaxdiff.verbs.score.actuals import with_actuals
from jaxdiff.verbs.score.columns import by_model, check_columns, forecast_columns, numbers
from jaxdiff.verbs.score.rows import Rows

_PER_SERIES = {"rows": "sum", "first_row": "min", "last_row": "max", "first_cutoff": "min"}


class Backtest:
    """Making one reads the rows once. `sales`, where given, settles calendar and launches."""

    series: pd.DataFrame
    """In order of appearance: `unique_id`, `rows`, `first_row`, `last_row` and `first_cutoff`."""
    times: pd.DataFrame
    """The distinct pairs of `ds` and `cutoff`."""
    active: set[str]
    """The models that forecast at least one actual value."""

    def __init__(self, source: Table, sales: Panel | None, freq: str | int | None) -> None:
        self.sales, self.rows, self.warnings = sales, Rows(source), list[str]()
        record = record_of(source)
        if is_forecast(list(map(str, next(iter(self.rows)).columns))):
            self._add_actuals(source, record)
        elif self.rows.frame is not None:
            record = record or self.rows.frame.attrs.get("summary", {})
        self._read_rows()
        self.ids = distinct_ids(self.series["unique_id"])[1]
        self.n_rows = int(self.series["rows"].sum())
        (ds, kind), (cutoff, other) = to_stamps(self.times["ds"]), to_stamps(self.times["cutoff"])
        if (kind.kind == "integer") != (other.kind == "integer") or (ds <= cutoff).any():
            raise InputError("Each ds must be a time after its cutoff: correct those columns.")
        settled = record.get("settled", {})
        self.by_age: bool | None = settled.get("by_age")
        if sales is None:
            self.calendar: Calendar = infer_calendar(np.union1d(ds, cutoff), kind, freq)
        elif sales.calendar.dated == (kind.kind == "integer"):
            raise InputError("The sales have another kind of ds: give those that were backtested.")
        else:
            self.calendar = sales.calendar
        steps = self.calendar.ordinals_of(ds) - self.calendar.ordinals_of(cutoff)
        if (steps < 1).any():
            raise InputError("A ds lies in the period of its cutoff: give the backtest's freq.")
        self.last_step = int(steps.max())

    @cached_property
    def in_sales(self) -> np.ndarray:
        """The position of each series in the sales, or -1."""
        assert self.sales is not None
        return IdFinder(self.sales.ids).find(self.ids)

    def launches(self) -> tuple[np.ndarray, bool]:
        """The ordinal at which each series has age 1, and whether that is a guess."""
        if self.sales is not None:
            if ((rows := self.in_sales) < 0).any():
                raise InputError(
                    f"The sales lack {show_ids(self.ids[rows < 0])}: "
                    "give those that were backtested."
                )
            return self.sales.launch[rows], False
        first = self.calendar.ordinals_of(self.series["first_cutoff"].to_numpy())
        numbered = self.calendar.unit == "integer"
        if numbered and (self.by_age or (self.by_age is None and np.isin(first, (0, 1)).all())):
            return np.ones_like(first), False
        return first, True

    def _add_actuals(self, source: Table, record: Json) -> None:
        if self.sales is None:
            raise InputError(
                "The table has no column cutoff or y: give the result of backtest, or a forecast "
                "with the sales that followed."
            )
        if record.get("job", {}).get("options", {}).get("totals"):
            raise InputError("The forecast is of running totals: give one by period.")
        forecast = pd.concat(self.rows)
        if isinstance(source, str | os.PathLike) and is_text(forecast["unique_id"]):
            forecast["unique_id"] = unescaped(forecast["unique_id"])
        forecast = forecast.drop(columns=forecast.filter(like="-prob_active").columns)
        forecast, self.warnings = with_actuals(forecast, self.sales)
        self.rows = Rows(forecast)

    def _read_rows(self) -> None:
        series = Accumulator(lambda parts: _per_series(_joined(parts)), _bytes)
        times = Accumulator(lambda parts: _joined(parts).drop_duplicates(), _bytes)
        self.active = set()
        for batch in self.rows:
            check_columns(batch)
            known, self.columns = np.isfinite(numbers(batch, "y")), forecast_columns(batch)
            models = by_model(self.columns, [numbers(batch, name) for name in self.columns])
            self.active |= {name for name, model in models.items() if (known & ~model.null).any()}
            times.add(batch[["ds", "cutoff"]].drop_duplicates())
            row, cutoff = batch.index, to_stamps(batch["cutoff"])[0]
            rows = batch[["unique_id"]].assign(rows=1, first_row=row, last_row=row)
            series.add(_per_series(rows.assign(first_cutoff=cutoff)))
        self.models, self.series, self.times = list(models), series.result(), times.result()


def distinct_ids(ids: pd.Series) -> tuple[np.ndarray, pd.Index]:
    """Each row's position among the distinct ids, and those ids without their categories."""
    codes, distinct = pd.factorize(ids)
    if isinstance(distinct, pd.CategoricalIndex):
        distinct = distinct.categories.take(distinct.codes)
    return codes, distinct


def _per_series(rows: pd.DataFrame) -> pd.DataFrame:
    codes = pd.factorize(rows["unique_id"])[0]
    totals = rows[list(_PER_SERIES)].groupby(codes).agg(_PER_SERIES)
    ids = rows[["unique_id"]].take(np.unique(codes, return_index=True)[1])
    return ids.reset_index(drop=True).join(totals)


def _joined(parts: list[pd.DataFrame]) -> pd.DataFrame:
    """End to end. A categorical column stays one, though each file has its own categories."""
    for name, dtype in parts[0].dtypes.items():
        if isinstance(dtype, pd.CategoricalDtype):
            every = dtype.categories.append([part[name].cat.categories for part in parts[1:]])
            shared = every.unique()
            parts = [part.assign(**{name: part[name].cat.set_categories(shared)}) for part in parts]
    return pd.concat(parts, ignore_index=True)


def _bytes(frame: pd.DataFrame) -> int:
    return int(frame.memory_usage(index=False).sum())
