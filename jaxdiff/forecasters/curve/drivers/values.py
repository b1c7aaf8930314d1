"""The drivers as a curve sees them: in each series, measured from a reference and scaled to 1.

A driver in `log_change` enters as the log of its ratio to its first value under `lift`, and to the
period before under `pace`. Under `lift`, another driver that looks like a price (always above 0,
and at times above 1) enters as its difference from its first value. Any other enters as it is.

Where a value is unknown, a driver in `log_change` keeps its last one. So does a price under `lift`;
under `pace` it takes its mean so far. Any other takes its mean under `lift`, and 0 under `pace`.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from jaxtyping import Bool, Float, Int, Shaped

from jaxdiff.data.ragged import offsets_of, owners, ranges
from jaxdiff.engine.tiles import Slices
from jaxdiff.forecasters.series import SeriesBatch
from jaxdiff.forecasters.state import storable
from jaxdiff.limits import MAX_PERIODS

_ByDriver = Float[np.ndarray, "series driver"]
_AFTER_ANY_PLAN = 2**40
LEAST_PRICE_MOVE = 0.3
"""A price's scale is at least this share of it, so that a cent's rounding gets no large beta."""


@storable
@dataclass(frozen=True, eq=False)
class DriverValues:
    """Series i has the rows from `first[i]` to before `last[i]`; its period 1 is `zero[i]`."""

    known: Float[np.ndarray, "row driver"]
    """NaN where a value is not known, as all are in the last row."""
    latest: Float[np.ndarray, "row driver"]
    """The same, with the last known value in each gap."""
    zero: Int[np.ndarray, " series"]
    first: Int[np.ndarray, " series"]
    last: Int[np.ndarray, " series"]
    stays: Bool[np.ndarray, "series driver"]
    """Whether, like a price, it keeps its last value where none is known, in place of `usual`."""
    usual: _ByDriver
    reference: _ByDriver
    scale: _ByDriver
    not_positive: Bool[np.ndarray, " series"]
    """Whether a value that has no log was taken as unknown."""
    occurs: Bool[np.ndarray, "series driver"]
    """Whether it is ever anything but 0, seen or planned."""

    @classmethod
    def of(cls, series: SeriesBatch, effect: str, log_change: tuple[str, ...]) -> "DriverValues":
        """Each series' scale and usual value come from the periods that it has seen."""
        drivers, count = series.panel.drivers, len(series)
        products, place = np.unique(series.index, return_inverse=True)
        lengths, logged = drivers.lengths[products], np.isin(drivers.names, log_change)
        offsets, product = offsets_of(lengths), owners(offsets_of(lengths))
        known = drivers.values[ranges(drivers.offsets[products], lengths)].astype(float)
        no_log = logged & (known <= 0)
        known[no_log] = np.nan
        known[:, logged] = np.log(known[:, logged])
        latest = _filled(known, product)
        if effect == "pace":
            change = np.diff(latest, axis=0, prepend=np.nan)
            change[offsets[:-1][lengths > 0]] = np.nan
            known[:, logged] = change[:, logged]
        none, zeros = np.full((1, len(logged)), np.nan), np.zeros((count, len(logged)))
        first, last = offsets[place], offsets[place + 1]
        zero = first + series.launch - drivers.start[series.index]
        bad = np.asarray(_any(no_log, offsets)[place].any(1))
        occurs = _any(abs(known) > 0, offsets)[place]
        rows = np.vstack([known, none]), np.vstack([latest, none]), zero, first, last
        plain = cls(*rows, zeros > 0, zeros * np.nan, zeros, zeros + 1, bad, occurs)

        # Before launch, the first planned period stands for those seen.
        seen = np.maximum(series.length, 1)
        values, starts = plain.spanning(np.arange(count), seen), offsets_of(seen)[:-1]
        if not count:
            return plain
        low, high = np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)
        mean = np.add.reduceat(np.nan_to_num(values), starts)
        mean /= np.maximum(np.add.reduceat(1.0 * ~np.isnan(values), starts), 1)
        # A share, such as a discount, has a natural 0 even if this product never shows it.
        not_positive, over_1 = (_any(x, offsets)[place] for x in (known <= 0, known > 1))
        positive = over_1 & ~not_positive & ~logged
        stays = (positive | logged) & (effect == "lift")
        usual = np.where((effect == "lift") | positive, mean, 0)
        reference = np.nan_to_num(plain._latest(np.arange(count), np.zeros(count, int))) * stays
        scale = np.nan_to_num(np.fmax(high - reference, reference - low))
        scale = np.maximum(scale, LEAST_PRICE_MOVE * np.where(logged, 1, reference))
        scale = np.where(scale > 0, scale, 1)
        return replace(plain, stays=stays, usual=usual, reference=reference, scale=scale)

    def at(
        self, series: Int[np.ndarray, "*#shape"], periods: Int[np.ndarray, "*#shape"]
    ) -> Float[np.ndarray, "*shape driver"]:
        """Periods count from 0."""
        rows = self.zero[series] + periods
        inside = (rows >= self.first[series]) & (rows < self.last[series])
        values = self.known.take(np.where(inside, rows, -1), 0)
        if np.isnan(values).any():
            other = np.where(self.stays[series], self._latest(series, periods), np.nan)
            other = np.where(np.isnan(other), self.usual[series], other)
            values = np.where(np.isnan(values), other, values)
        return (values - self.reference[series]) / self.scale[series]

    def spanning(
        self, series: Int[np.ndarray, " chosen"], lengths: Int[np.ndarray, " chosen"]
    ) -> Float[np.ndarray, "value driver"]:
        """For so many periods of each series from its first, end to end."""
        return self.at(series.repeat(lengths), ranges(0 * lengths, lengths))

    def after_plan(self, series: Int[np.ndarray, " chosen"]) -> Float[np.ndarray, "chosen driver"]:
        return self.at(series, np.full(len(series), _AFTER_ANY_PLAN))

    def beside(self, sales: Slices) -> Slices:
        """A copy of each series' sales, with the drivers as their regressors."""
        x = self.spanning(np.arange(len(sales)), sales.length)
        return _with_regressors(sales.values[ranges(sales.start, sales.length)], x, sales.length)

    def planned(
        self, series: Int[np.ndarray, " lane"], seen: Shaped[np.ndarray, " lane"]
    ) -> Slices:
        """Lanes with no sales, and with the drivers up to the last that is seen or planned."""
        distinct, first, place = np.unique(series, return_index=True, return_inverse=True)
        lengths = np.maximum((self.last - self.zero)[distinct], seen[first]).astype(np.int64)
        x = self.spanning(distinct, np.minimum(lengths, MAX_PERIODS))
        return _with_regressors(np.zeros(len(x)), x, np.minimum(lengths, MAX_PERIODS)).take(place)

    def _latest(self, series: np.ndarray, periods: np.ndarray) -> np.ndarray:
        first, last = self.first[series], self.last[series]
        rows = np.clip(self.zero[series] + periods, first, last - 1)
        return self.latest.take(np.where(first < last, rows, -1), 0)


def _any(holds: Bool[np.ndarray, "row driver"], offsets: np.ndarray) -> np.ndarray:
    """For each product and driver."""
    counts = np.vstack([np.zeros((1, holds.shape[1]), int), holds.cumsum(0)])
    return np.diff(counts[offsets], axis=0) > 0


def _filled(
    values: Float[np.ndarray, "row driver"], product: Int[np.ndarray, " row"]
) -> Float[np.ndarray, "row driver"]:
    """Before a product's first known value, that one stands in."""
    if not np.isnan(values).any():
        return values.copy()
    return pd.DataFrame(values).groupby(product).ffill().groupby(product).bfill().to_numpy()


def _with_regressors(y: np.ndarray, x: np.ndarray, lengths: np.ndarray) -> Slices:
    start = offsets_of(lengths)[:-1] * (1 + x.shape[1])
    return Slices(np.column_stack([y, x]).ravel(), start, lengths, regressors=x.shape[1])
