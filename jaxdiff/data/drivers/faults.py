"""Drivers that would mislead a model: unknown ahead, constant, or made from the sales."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from jaxdiff.data.faults import patience
from jaxdiff.data.ids import id_text
from jaxdiff.data.panel import Panel
from jaxdiff.data.ragged import offsets_of, owners, ranges
from jaxdiff.data.reading.cells import listed, shown
from jaxdiff.data.time.calendar import Calendar

_TAKINGS = re.compile(r"(?i)revenue|turnover|umsatz|takings|(?:sales|net|gross).?(?:value|amount)")
_LEAST_PERIODS = 5
_PROPORTIONAL = 0.15
"""A driver follows the sales if log(driver / sales) has under this share of their variance."""
_NEARLY_ALL = 0.9
_FAR = 4


@dataclass(frozen=True)
class DriverCounts:
    """What the series show of one driver. The counts of partitions add up."""

    sums: np.ndarray = field(default_factory=lambda: np.zeros(9))
    """In the order of `_sums`."""
    low: float = np.inf
    high: float = -np.inf
    first_gap: tuple[int, str] | None = None
    """The earliest planned period that has no value, and its series."""
    first_far: tuple[int, str] | None = None
    """The earliest whose value is far from all that its series has had."""

    def __add__(self, other: "DriverCounts") -> "DriverCounts":
        gap = min(filter(None, (self.first_gap, other.first_gap)), default=None)
        low, high = min(self.low, other.low), max(self.high, other.high)
        far = min(filter(None, (self.first_far, other.first_far)), default=None)
        return DriverCounts(self.sums + other.sums, low, high, gap, far)


@dataclass(frozen=True)
class DriverFaults:
    counts: dict[str, DriverCounts] = field(default_factory=dict)

    @classmethod
    def of(cls, panel: Panel, h: int | None) -> "DriverFaults":
        """`h` is how far the drivers are needed, if they are needed ahead at all."""
        drivers = panel.drivers
        if not drivers.names or not len(panel):
            return cls()
        series, ordinals = owners(panel.offsets), panel.ordinals
        seen, last_sale = drivers.at(series, ordinals), panel.launch - 1
        np.maximum.at(last_sale, series[panel.values > 0], ordinals[panel.values > 0])
        in_life = ordinals <= last_sale[series]
        first, last = _periods_ahead(panel, last_sale, h or 0)
        counts = {}
        for at, name in enumerate(drivers.names):
            values = seen[:, at]
            planned, lacking, gap = _gaps(panel, drivers.values[:, at], first, last)
            sums = np.array([*_sums(values, panel.values, series, in_life), planned, lacking])
            low, high = (
                np.fmin.reduce(values, initial=np.inf),
                np.fmax.reduce(values, initial=-np.inf),
            )
            far = _first_far(panel, at, values, first, last) if 0 < low < np.inf else None
            counts[name] = DriverCounts(sums, low, high, gap, far)
        return cls(counts)

    def __add__(self, other: "DriverFaults") -> "DriverFaults":
        none, names = DriverCounts(), self.counts | other.counts
        return DriverFaults(
            {n: self.counts.get(n, none) + other.counts.get(n, none) for n in names}
        )

    def on_the_future(self, calendar: Calendar) -> list[str]:
        """One for all the drivers that lack the same periods."""
        alike: dict[tuple[bool, int, tuple[int, str]], list[str]] = {}
        for name, counts in self.counts.items():
            if counts.first_gap is not None:
                *_, planned, lacking = counts.sums
                key = planned > 0, int(lacking), counts.first_gap
                alike.setdefault(key, []).append(name.partition("=")[0])
        far = [
            f"The planned {shown(name)} of '{counts.first_far[1]}' at "
            f"{calendar.show(counts.first_far[0])} is over {_FAR} times above or below all that "
            "it has had, so its effect is a guess: check its unit."
            for name, counts in self.counts.items()
            if counts.first_far is not None and counts.low > 0
        ]
        return far + [
            f"There {'is a gap in the' if some else 'are no'} future values of "
            f"{listed(dict.fromkeys(names))} for {lacking:,} series, first for '{who}' at "
            f"{calendar.show(ordinal)}; each product's usual value stands in: "
            "give the planned values in future."
            for (some, lacking, (ordinal, who)), names in alike.items()
        ]

    def on_the_past(self, learnt: Sequence[str]) -> list[str]:
        """`learnt` are the drivers of a history or a prior, if the effects come from one."""
        warnings, constant = [], []
        for name, counts in self.counts.items():
            sold, known_sold, unsold, known_unsold, pairs, of_sales, of_ratio, *_ = counts.sums
            driver = f"The driver {shown(name)}"
            follows = pairs >= _LEAST_PERIODS and of_ratio < _PROPORTIONAL * of_sales
            if follows or _TAKINGS.search(name):
                warnings.append(
                    f"{driver} seems to be made from the sales, as revenue is, and would give "
                    "them away: leave it out of drivers, unless it is known in advance."
                )
            elif counts.low == counts.high and sold >= _LEAST_PERIODS:
                constant.append(name)
            elif (
                unsold >= _LEAST_PERIODS
                and known_sold >= _NEARLY_ALL * sold
                and known_unsold <= (1 - _NEARLY_ALL) * unsold
            ):
                warnings.append(
                    f"The driver {shown(name.partition('=')[0])} is present only in periods that "
                    "sold, which gives the sales away: add its values for the periods with no sale."
                )
            elif sold and not known_sold:
                constant.append(name)
        if learnt:
            warnings += self._unseen(learnt)
        elif constant:
            warnings.append(
                f"The sales show no change in {listed(constant)}, so they cannot show its effect: "
                "if an empty cell means none, write 0 there."
            )
        return list(dict.fromkeys(warnings))

    def _unseen(self, learnt: Sequence[str]) -> list[str]:
        # A driver of labels goes by its own name where no label occurs.
        used = [name for name, counts in self.counts.items() if "=" in name or counts.high > 0]
        if not (unseen := [name for name in used if name not in learnt]):
            return []
        return [
            f"The earlier products show no {listed(unseen)}, so no effect is known for that: "
            "check the spelling, or learn from sales that show it."
        ]


def _sums(
    values: np.ndarray, sales: np.ndarray, series: np.ndarray, in_life: np.ndarray
) -> list[float]:
    """Periods that sold and that did not, each also with a known value; and the log variances."""
    known, sold, unsold = ~np.isnan(values), sales > 0, (sales == 0) & in_life
    both = sold & (values > 0)
    series, logs = series[both], np.log(sales[both])
    sizes = np.maximum(np.bincount(series), 1)

    def within_series(x: np.ndarray) -> float:
        return float(((x - (np.bincount(series, x) / sizes)[series]) ** 2).sum())

    periods = [mask.sum() for mask in (sold, sold & known, unsold, unsold & known)]
    pairs = (sizes - 1).sum()
    return [*periods, pairs, within_series(logs), within_series(np.log(values[both]) - logs)]


def _periods_ahead(panel: Panel, last_sale: np.ndarray, h: int) -> tuple[np.ndarray, np.ndarray]:
    """The first and last period in which each series may sell. One long stopped has none."""
    first = np.maximum(panel.origin + 1, panel.launch)
    last = np.fmin(panel.origin + h, panel.attributes["end"].to_numpy(float)).astype(np.int64)
    silence = panel.origin - last_sale
    stopped = (silence >= patience(panel.calendar.periods_per_year)) & (not panel.by_age)
    never_sold = (panel.lengths == 0) & ~panel.launch_stated
    if panel.has_rows is not None:
        never_sold &= panel.has_rows
    return first, np.where(stopped | never_sold, first - 1, np.maximum(last, first - 1))


def _first_far(
    panel: Panel, driver: int, seen: np.ndarray, first: np.ndarray, last: np.ndarray
) -> tuple[int, str] | None:
    """For a driver whose values so far, `seen`, are all above 0."""
    low, high = np.full((2, len(panel)), np.nan)
    begun = np.flatnonzero(panel.lengths)
    low[begun], high[begun] = (
        how.reduceat(seen, panel.offsets[begun]) for how in (np.fmin, np.fmax)
    )
    series, ordinals = owners(offsets_of(last - first + 1)), ranges(first, last - first + 1)
    planned = panel.drivers.at(series, ordinals)[:, driver]
    far = (planned > _FAR * high[series]) | ((planned > 0) & (planned < low[series] / _FAR))
    if not far.any():
        return None
    earliest = int(ordinals[far].min())
    return earliest, min(id_text(panel.ids[series[far & (ordinals == earliest)]]).to_pylist())


def _gaps(
    panel: Panel, values: np.ndarray, first: np.ndarray, last: np.ndarray
) -> tuple[int, int, tuple[int, str] | None]:
    """How many of those periods have a value, how many series lack some, and the first gap."""
    drivers = panel.drivers
    base, ends = drivers.offsets[:-1] - drivers.start, (drivers.offsets[:-1], drivers.offsets[1:])
    low, high = np.clip(base + first, *ends), np.clip(base + last + 1, *ends)
    unknown = np.isnan(values)
    before = offsets_of(~unknown)
    planned = before[high] - before[low]
    if not len(lacking := np.flatnonzero(planned <= last - first)):
        return int(planned.sum()), 0, None
    holes = np.append(np.flatnonzero(unknown), len(values))
    gaps = np.minimum(holes[np.searchsorted(holes, low)], high) - base
    gaps = np.where(low == base + first, gaps, first)[lacking]
    who = min(id_text(panel.ids[lacking[gaps == gaps.min()]]).to_pylist())
    return int(planned.sum()), len(lacking), (int(gaps.min()), who)
