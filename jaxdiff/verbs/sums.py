"""Products' paths added up by family, a few families at a time."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from jaxdiff.data.storage.partial_sums import LABELS, SUMS, with_values
from jaxdiff.data.time.calendar import Calendar
from jaxdiff.forecasters.correlation import Correlation
from jaxdiff.forecasters.distribution import ForecastDistribution, accumulate
from jaxdiff.forecasters.draws import PATHS, Streams
from jaxdiff.forecasters.prior import Prior
from jaxdiff.options.types import Json
from jaxdiff.status import Flag
from jaxdiff.verbs.chunks import Progress, chunks, in_chunks
from jaxdiff.verbs.families import Families
from jaxdiff.verbs.tables import NamedTable

Values = dict[str, np.ndarray]
"""Each has the axes sum and step, and a model's paths a third."""
_PATH_VALUES_PER_COST = 2


class Term(NamedTuple):
    """What one model adds for some series."""

    distribution: ForecastDistribution
    counted: np.ndarray
    """By series and step: False where it adds nothing."""
    shares: np.ndarray
    """By series and factor, as in `Streams`."""


@dataclass(frozen=True)
class Terms:
    """All that some series add to their sums."""

    hashes: np.ndarray
    models: dict[str, Term]
    columns: Values = field(default_factory=dict)
    """Numbers by series and step, such as means and actual sales."""


class Members(NamedTuple):
    """Some of the series of `terms`, and their places in the families' order, ascending."""

    terms: Terms
    chosen: np.ndarray
    places: np.ndarray


Work = Callable[[slice], tuple[list[Members], list[NamedTable]]]
"""For a part of the families' order: its series, and any tables by product."""


def shares_of(prior: Prior | None, columns: Sequence[str], count: int) -> np.ndarray:
    return np.tile(Correlation.of(prior).shares(columns), (count, 1))


def count_column(model: str) -> str:
    """It holds the number of products that a model's sum is over."""
    return f"{model}-count"


def about_flag(summary: Json, flag: Flag, text: str) -> list[str]:
    """`text` with the products that have this flag in its braces, if there are any."""
    if (entry := summary["flags"].get(str(flag.name).lower())) is None:
        return []
    ids = ", ".join(map(repr, entry["ids"])) + ", ..." * (entry["count"] > len(entry["ids"]))
    return [text.format(f"{entry['count']:,} of the products ({ids})")]


