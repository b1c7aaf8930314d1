"""Series at their cutoffs, prepared for any model. Preparation sees nothing after a cutoff."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from jaxdiff.data.ids import id_hashes, show_ids
from jaxdiff.data.panel import Panel
from jaxdiff.data.ragged import owners
from jaxdiff.data.seasons import SeasonPool, season_factors
from jaxdiff.data.takeoff import slow_periods
from jaxdiff.engine import runtime
from jaxdiff.engine.tiles import Slices, map_lanes, take
from jaxdiff.errors import InputError
from jaxdiff.models.stats import SeriesStats, StatsKernel
from jaxdiff.status import Flag

INTERMITTENT_SHARE = 0.2
"""Of the periods since launch that are zeros."""
SELLING_WELL = 1 / 3
"""Of its best period: a series that sells this much when the data begin was launched before."""


@dataclass(frozen=True)
class Preparation:
    zeros: str = "floor"
    takeoff: int | str | None = None
    season_length: int | None = None
    seasons: SeasonPool | None = None

    @property
    def copies(self) -> bool:
        """Whether each cutoff needs its own copy of the values."""
        return bool(self.takeoff or self.season_length)


@dataclass(frozen=True)
class SeriesBatch:
    """Lane i is series `series[i]` of `panel`, seen up to the calendar ordinal `origin[i]`."""

    panel: Panel
    series: np.ndarray
    data: Slices
    """Sales per period from launch, without seasons, and for an inactive series up to its end."""
    launch: np.ndarray
    """The ordinal of period 1, which is the take-off where slow periods were dropped."""
    origin: np.ndarray
    seasons: np.ndarray | None
    """The factors that were taken out, by lane and ordinal % season_length."""
    inactive: np.ndarray
    surveyor: StatsKernel
    stats: SeriesStats

    def __len__(self) -> int:
        return len(self.series)

    @property
    def length(self) -> np.ndarray:
        return self.data.length

    @property
    def ids(self) -> pd.Index:
        return self.panel.ids.take(self.series)

    @cached_property
    def hashes(self) -> np.ndarray:
        return id_hashes(self.ids)

    @property
    def zeros(self) -> np.ndarray:
        return self.stats.present - self.stats.positives - self.stats.negatives

    @property
    def slow(self) -> np.ndarray:
        """How many of the periods seen were dropped, as before the take-off."""
        kept_from = np.minimum(self.launch, self.origin + 1)
        return np.maximum(kept_from - self.panel.launch[self.series], 0)

    @property
    def last_age(self) -> np.ndarray:
        """The number of the last period before the stated end; infinite where there is none."""
        return np.nan_to_num(self.fact("end") - self.launch + 1, nan=np.inf, posinf=np.inf)

    @property
    def unsold(self) -> np.ndarray:
        """No sale so far. Sales that are masked or dropped as slow are unseen, but not absent."""
        panel, series, begun = self.panel, self.series, self.length + self.slow > 0
        # An unstated launch is the first sale.
        hidden = begun & ~panel.launch_stated[series]
        if panel.excluded is not None:
            masked = np.flatnonzero(begun & (self.stats.present == 0))
            hidden[masked] |= panel.excluded[panel.offsets[series[masked]]]
        return (self.stats.positives == 0) & ~hidden

    @property
    def never_sold(self) -> np.ndarray:
        """No sale in all its rows, and no launch to wait for."""
        panel, series = self.panel, self.series
        unsold = (self.stats.positives == 0) & ~panel.launch_stated[series]
        unsold &= panel.offsets[series + 1] == panel.offsets[series]
        return unsold if panel.has_rows is None else unsold & panel.has_rows[series]

    @property
    def flags(self) -> np.ndarray:
        stats, panel = self.stats, self.panel
        zeros = self.zeros
        intermittent = (zeros >= 2) & (zeros >= INTERMITTENT_SHARE * stats.present)
        unseen = (self.launch == panel.first_ordinal) & ~panel.launch_stated[self.series]
        unseen &= (stats.first > SELLING_WELL * stats.max_sales) & (not panel.by_age)
        return intermittent * int(Flag.INTERMITTENT) | unseen * int(Flag.LAUNCH_UNSEEN)

    def take(self, lanes: np.ndarray | slice) -> "SeriesBatch":
        fields = ("series", "launch", "origin", "seasons", "inactive", "stats")
        parts = take({name: getattr(self, name) for name in fields}, lanes)
        return replace(self, data=self.data.take(lanes), **parts)

    def cut(self, lanes: np.ndarray, cutoffs: np.ndarray) -> "SeriesBatch":
        """These lanes after so many periods, for learning: their preparation is not redone."""
        whole = self.take(lanes)
        data, origin = replace(whole.data, length=cutoffs), whole.launch + cutoffs - 1
        stats, active = map_lanes(self.surveyor, (), data), np.zeros(len(whole), bool)
        return replace(whole, data=data, origin=origin, inactive=active, stats=stats)

    def fact(self, name: str) -> np.ndarray:
        """A numeric column of `products`, NaN where it says nothing."""
        if name not in self.panel.attributes:
            return np.full(len(self), np.nan)
        column = self.panel.attributes[name]
        if column.dtype == float:
            return column.to_numpy()[self.series]
        column = column.take(self.series)
        numbers = pd.to_numeric(column, errors="coerce").to_numpy(float, na_value=np.nan)
        bad = np.isnan(numbers) & column.notna().to_numpy()
        if bad.any():
            raise InputError(
                f"products gives {show_ids(self.ids[bad], 1)} the {name} "
                f"{column[bad].iloc[0]!r}; use a number, or leave it empty."
            )
        return numbers

    def groups(self) -> np.ndarray:
        """Each lane's group as text, empty where it has none."""
        if "group" not in self.panel.attributes:
            return np.full(len(self), "")
        codes, names = pd.factorize(self.panel.attributes["group"].take(self.series))
        texts = [f"{name:.15g}" if isinstance(name, float) else str(name) for name in names]
        return np.array([*texts, ""])[codes]

    def factors(self, h: int) -> np.ndarray | None:
        """What multiplies each of the next h periods of life: its season, and 0 after the end."""
        ages, last = self.length[:, None] + np.arange(1, h + 1), self.last_age
        if self.seasons is None and np.isinf(last).all():
            return None
        factors = (ages <= last[:, None]).astype(float)
        if self.seasons is not None:
            positions = (self.launch[:, None] + ages - 1) % self.seasons.shape[1]
            factors *= np.take_along_axis(self.seasons, positions, 1)
        return factors


