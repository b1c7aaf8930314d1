"""What a product's predecessors had sold by an origin, and when its successors come."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from jaxdiff.engine.tiles import Slices
from jaxdiff.forecasters.attributes.profile import AGES, EDGES, interpolate
from jaxdiff.forecasters.origins import actuals
from jaxdiff.forecasters.series import SeriesBatch, stats_of
from jaxdiff.models.network.network import NEVER

_GENERATIONS = 6
"""The predecessors whose sales a successor may still take over."""
_RECENT = 2
_PROFILE_STEPS = 26
_LEAST_SHARE = 1e-3
"""Of a predecessor's best period, added to its sales before their log is taken."""
_OLDER_WEIGHT = 0.5


class Relatives(NamedTuple):
    """Predecessors that have not sold yet are passed over. Sales are NaN where there is none."""

    best: Float[np.ndarray, "series 2"]
    """The best period's sales of the predecessor, and of its predecessor."""
    recent: Float[np.ndarray, " series"]
    all_recent: Float[np.ndarray, " series"]
    """What the predecessor has sold lately, and all predecessors together."""
    age: Float[np.ndarray, " series"]
    """The predecessor's."""
    passed_over: Float[np.ndarray, " series"]
    successors: Float[np.ndarray, "series 2"]
    """The steps at which the successor and its successor launch."""
    profile: Float[np.ndarray, "series _"]
    """The predecessors' log sales at the series' own age and the ages after it, or NaN. The
    nearer one counts more. It has no columns where no series has a predecessor."""

    @classmethod
    def none(cls, count: int) -> "Relatives":
        unknown, zero = np.full((count, 2), np.nan), np.zeros(count)
        recent, all_recent = unknown.T.copy()
        successors, profile = np.full((count, 2), NEVER), np.empty((count, 0))
        return cls(unknown, recent, all_recent, zero, zero.copy(), successors, profile)

    @classmethod
    def of(cls, series: SeriesBatch, hindsight: bool = False) -> "Relatives":
        """With `hindsight` a successor counts as announced, even if its launch was not stated."""
        relatives, predecessor = cls.none(len(series)), series.panel.relative("predecessor")
        at = np.flatnonzero(predecessor[series.index] >= 0)
        ancestor, generation = predecessor[series.index[at]], np.zeros(len(at), int)
        logs, weights = np.zeros((2, len(series), (1 + _PROFILE_STEPS) * bool(len(at))))
        while len(at):
            data = sales_by(series, at, ancestor)
            best, recent = stats_of(data, series.zeros).max_sales, _recent(data)
            sold, first = best > 0, (best > 0) & (generation == 0)
            relatives.passed_over[at] += ~sold & (generation == 0)
            relatives.recent[at[first]], relatives.age[at[first]] = (
                recent[first],
                data.length[first],
            )
            relatives.all_recent[at[sold]] = (
                np.nan_to_num(relatives.all_recent[at[sold]]) + recent[sold]
            )
            near = sold & (generation < 2)
            relatives.best[at[near], generation[near]] = best[near]
            then = actuals(data, np.maximum(series.length[at] - 1, 0), 1 + _PROFILE_STEPS)
            unborn = series.length[at] == 0
            then[unborn] = np.roll(then[unborn], 1, 1)
            then[unborn, 0] = np.nan
            then = np.log(
                np.maximum(then, 0) + _LEAST_SHARE * np.where(sold, best, np.nan)[:, None]
            )
            weight = ~np.isnan(then) * _OLDER_WEIGHT ** generation[:, None]
            logs[at] += weight * np.nan_to_num(then)
            weights[at] += weight
            ancestor, generation = predecessor[ancestor], generation + sold
            more = (ancestor >= 0) & (generation < _GENERATIONS)
            at, ancestor, generation = at[more], ancestor[more], generation[more]
        relatives = relatives._replace(profile=logs / np.where(weights > 0, weights, np.nan))
        if series.panel.by_age or (predecessor < 0).all():
            return relatives
        return relatives._replace(successors=_successors(series, predecessor, hindsight))

    def with_earlier(
        self, means: Float[np.ndarray, "series band"], age: Int[np.ndarray, " series"]
    ) -> "Relatives":
        """Where no predecessor has sales here, the `means` that the prior keeps of it serve.

        It counts as selling no more.
        """
        if not len(at := np.flatnonzero(np.isnan(self.best[:, 0]) & (means > 0).any(1))):
            return self
        best, recent, all_recent, lived = (
            x.copy() for x in (self.best, self.recent, self.all_recent, self.age)
        )
        profile = np.full((len(age), 1 + _PROFILE_STEPS), np.nan)
        profile[:, : self.profile.shape[1]] = self.profile
        means, ages = means[at], age[at, None] + np.arange(1 + _PROFILE_STEPS)
        best[at, 0], recent[at], all_recent[at] = np.nanmax(means, 1), 0, 0
        lived[at] = np.where(np.isnan(means), 0, EDGES[1:]).max(1)
        logs = interpolate(AGES, np.log(means + _LEAST_SHARE * best[at, :1]), ages)
        profile[at] = np.where(ages > 0, logs, np.nan)
        passed_over = self.passed_over.copy()
        passed_over[at] = 0
        return Relatives(best, recent, all_recent, lived, passed_over, self.successors, profile)


def sales_by(
    series: SeriesBatch, at: Int[np.ndarray, " chosen"], others: Int[np.ndarray, " chosen"]
) -> Slices:
    """The sales of other series of the panel, as they were known at these series' origins."""
    panel = series.panel
    length = panel.offsets[others + 1] - panel.offsets[others]
    if not panel.by_age:
        length = np.clip(series.origin[at] - panel.launch[others] + 1, 0, length)
    return Slices(panel.values, panel.offsets[others], length)


def _recent(data: Slices) -> np.ndarray:
    if not len(data.values):
        return np.zeros(len(data))
    places = data.length[:, None] - np.arange(1, _RECENT + 1)
    sales = np.where(
        places >= 0, data.values.take(data.start[:, None] + places, mode="clip"), np.nan
    )
    return np.nansum(np.maximum(sales, 0), 1) / np.maximum((sales == sales).sum(1), 1)


def _successors(series: SeriesBatch, predecessor: np.ndarray, hindsight: bool) -> np.ndarray:
    """Of several successors the first to launch counts. One with no date launches next."""
    panel, steps = series.panel, np.full((len(series), 2), NEVER)
    listed_only = np.zeros(len(panel), bool) if panel.has_rows is None else ~panel.has_rows
    ended = panel.attributes["end"].to_numpy(float) < panel.launch
    announced = panel.launch_stated | (listed_only & ~ended)
    children = np.flatnonzero((predecessor >= 0) & (announced | (panel.lengths > 0)))
    children = children[np.lexsort((~panel.launch_stated[children], panel.launch[children]))]
    parents, first = np.unique(predecessor[children], return_index=True)
    successor, member = np.full(len(panel) + 1, -1), series.index
    successor[parents] = children[first]
    for column in steps.T:
        member = successor[member]
        launch = panel.launch[member]
        notice = np.where(announced[member], series.foresight, 0)
        known = (member >= 0) & (hindsight | (launch <= series.origin + notice))
        column[known] = (launch - series.launch - series.length + 1)[known]
    return steps
