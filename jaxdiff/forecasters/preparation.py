"""From a panel to a `SeriesBatch`. Preparation sees nothing after a cutoff."""

from dataclasses import dataclass, replace

import numpy as np
from jaxtyping import Bool, Float

from jaxdiff.data.faults import patience
from jaxdiff.data.panel import Panel
from jaxdiff.data.ragged import owners
from jaxdiff.data.seasons import SeasonPool, season_factors
from jaxdiff.data.takeoff import slow_periods
from jaxdiff.engine.tiles import Slices
from jaxdiff.forecasters.series import SeriesBatch, stats_of
from jaxdiff.options.types import Json

KNOWLEDGE = ("drivers", "attributes", "holidays")
"""The options that a run takes over from its prior."""
SILENCES_PER_GAP = 8
"""For each empty period between a series' usual sales, it may be silent this many more."""


@dataclass(frozen=True)
class Preparation:
    zeros: str = "floor"
    takeoff: int | str | None = None
    season_length: int | None = None
    seasons: SeasonPool | None = None
    drivers: tuple[str, ...] = ()
    attributes: tuple[str, ...] = ()
    holidays: str | None = None

    @property
    def copies(self) -> bool:
        """Whether each cutoff needs its own copy of the values."""
        return bool(self.takeoff or self.season_length)

    def options(self) -> Json:
        """What a prior assumes of the sales that it serves."""
        return {
            "season_length": self.season_length,
            "takeoff": self.takeoff or None,
            "zeros": self.zeros,
        } | self.knowledge()

    def record(self, history: Panel) -> Json:
        """What a prior keeps of it: the options, and the drivers' columns with every label."""
        names = list(history.drivers.names)
        return self.options() | ({"driver_names": names} if names else {})

    def knowledge(self) -> Json:
        """Those of the drivers, the attributes and the holidays that are set."""
        named = {"drivers": list(self.drivers), "attributes": list(self.attributes)}
        return {name: x for name, x in (named | {"holidays": self.holidays}).items() if x}

    def with_knowledge(self, saved: Json) -> "Preparation":
        """With those that a prior's record, or a stored job, holds."""
        drivers, attributes = (tuple(saved.get(name, ())) for name in ("drivers", "attributes"))
        return replace(self, drivers=drivers, attributes=attributes, holidays=saved.get("holidays"))


def prepare(
    panel: Panel,
    preparation: Preparation,
    index: np.ndarray | None = None,
    cutoffs: np.ndarray | None = None,
    stopped: Bool[np.ndarray, " series"] | None = None,
) -> SeriesBatch:
    """The series at `index`, whole or cut after so many periods. Cutoffs share their values.

    A negative cutoff lies so many periods before the one that precedes the launch. `stopped`
    says which have made their last sale; by default their silence decides.
    """
    index = np.arange(len(panel)) if index is None else index
    start, launch = panel.offsets[index], panel.launch[index]
    length = panel.offsets[index + 1] - start if cutoffs is None else np.maximum(cutoffs, 0)
    origin = panel.origin[index] if cutoffs is None else launch + cutoffs - 1
    values, excluded, seasons = panel.values, panel.excluded, None
    if preparation.copies:
        copy = replace(panel.prefixes(index, length), origin=origin)
        if m := preparation.season_length:
            seasons = season_factors(copy, m, preparation.seasons)
            factors = seasons[owners(copy.offsets), copy.ordinals % m]
            copy = replace(copy, values=copy.values / factors)
        copy = copy.drop_first(slow_periods(copy, preparation.takeoff))
        values, excluded, launch = copy.values, copy.excluded, copy.launch
        start, length = copy.offsets[:-1], copy.lengths
        if isinstance(preparation.takeoff, int):
            # A series still in its slow periods waits for its take-off, as for a launch.
            launch = panel.launch[index] + preparation.takeoff

    data, zeros = Slices(values, start, length), preparation.zeros
    stats = stats_of(data, zeros)
    active = np.zeros(len(index), bool)
    series = SeriesBatch(
        panel, index, data, launch, origin, seasons, active, zeros, stats, preparation.attributes
    )
    if stopped is None:
        stopped = _stopped(series, excluded)
    last_age = series.last_age
    life = np.minimum(np.where(stopped, stats.last_sale, length), np.maximum(last_age, 0))
    data, cut = Slices(values, start, life.astype(np.int64)), np.flatnonzero(life < length)
    if len(cut):
        for whole, part in zip(stats, stats_of(data.take(cut), zeros), strict=True):
            whole[cut] = part
    return replace(series, data=data, inactive=stopped | (last_age <= length))


def prepare_whole_lives(panel: Panel, preparation: Preparation) -> SeriesBatch:
    """Series by age that sold nothing after their rows, for as long as any other went on.

    One whose stated end is still to come is left as it is. The others' ends are forgotten, since a
    stop that was announced says nothing of the products for which none is.
    """
    end = panel.attributes["end"].to_numpy(float)
    stopped, lives = ~(end > panel.origin), np.fmin(panel.lengths, end - panel.launch + 1)
    panel = panel.prefixes(np.arange(len(panel)), np.maximum(lives, 0))
    panel = replace(panel, attributes=panel.attributes.assign(end=np.where(stopped, np.nan, end)))
    panel = panel.followed_by_zeros(stopped * panel.lengths.max(initial=0))
    return prepare(panel, preparation, stopped=stopped)


def _stopped(series: SeriesBatch, excluded: np.ndarray | None) -> Bool[np.ndarray, " series"]:
    """On a calendar: silent for many times longer than it used to be between sales.

    Excluded periods, such as a stock-out, are not silence.
    """
    if series.panel.by_age:
        return np.zeros(len(series), bool)
    stats, data = series.stats, series.data
    silence = data.length - stats.last_sale
    if excluded is not None and len(series):
        low, high = data.start.min(), (data.start + data.length).max()
        masked = np.append(0, np.cumsum(excluded[low:high]))
        last = data.start - low + stats.last_sale.astype(np.int64)
        silence -= masked[data.start - low + data.length] - masked[last]
    return (stats.positives > 0) & (silence >= allowed_silence(series))


def allowed_silence(series: SeriesBatch) -> Float[np.ndarray, " series"]:
    """The periods without a sale after which a series counts as inactive."""
    usual_gap = series.stats.last_sale / np.maximum(series.stats.positives, 1) - 1
    # A sparse seller's silences are long by chance, so it is given the more time.
    return patience(series.panel.calendar.periods_per_year) + SILENCES_PER_GAP * usual_gap
