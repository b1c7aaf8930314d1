"""Two forecasts compared by each product's total, over the periods that both cover.

Both tables are read a piece at a time, and only a few numbers are held for each product.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from jaxdiff.batch.since.changes import Pieces, matched, no_changes, records
from jaxdiff.batch.since.latest import COLUMNS, beside_intervals, surprises
from jaxdiff.data.results import ResultTable, levels_of, models_of, numbers, record_of, text_index
from jaxdiff.data.time.places import places
from jaxdiff.options.types import Json

OWN_SHARE, PORTFOLIO_SHARE = 0.1, 0.005
"""A total has moved if it has by this share of itself, or by that of all the products' total."""
_SUSPECT_RATIO = 1.8
"""Of two forecasts' totals or their periods' lengths: beyond it they are hardly alike."""


@dataclass(frozen=True)
class EarlierForecast:
    table: ResultTable
    path: str
    model: str
    spans: pd.DataFrame
    """The `first` and `last` period of each id."""
    totals: tuple[bool, bool]
    """Whether it holds running totals, and whether this run gives them."""

    tables = ("main", "latest")

    @classmethod
    def read(cls, table: ResultTable, path: str, options: Json) -> "EarlierForecast":
        """`options` are this run's.

        A file that does not record `totals` is taken to share it, unless its medians fall.
        """
        ours, models = np.atleast_1d(options["model"])[0], models_of(table.columns)
        model = str(ours) if ours in models else models[0]
        some = next(table.pieces(["unique_id", "ds", model])).sort_values("ds")
        falls = pd.Series(numbers(some, model)).groupby(some["unique_id"].array).diff().lt(0).any()
        assumed = {"totals": options["totals"] and not falls}
        theirs = record_of(path).get("job", {}).get("options", assumed)
        totals = bool(theirs.get("totals")), bool(options["totals"])
        return cls(table, path, model, _spans(table.pieces(["unique_id", "ds"])), totals)

    def compare(self, pieces: Pieces, notes: list[str]) -> tuple[Json | None, pd.DataFrame]:
        """The summary's entry, and a row for each product, the largest change first."""
        then, now = self.spans, _spans(pieces("main"))
        if _other_periods(then, now):
            # The run is done, and must not be lost for this.
            notes.append(f"{self.path} has periods of another kind, so nothing is compared.")
            return None, no_changes()
        rows = pd.Series(-1, now.index)
        for found, positions in matched(then.index.to_series(), [now.reset_index()]):
            rows[found["unique_id"].to_numpy()] = positions
        table, kept = self._changes(pieces, now, rows.to_numpy()), np.flatnonzero(rows >= 0)
        notes += self._cautions(table.iloc[kept], then.iloc[rows.iloc[kept]], now.iloc[kept])
        sold, outside = self._latest(pieces, rows[rows >= 0], notes)
        entry = {
            "path": self.path,
            "moved": int(table["moved"].iloc[kept].sum()),
            "new": len(now) - len(kept),
            "gone": len(then) - len(kept),
            "total": {name: float(table[name].sum()) for name in ("before", "after")},
        }
        table = table.join(sold, "unique_id").take(
            np.argsort(-table["change"].abs(), kind="stable")
        )
        listed = table.loc[table["moved"], ["unique_id", "before", "after"]].assign(what="total")
        return entry | {"changes": records(listed), "latest": outside}, table.reset_index(drop=True)

    def _changes(self, pieces: Pieces, now: pd.DataFrame, rows: np.ndarray) -> pd.DataFrame:
        """This run's products, then those that are gone. `rows` finds each among the earlier."""
        then, kept, theirs = self.spans, rows >= 0, rows[rows >= 0]
        # A product that one forecast lacks counts over the periods that the forecasts share.
        shared = now["first"].min(), then["last"].max()
        window_now, window_then = (np.tile(shared, (len(each), 1)) for each in (now, then))
        window_now[kept] = window_then[theirs] = np.c_[
            np.maximum(now["first"].to_numpy()[kept], then["first"].to_numpy()[theirs]),
            np.minimum(now["last"].to_numpy()[kept], then["last"].to_numpy()[theirs]),
        ]
        model = models_of(list(next(iter(pieces("main"))).columns))[0]
        after = _totals(pieces("main"), model, now.index, window_now, self.totals[1])
        earlier = self.table.pieces(["unique_id", "ds", self.model])
        before = _totals(earlier, self.model, then.index, window_then, self.totals[0])

        gone = np.setdiff1d(np.arange(len(then)), theirs)
        table = pd.DataFrame(
            {
                "unique_id": now.index.append(then.index[gone]),
                "before": np.r_[np.append(before, np.nan)[rows], before[gone]],
                "after": np.r_[after, np.full(len(gone), np.nan)],
            }
        )
        was = table["before"].fillna(0)
        change = table["after"].fillna(0) - was
        least = np.minimum(OWN_SHARE * was.abs(), PORTFOLIO_SHARE * was.abs().sum())
        return table.assign(change=change, moved=change.abs() > least)

    def _cautions(self, totals: pd.DataFrame, then: pd.DataFrame, now: pd.DataFrame) -> list[str]:
        """Each table has a row for every product that both forecasts have."""
        low, high = sorted(totals[["before", "after"]].sum())
        if totals[["before", "after"]].isna().all(axis=None):
            return [f"No product has a period in both this forecast and {self.path}."]
        if high > _SUSPECT_RATIO * low:
            return [
                f"The total differs so much from that of {self.path} that the two runs may have "
                "had different options, such as totals."
            ]
        if np.array_equal(then["first"], now["first"]):
            return [f"{self.path} starts in the same period, so no new sales lie between them."]
        return []

    def _latest(
        self, pieces: Pieces, rows: pd.Series, notes: list[str]
    ) -> tuple[pd.DataFrame, Json | None]:
        """`rows` gives the position among the earlier ids of each id that both forecasts have."""
        sold, levels = list(pieces("latest")), levels_of(self.table.columns, self.model)
        if not sold or not levels:
            lack = "A sum has no sales of its own" if levels else f"{self.path} has no interval"
            notes.append(f"{lack}, so the last period's sales are not compared.")
            return pd.DataFrame(index=rows.index[:0], columns=COLUMNS, dtype=float), None
        latest = pd.concat(sold, ignore_index=True)
        ids = text_index(latest["unique_id"])
        latest, theirs = (
            latest[ids.isin(rows.index)],
            self.spans.iloc[rows[ids[ids.isin(rows.index)]]],
        )
        if self.totals[0]:
            # Only the first of the running totals is one period's.
            is_first = places(latest["ds"])[0] == theirs["first"].to_numpy()
            latest, theirs = latest[is_first], theirs[is_first]
        ends = [f"{self.model}-{end}-{levels[0]}" for end in ("lo", "hi")]
        table = beside_intervals(latest, self.table, ends, theirs.index)
        return table, surprises(table, latest["ds"], levels[0])