@dataclass(frozen=True)
class Summation:
    """`steps` is the number of rows of each sum."""

    families: Families
    calendar: Calendar
    steps: int
    totals: bool = False
    paths: int = PATHS
    seed: int = 0

    def tables(self, work: Work, costs: np.ndarray, progress: Progress) -> Iterator[NamedTable]:
        """The sums, in which each key comes once, and `work`'s tables. `costs` are for `chunks`."""
        families = self.families
        if not len(families):
            return
        costs = costs[families.order].astype(float)
        for starts in families.starts.values():
            costs[starts] += self.steps * self.paths / _PATH_VALUES_PER_COST

        def add(part: slice) -> tuple[dict[int, Values], list[NamedTable]]:
            members, tables = work(part)
            return self._by_level(members, part), tables

        parts = chunks(costs)
        unfinished: dict[int, Values] = {}
        for part, (levels, tables) in zip(parts, in_chunks(add, parts, progress), strict=True):
            yield from tables
            if done := list(self._finished(levels, part, unfinished)):
                yield SUMS, self._table(done)

    def _by_level(self, members: list[Members], part: slice) -> dict[int, Values]:
        """The sums that have a member in this part."""
        starts = self.families.starts
        finest = starts[max(starts)]
        span = _span(finest, part)
        sums: Values = {}
        for each in members:
            rows = np.searchsorted(finest, each.places, "right") - 1 - span.start
            self._add(each, rows, len(span), sums)
        for values in sums.values() if self.totals else ():
            accumulate(values)
        levels = {max(starts): sums}
        for depth in sorted(starts)[:-1]:
            rows = np.searchsorted(starts[depth], finest[span.start : span.stop], "right") - 1
            levels[depth] = {name: _added(x, rows)[1] for name, x in sums.items()}
        return levels

    def _add(self, members: Members, rows: np.ndarray, count: int, sums: Values) -> None:
        terms, chosen = members.terms, members.chosen
        counts = {count_column(model): term.counted for model, term in terms.models.items()}
        for name, column in (terms.columns | counts).items():
            at, added = _added(column[chosen].astype(float), rows)
            sums.setdefault(name, np.zeros((count, self.steps)))[at] += added
        families = self.families.hashes(members.places)
        for model, (distribution, counted, shares) in terms.models.items():
            total = sums.setdefault(model, np.zeros((count, self.steps, self.paths)))
            wanted = np.flatnonzero(counted[chosen].any(1))
            series = chosen[wanted]
            streams = Streams(terms.hashes[series], families[wanted], shares[series])
            for block, numbers, paths in distribution.each_block(
                series, streams, self.paths, self.seed
            ):
                paths[~counted[series[block]]] = 0
                at, added = _added(paths, rows[wanted[block]])
                total[at, :, numbers] += added

    def _finished(
        self, levels: dict[int, Values], part: slice, unfinished: dict[int, Values]
    ) -> Iterator[tuple[pd.DataFrame, Values]]:
        """The sums that end in this part. The last of a level may have to wait for the next."""
        for depth, sums in levels.items():
            starts = self.families.starts[depth]
            span = _span(starts, part)
            for name, before in unfinished.pop(depth, {}).items():
                sums[name][0] += before
            end = starts[span.stop] if span.stop < len(starts) else len(self.families)
            if end > part.stop:
                unfinished[depth] = {name: x[-1].copy() for name, x in sums.items()}
                span, sums = span[:-1], {name: x[:-1] for name, x in sums.items()}
            if span:
                yield self.families.describe(depth, np.array(span)), sums

    def _table(self, done: Sequence[tuple[pd.DataFrame, Values]]) -> pd.DataFrame:
        labels = pd.concat([each for each, _ in done], ignore_index=True)
        order = np.argsort(labels["key"].to_numpy(object))
        labels = labels.take(order.repeat(self.steps))
        origin = labels["origin"].to_numpy()
        ahead = np.tile(np.arange(1, self.steps + 1), len(order))
        labels["ds"] = self.calendar.to_ds(origin + ahead)
        if self.families.by_origin:
            labels["cutoff"] = self.calendar.to_ds(origin)
        values = {}
        for name, first in done[0][1].items():
            joined = np.concatenate([x[name] for _, x in done])[order] if done[1:] else first
            values[name] = joined.reshape(-1, *first.shape[2:])
        return with_values(labels, values)


def sum_keys(sums: pd.DataFrame) -> dict[str, pd.Index]:
    """The columns that the result starts with."""
    return {name: pd.Index(sums[name]) for name in LABELS[2:] if name in sums}


def _span(starts: np.ndarray, part: slice) -> range:
    """The numbers of the sums that have a member in this part."""
    low, high = np.searchsorted(starts, [part.start, part.stop - 1], "right").tolist()
    return range(low - 1, high)


def _added(values: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct `rows`, which ascend, and the sum of each one's values.

    NumPy's `reduceat` is several times slower along the first axis.
    """
    distinct, starts = np.unique(rows, return_index=True)
    if len(distinct) == len(rows):
        return distinct, values.copy()
    from scipy.sparse import csr_array  # Slow to import, and most runs make no sums.

    count = len(rows)
    ones = csr_array((np.ones(count, values.dtype), np.arange(count), np.append(starts, count)))
    return distinct, (ones @ values.reshape(count, -1)).reshape(-1, *values.shape[1:])