def prepare(
    panel: Panel,
    preparation: Preparation,
    series: np.ndarray | None = None,
    cutoffs: np.ndarray | None = None,
) -> SeriesBatch:
    """Lanes for these series, whole or cut after so many periods. Cutoffs share their values."""
    series = np.arange(len(panel)) if series is None else series
    start, launch = panel.offsets[series], panel.launch[series]
    length = panel.offsets[series + 1] - start if cutoffs is None else cutoffs
    origin = panel.origin[series] if cutoffs is None else launch + cutoffs - 1
    values, excluded, seasons = panel.values, panel.excluded, None
    if preparation.copies:
        own = replace(panel.prefixes(series, length), origin=origin)
        if m := preparation.season_length:
            seasons = season_factors(own, m, preparation.seasons)
            own = replace(own, values=own.values / seasons[owners(own.offsets), own.ordinals % m])
        own = own.drop_first(slow_periods(own, preparation.takeoff))
        values, excluded, launch = own.values, own.excluded, own.launch
        start, length = own.offsets[:-1], own.lengths
        if isinstance(preparation.takeoff, int):
            # A series still in its slow periods waits for its take-off, as for a launch.
            launch = panel.launch[series] + preparation.takeoff

    data, surveyor = Slices(values, start, length), StatsKernel(preparation.zeros)
    stats = map_lanes(surveyor, (), data)
    active = np.zeros(len(series), bool)
    lanes = SeriesBatch(panel, series, data, launch, origin, seasons, active, surveyor, stats)
    stopped = _stopped(lanes, excluded)
    life = np.minimum(np.where(stopped, stats.last_sale, length), np.maximum(lanes.last_age, 0))
    inactive = stopped | (lanes.last_age <= length)
    data, cut = Slices(values, start, life.astype(np.int64)), np.flatnonzero(life < length)
    if len(cut):
        for whole, part in zip(stats, map_lanes(surveyor, (), data.take(cut)), strict=True):
            whole[cut] = part
    return replace(lanes, data=data, inactive=inactive)


def _stopped(lanes: SeriesBatch, excluded: np.ndarray | None) -> np.ndarray:
    """On a calendar: silent for many times longer than it used to be between sales.

    Excluded periods, such as a stock-out, are not silence.
    """
    if lanes.panel.by_age:
        return np.zeros(len(lanes), bool)
    stats, data = lanes.stats, lanes.data
    silence = data.length - stats.last_sale
    if excluded is not None and len(lanes):
        low, high = data.start.min(), (data.start + data.length).max()
        masked = np.append(0, np.cumsum(excluded[low:high]))
        last = data.start - low + stats.last_sale.astype(np.int64)
        silence -= masked[data.start - low + data.length] - masked[last]
    per_year = lanes.panel.calendar.periods_per_year or 12
    patience = (
        3 if per_year <= 4 else 6 if per_year <= 12 else 8 if per_year <= 53 else per_year / 12
    )
    usual = stats.last_sale / np.maximum(stats.positives, 1)
    # A sparse seller's silences are long by chance, so it is given the more time.
    return (stats.positives > 0) & (silence >= patience + 8 * (usual - 1))


def chunks(costs: np.ndarray, budget: float, most: int = 32768) -> Iterator[slice]:
    """Runs of items whose costs add up to about `budget`, and enough of them for all cores."""
    total = np.cumsum(np.maximum(costs, budget / most))
    if len(total) == 0 or (total[-1] <= budget and len(total) < most // 16):
        yield slice(0, len(total))
        return
    threads = runtime.current().threads
    count = threads * int(np.ceil(total[-1] / budget / threads))
    edges = np.searchsorted(total, total[-1] * np.arange(1, count) / count, "right")
    bounds = np.unique([0, *edges, len(total)]).tolist()
    yield from map(slice, bounds[:-1], bounds[1:])
