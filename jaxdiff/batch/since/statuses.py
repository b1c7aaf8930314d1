"""The statuses, verdicts and peaks that have moved since an earlier fit or peak table."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from jaxdiff.batch.since.changes import Pieces, matched, no_changes, records
from jaxdiff.batch.summary import SOUND
from jaxdiff.data.ids import id_text
from jaxdiff.data.results import ResultTable
from jaxdiff.options.types import Json

PEAK_MOVE = 0.5
"""A peak has moved if its period has, or else its time by at least this many periods."""
WATCHED = ("status", "verdict", "peak_period", "t_star")


@dataclass(frozen=True)
class EarlierStatuses:
    rows: pd.DataFrame
    """The columns that can be compared, with a row per series."""
    path: str

    tables = ("status",)

    @classmethod
    def read(cls, table: ResultTable, path: str) -> "EarlierStatuses":
        rows = pd.concat(table.pieces(["unique_id", *WATCHED, "requested"]), ignore_index=True)
        if "requested" in rows:
            return cls(_of_first_model(rows), path)
        return cls(rows.drop_duplicates("unique_id", keep="last"), path)

    def compare(self, pieces: Pieces, notes: list[str]) -> tuple[Json, pd.DataFrame]:
        """The summary's entry, and every change: `unique_id`, `what`, `before` and `after`."""
        earlier, changes = self.rows, [no_changes()]
        new = kept = 0
        for status, rows in matched(earlier["unique_id"], pieces("status")):
            now, then = status[rows >= 0], earlier.iloc[rows[rows >= 0]]
            new, kept = new + len(status) - len(now), kept + len(now)
            shared = [name for name in WATCHED if name in now and name in then]
            for name in shared[:-1] if shared[-2:] == ["peak_period", "t_star"] else shared:
                changes.append(_changes(name, now, then))
        table = pd.concat(changes, ignore_index=True).sort_values("unique_id", kind="stable")
        entry = {
            "path": self.path,
            "moved": int(table["unique_id"].nunique()),
            "new": new,
            "gone": len(earlier) - kept,
            "changes": records(table),
        }
        return entry, table


def _of_first_model(fits: pd.DataFrame) -> pd.DataFrame:
    """As a run of several models reports a series: by its first model, or its first failure."""
    first = fits.drop_duplicates("unique_id").drop(columns="requested")
    if "status" not in fits:
        return first
    failed = fits[~fits["status"].isin(SOUND)].drop_duplicates("unique_id")
    failure = failed.set_index("unique_id")["status"].reindex(first["unique_id"])
    return first.assign(status=np.where(failure.isna(), first["status"], failure))


def _changes(name: str, now: pd.DataFrame, then: pd.DataFrame) -> pd.DataFrame:
    if name in ("status", "verdict"):
        before, after = (t[name].astype("string").fillna("").to_numpy(object) for t in (then, now))
        moved = before != after
    else:
        before, after = (
            pd.to_numeric(t[name], errors="coerce").to_numpy(float, na_value=np.nan)
            for t in (then, now)
        )
        moved = ~np.isclose(before, after, 0, np.nextafter(PEAK_MOVE, 0), equal_nan=True)
    columns = {
        "unique_id": id_text(now["unique_id"][moved]).to_pylist(),
        "what": [name] * int(moved.sum()),
        "before": [_shown(value) for value in before[moved]],
        "after": [_shown(value) for value in after[moved]],
    }
    return pd.DataFrame(columns, dtype="string")


def _shown(value: str | float) -> str | None:
    if isinstance(value, str):
        return value or None
    return None if np.isnan(value) else f"{round(value, 2):g}"
