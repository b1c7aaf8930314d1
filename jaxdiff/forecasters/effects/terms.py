"""Drivers as regressors.

A driver that is always positive, such as a price, enters by its log. Any other enters as a share
of its largest value. Each has up to three terms:

    term       of a log                                 of a share
    LEVEL      log x                                    x
    CURVE      the square of a cut below the usual x    x (1 - x)
    MEMORY     log of the usual x until then, less      x in the period before
               log x
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxdiff.data.drivers import Drivers
from jaxdiff.data.ragged import offsets_of, owners, ranges
from jaxdiff.forecasters.series import SeriesBatch
from jaxdiff.forecasters.state import storable

LEVEL, CURVE, MEMORY = range(3)
USUAL_SMOOTHING = 0.15
"""The weight of the latest value in the usual one."""
MAX_SHARE = 2.0
MAX_CUT = 0.7
"""In logs. Beyond it, and beyond `MAX_SHARE`, nothing is extrapolated."""
MIN_SALES_MISSED = 7
"""A day or a value of a driver shuts the shop if so many periods that should have sold did not."""
MAX_SOLD_WHEN_SHUT = 0.01


def is_shut(sold: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """From how many of some periods had a sale, and how many should have."""
    return (sold <= MAX_SOLD_WHEN_SHUT * expected) & (expected >= MIN_SALES_MISSED)


class Transforms(NamedTuple):
    """One row for all products, or one for each."""

    is_log: Bool[np.ndarray, "row driver"]
    scale: Float[np.ndarray, "row driver"]
    """The largest size of the values."""
    shut_at: Float[np.ndarray, "row driver"]
    """The value, 0 or 1, at which nothing is sold; -1 where there is none."""

    @classmethod
    def of(cls, series: SeriesBatch, names: tuple[str, ...], pooled: bool) -> "Transforms":
        """From the periods that the series have seen."""
        if not names:
            none = np.zeros((1, 0))
            return cls(none > 0, none, none)
        owner = np.repeat(np.arange(len(series)), series.length)
        ordinals = ranges(series.launch, series.length)
        values = _named(series.panel.drivers, names, series.index[owner], ordinals)
        sales = series.data.values[ranges(series.data.start, series.length)]
        seen, sold = ~np.isnan(sales), sales > 0
        rate = np.bincount(owner, sold, len(series)) / np.maximum(series.length, 1)
        row, count = (np.zeros_like(owner), 1) if pooled else (owner, len(series))

        def total(amounts: np.ndarray) -> np.ndarray:
            return np.bincount(row, amounts, count)

        is_log, scale = np.zeros((count, len(names)), bool), np.zeros((count, len(names)))
        shut_at = np.full(scale.shape, -1.0)
        for driver, value in enumerate(values.T):
            is_share = total((value < 0) | (value > 1)) == 0
            for level, possible in ((1, is_share), (0, total(value < 0) == 0)):
                there = seen & (value == level)
                shuts = is_shut(total(there & sold), total(there * rate[owner]))
                shut_at[possible & shuts, driver] = level
            value = np.where((value == 0) & (shut_at[row, driver] == 0), np.nan, value)
            is_log[:, driver] = (total(value <= 0) == 0) & (total((value > 0) & (value != 1)) > 0)
            np.fmax.at(scale[:, driver], row, np.abs(value))
        return cls(is_log, np.where(scale > 0, scale, 1.0), shut_at)


@storable
@dataclass(frozen=True, eq=False)
class Terms:
    """Series i has the rows from `first[i]` to before `last[i]`; its period 1 is `zero[i]`.

    The series of one product share their rows.
    """

    values: Float[np.ndarray, "row term"]
    """NaN where a driver is unknown, as all are in the last row."""
    shut: Bool[np.ndarray, " row"]
    absent: Int[np.ndarray, " row"]
    """The term of a driver that enters by its log and is 0 in this row, or -1."""
    zero: Int[np.ndarray, " series"]
    first: Int[np.ndarray, " series"]
    last: Int[np.ndarray, " series"]

    @classmethod
    def of(
        cls,
        series: SeriesBatch,
        names: tuple[str, ...],
        transforms: Transforms,
        terms: tuple[tuple[int, int], ...],
    ) -> "Terms":
        """`terms` are pairs of a driver's position in `names` and a kind of term."""
        drivers = series.panel.drivers
        if not (names and len(series) and len(drivers.values)):
            none = np.zeros(len(series), np.int64)
            unknown = np.full((1, len(terms)), np.nan, np.float32)
            return cls(unknown, np.zeros(1, bool), np.full(1, -1, np.int16), none, none, none)
        products, place = series.index, np.arange(len(series))
        if len(transforms.scale) == 1:
            products, place = np.unique(products, return_inverse=True)
        lengths = drivers.offsets[products + 1] - drivers.offsets[products]
        offsets, rows = offsets_of(lengths), ranges(drivers.offsets[products], lengths)
        row = owners(offsets) if len(transforms.scale) > 1 else np.zeros(1, np.int64)
        values = np.full((len(rows) + 1, len(terms)), np.nan, np.float32)
        shut, absent = np.zeros(len(rows) + 1, bool), np.full(len(rows) + 1, -1, np.int16)
        for driver, name in enumerate(names):
            value = _column(drivers, name, rows)
            is_log, scale, shut_at = (each[row, driver] for each in transforms)
            shut[:-1] |= (value == shut_at) & (shut_at >= 0)
            with np.errstate(divide="ignore", invalid="ignore"):
                logs = np.log(np.where(value > 0, value, np.nan) / scale) if is_log.any() else 0
            level = np.where(is_log, logs, np.clip(value / scale, -MAX_SHARE, MAX_SHARE))
            columns = {kind: at for at, (each, kind) in enumerate(terms) if each == driver}
            absent[:-1][is_log & (value == 0)] = columns.get(LEVEL, -1)
            made = {LEVEL: level}
            if columns.keys() - {LEVEL}:
                made |= (_log_terms if is_log.all() else _share_terms)(level, offsets)
            for kind, column in columns.items():
                values[:-1, column] = made[kind]
        first, last = offsets[place], offsets[place + 1]
        zero = first + series.launch - drivers.start[series.index]
        return cls(values, shut, absent, zero, first, last)

    def rows(self, periods: np.ndarray) -> np.ndarray:
        """For [..., series] periods, counted from 0."""
        rows = self.zero + periods
        return np.where((rows >= self.first) & (rows < self.last), rows, len(self.shut) - 1)

    def take(self, chosen: np.ndarray | slice) -> "Terms":
        return Terms(
            self.values,
            self.shut,
            self.absent,
            *(x[chosen] for x in (self.zero, self.first, self.last)),
        )

    def after(self, periods: Int[np.ndarray, " series"]) -> "Terms":
        """Counted from the period after these, and without the rows that no series then needs."""
        zero = self.zero + periods
        first = np.clip(zero, self.first, self.last)
        size = len(self.shut)
        kept = np.cumsum(np.bincount(first, None, size) - np.bincount(self.last, None, size)) > 0
        place: np.ndarray = np.cumsum(kept) - kept
        kept[-1] = True
        start = place[first]
        rows = self.values[kept], self.shut[kept], self.absent[kept]
        return Terms(*rows, start + zero - first, start, place[self.last])


