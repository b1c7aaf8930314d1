"""Times of any type as int64 stamps, and back: integers as they are, dates in microseconds."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

from jaxdiff.errors import InputError

SECOND = 1_000_000
DAY = 86_400 * SECOND


@dataclass(frozen=True)
class TimeType:
    """The type in which `ds` came, and goes back."""

    kind: str = "integer"
    """integer, datetime, date or period."""
    detail: str = "int64"
    """The integer dtype, the datetime's unit, how dates are held, or the periods' frequency."""
    zone: str | None = None

    def to_wall(self, stamps: np.ndarray) -> np.ndarray:
        """Stamps, which are UTC where there is a time zone, as the local clock shows them."""
        if self.zone is None:
            return stamps
        return self._zoned(stamps).tz_localize(None).asi8

    def from_wall(self, wall: np.ndarray) -> np.ndarray:
        if self.zone is None:
            return wall
        naive = pd.DatetimeIndex(wall.view("M8[us]"))
        first = np.ones(len(wall), bool)
        return naive.tz_localize(self.zone, ambiguous=first, nonexistent="shift_forward").asi8

    def bounds(self) -> tuple[int, int]:
        """The first and last stamp that the type can hold."""
        if self.kind == "integer":
            return -(2**62), 2**62
        years = ["1678-01-01", "2262-01-01"] if self.detail == "ns" else ["0002", "9999"]
        first, last = np.array(years, "M8[us]").view(np.int64)
        return int(first), int(last)

    def restore(self, stamps: np.ndarray) -> pd.Index:
        """The inverse of `to_stamps`. Integers that outgrow their type become int64."""
        if self.kind == "integer":
            room = np.iinfo(self.detail.lower().removesuffix("[pyarrow]"))
            fits = not len(stamps) or (room.min <= stamps.min() and stamps.max() <= room.max)
            return pd.Index(stamps, copy=False).astype(self.detail if fits else "int64", copy=False)
        if self.kind == "period":
            seconds = pd.PeriodIndex.from_ordinals(stamps // SECOND, freq="s")
            return seconds.asfreq(self.detail)
        if self.kind == "date":
            days = (stamps // DAY).view("M8[D]")
            if self.detail == "object":
                return pd.Index(days.astype(object), dtype=object)
            return pd.Index(pd.arrays.ArrowExtensionArray(pa.array(days)))
        times = self._zoned(stamps) if self.zone else pd.DatetimeIndex(stamps.view("M8[us]"))
        return times.as_unit(self.detail)

    def show(self, stamp: int) -> str:
        """One stamp, for a message."""
        if self.kind == "integer":
            return str(stamp)
        stamps = np.array([stamp], np.int64)
        if self.kind == "period":
            return str(self.restore(stamps)[0])
        text = str(self.to_wall(stamps).view("M8[us]").astype("M8[s]")[0])
        return text.removesuffix("T00:00:00").replace("T", " ")

    def _zoned(self, stamps: np.ndarray) -> pd.DatetimeIndex:
        return pd.DatetimeIndex(stamps.view("M8[us]")).tz_localize("UTC").tz_convert(self.zone)


def to_stamps(times: pd.Series | pd.Index) -> tuple[np.ndarray, TimeType]:
    """Stamps for a Series or Index without nulls. A period's stamp is its start."""
    dtype = times.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        return to_stamps(times.astype(dtype.categories.dtype))
    if dtype.kind in "iu":
        return times.to_numpy(np.int64), TimeType("integer", str(dtype))
    if isinstance(dtype, pd.PeriodDtype):
        codes, periods = pd.factorize(times)
        starts = pd.PeriodIndex(periods).asfreq("s", "start").asi8 * SECOND
        return starts[codes], TimeType("period", times.array.freqstr)
    if dtype.kind == "M" and not isinstance(dtype, pd.ArrowDtype):
        index = pd.DatetimeIndex(times, copy=False)
        zone = None if index.tz is None else pa.lib.tzinfo_to_string(index.tz)
        stamps = index.asi8 if index.unit == "us" else index.as_unit("us").asi8
        return stamps, TimeType("datetime", index.unit, zone)
    try:
        array = pa.array(times)
    except pa.ArrowException:
        array = pa.array([], pa.string())
    if pa.types.is_date(array.type):
        stamps = np.asarray(array.cast(pa.timestamp("us")).cast(pa.int64()))
        return stamps, TimeType("date", "arrow" if isinstance(dtype, pd.ArrowDtype) else "object")
    if pa.types.is_timestamp(array.type) or pa.types.is_integer(array.type):
        return to_stamps(array.to_pandas())
    if pa.types.is_floating(array.type) and not (np.asarray(array) % 1).any():
        return np.asarray(array).astype(np.int64), TimeType()
    raise InputError(
        f"Times of type {dtype} are not dates, periods or whole numbers; "
        "convert them, or name another column with time_col."
    )


def month_of(days: np.ndarray) -> np.ndarray:
    """Months since January 1970, of days since its first."""
    return days.view("M8[D]").astype("M8[M]").view(np.int64)


def first_day(months: np.ndarray) -> np.ndarray:
    return months.view("M8[M]").astype("M8[D]").view(np.int64)
