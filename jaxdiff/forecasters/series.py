"""Many series, each seen up to its own cutoff: what every model is fitted to."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import SupportsIndex

import numpy as np
import pandas as pd
from jaxtyping import Bool, Float, Int, Shaped

from jaxdiff.data.ids import id_hashes, show_ids
from jaxdiff.data.panel import Panel
from jaxdiff.data.ragged import ranges
from jaxdiff.engine.tiles import Series, Slices, map_lanes, take
from jaxdiff.errors import InputError
from jaxdiff.forecasters.origins import actuals
from jaxdiff.models.stats import CountingLogs, SeriesStats, series_stats

Selection = np.ndarray | slice
"""Some of a batch's series: their positions, a mask or a slice."""


def stats_of(data: Slices, zeros: str) -> SeriesStats:
    counted = replace(data, source=CountingLogs(zeros), given=data.length.astype(float))
    stats: SeriesStats = map_lanes(_stats_kernel, (), counted)
    return stats


def _stats_kernel(series: Series, lane: tuple[()]) -> SeriesStats:
    return series_stats(series, series.source_state)


@dataclass(frozen=True, eq=False)
class SeriesBatch:
    """Entry i is the series `index[i]` of `panel`, seen up to the calendar ordinal `origin[i]`.

    A backtest holds one series many times, once for each origin.
    """

    panel: Panel
    index: Int[np.ndarray, " series"]
    data: Slices
    """Sales per period from launch, without seasons, and for an inactive series up to its end."""
    launch: Int[np.ndarray, " series"]
    """The ordinal of period 1, which is the take-off where slow periods were dropped."""
    origin: Int[np.ndarray, " series"]
    seasons: Float[np.ndarray, "series position"] | None
    """The factors that were taken out, by ordinal % season_length."""
    inactive: Bool[np.ndarray, " series"]
    zeros: str
    stats: SeriesStats
    descriptive: tuple[str, ...] = ()
    """The columns of `products` that `attributes` names. None of them fixes a parameter."""
    foresight: float = np.inf
    """How many periods past its origin a series knows of others' stated launches."""

    def __len__(self) -> int:
        return len(self.index)

    @property
    def length(self) -> Int[np.ndarray, " series"]:
        """The number of periods seen."""
        return self.data.length

    @property
    def ids(self) -> pd.Index:
        return self.panel.ids.take(self.index)

    @cached_property
    def hashes(self) -> Shaped[np.ndarray, " series"]:
        return id_hashes(self.ids)

    @property
    def n_zero(self) -> Float[np.ndarray, " series"]:
        return self.stats.present - self.stats.positives - self.stats.negatives

    @property
    def n_slow(self) -> Int[np.ndarray, " series"]:
        """How many of the periods seen were dropped, as before the take-off."""
        kept_from = np.minimum(self.launch, self.origin + 1)
        return np.maximum(kept_from - self.panel.launch[self.index], 0)

    @property
    def last_age(self) -> Float[np.ndarray, " series"]:
        """The number of the last period before the stated end; infinite where there is none."""
        return np.nan_to_num(self.attribute("end") - self.launch + 1, nan=np.inf, posinf=np.inf)

    @property
    def periods_left(self) -> Float[np.ndarray, " series"]:
        """Of life, until the stated end; infinite where there is none."""
        return np.maximum(self.last_age - self.length, 0)

    @property
    def unsold(self) -> Bool[np.ndarray, " series"]:
        """No sale so far. Sales that are masked or dropped as slow are unseen, but not absent."""
        panel, index, begun = self.panel, self.index, self.length + self.n_slow > 0
        # An unstated launch is the first sale.
        hidden = begun & ~panel.launch_stated[index]
        if panel.excluded is not None:
            masked = np.flatnonzero(begun & (self.stats.present == 0))
            hidden[masked] |= panel.excluded[panel.offsets[index[masked]]]
        return (self.stats.positives == 0) & ~hidden

    @property
    def never_sold(self) -> Bool[np.ndarray, " series"]:
        """No sale in all its rows, and no launch to wait for."""
        panel, index = self.panel, self.index
        unsold = (self.stats.positives == 0) & ~panel.launch_stated[index]
        unsold &= panel.offsets[index + 1] == panel.offsets[index]
        return unsold if panel.has_rows is None else unsold & panel.has_rows[index]

    @property
    def sales_as_given(self) -> Float[np.ndarray, " value"]:
        """The periods seen, end to end, with their seasons."""
        starts = self.panel.offsets[self.index] + self.n_slow
        return self.panel.values[ranges(starts, self.length)]

    @cached_property
    def whole(self) -> Bool[np.ndarray, " series"]:
        """Whether all its sales so far were given in whole numbers."""
        start = self.panel.offsets[self.index] + self.n_slow
        low, high = start.min(initial=len(self.panel.values)), (start + self.length).max(initial=0)
        values = self.panel.values[low:high]
        fractions = np.append(0, np.cumsum((values > 0) & (values != np.floor(values))))
        return fractions[start + self.length - low] == fractions[start - low]

    @property
    def net_total(self) -> Float[np.ndarray, " series"]:
        """What has been sold, with its seasons and less returns."""
        if self.seasons is None and not self.stats.negatives.any():
            return self.stats.total
        owner = np.repeat(np.arange(len(self)), self.length)
        return np.bincount(owner, np.nan_to_num(self.sales_as_given), len(self))

    def matrix(self, periods: SupportsIndex | None = None) -> Float[np.ndarray, "series period"]:
        """The sales of periods 1, 2, ..., with NaN where one is missing or not yet seen.

        By default it is as wide as the longest series.
        """
        width = int(self.length.max(initial=0)) if periods is None else int(periods)
        return actuals(self.data, np.zeros(len(self), int), width)

    def take(self, chosen: Selection) -> "SeriesBatch":
        fields = ("index", "launch", "origin", "seasons", "inactive", "stats")
        parts = take({name: getattr(self, name) for name in fields}, chosen)
        return replace(self, data=self.data.take(chosen), **parts)

    def cut(self, chosen: np.ndarray, cutoffs: np.ndarray) -> "SeriesBatch":
        """These series after so many periods. Their preparation is not redone."""
        whole = self.take(chosen)
        data, origin = replace(whole.data, length=cutoffs), whole.launch + cutoffs - 1
        stats, active = stats_of(data, self.zeros), np.zeros(len(whole), bool)
        return replace(whole, data=data, origin=origin, inactive=active, stats=stats)

    def with_sales(self, data: Slices) -> "SeriesBatch":
        """The same periods with other values."""
        if data is self.data:
            return self
        return replace(self, data=data, stats=stats_of(data, self.zeros))

    def attribute(self, name: str) -> Float[np.ndarray, " series"]:
        """A numeric column of `products`, NaN where it says nothing."""
        if name not in self.panel.attributes:
            return np.full(len(self), np.nan)
        column = self.panel.attributes[name]
        if column.dtype == float:
            return column.to_numpy()[self.index]
        column = column.take(self.index)
        numbers = pd.to_numeric(column, errors="coerce").to_numpy(float, na_value=np.nan)
        bad = np.isnan(numbers) & column.notna().to_numpy()
        if bad.any():
            raise InputError(
                f"products gives {show_ids(self.ids[bad], 1)} the {name} "
                f"{column[bad].iloc[0]!r}; use a number, or leave it empty."
            )
        return numbers

    def groups(self) -> Shaped[np.ndarray, " series"]:
        return self.labels("group")

    def labels(self, column: str) -> Shaped[np.ndarray, " series"]:
        """A column of `products` as text, empty where it says nothing."""
        if column not in self.panel.attributes:
            return np.full(len(self), "")
        codes, names = pd.factorize(self.panel.attributes[column].take(self.index))
        texts = [f"{name:.15g}" if isinstance(name, float) else str(name) for name in names]
        return np.array([*texts, ""])[codes]