def _spans(pieces: Iterable[pd.DataFrame]) -> pd.DataFrame:
    ends = {"first": "min", "last": "max", "steps": "sum", "dated": "any"}

    def of_piece(piece: pd.DataFrame) -> pd.DataFrame:
        place, dated = places(piece["ds"])
        times = pd.DataFrame({"first": place, "last": place, "steps": 1, "dated": dated})
        return times.groupby(text_index(piece["unique_id"]), sort=False).agg(ends)

    return pd.concat(map(of_piece, pieces)).groupby(level=0, sort=False).agg(ends)


def _other_periods(then: pd.DataFrame, now: pd.DataFrame) -> bool:
    """Whether only one has dates, or one has much longer periods."""
    if then.empty or now.empty:
        return False
    one, other = (((x["last"] - x["first"]) / (x["steps"] - 1)).median() for x in (then, now))
    return bool(
        then["dated"].any() != now["dated"].any() or max(one / other, other / one) > _SUSPECT_RATIO
    )


def _totals(
    pieces: Iterable[pd.DataFrame], model: str, ids: pd.Index, window: np.ndarray, running: bool
) -> np.ndarray:
    """Each id's medians from the first to the last period of its window. NaN where it has none."""
    total, skipped, count = np.zeros((3, len(ids)))
    for piece in pieces:
        at, median = ids.get_indexer(text_index(piece["unique_id"])), numbers(piece, model)
        place, (first, last) = places(piece["ds"])[0], window[at].T
        inside = (first <= place) & (place <= last) & ~np.isnan(median)
        count += np.bincount(at[inside], minlength=len(ids))
        (np.maximum if running else np.add).at(total, at[inside], median[inside])
        if running:
            np.fmax.at(skipped, at[place < first], median[place < first])
    return np.where(count > 0, total - skipped, np.nan)