def _log_terms(level: np.ndarray, offsets: np.ndarray) -> dict[int, np.ndarray]:
    above = np.empty(len(level))
    lengths = np.diff(offsets)
    order = np.argsort(-lengths, kind="stable")
    starts, usual = offsets[order], np.full(len(order), np.nan)
    counts = np.searchsorted(-lengths[order], -np.arange(lengths.max(initial=0)))
    for period, count in enumerate(counts):
        rows = starts[:count] + period
        now = level[rows]
        usual = np.where(np.isnan(usual[:count]), now, usual[:count])
        above[rows] = change = now - usual
        usual += USUAL_SMOOTHING * np.where(np.isnan(change), 0, change)
    return {CURVE: np.clip(above, -MAX_CUT, 0) ** 2, MEMORY: -above}


def _share_terms(level: np.ndarray, offsets: np.ndarray) -> dict[int, np.ndarray]:
    before = np.append(0, np.nan_to_num(level))
    before[offsets] = 0
    share = np.clip(level, -1, 1)
    return {CURVE: share * (1 - share), MEMORY: np.where(np.isnan(level), np.nan, before[:-1])}


def _column(drivers: Drivers, name: str, rows: np.ndarray) -> np.ndarray:
    """A label that these products never have is 0 wherever its driver is known."""
    if name in drivers.names:
        return drivers.values[:, drivers.names.index(name)][rows].astype(float, copy=False)
    for other, values in zip(drivers.names, drivers.values.T, strict=True):
        if source_of(other) == source_of(name):
            return 0.0 * values[rows]
    return np.full(len(rows), np.nan)


def _named(
    drivers: Drivers, names: tuple[str, ...], series: np.ndarray, ordinals: np.ndarray
) -> np.ndarray:
    return drivers.at(series, ordinals)[:, [drivers.names.index(name) for name in names]]


def source_of(name: str) -> str:
    """The column of the sales that a driver comes from: "promo" for "promo=flyer"."""
    return name.partition("=")[0]
