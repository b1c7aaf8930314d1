"""What has moved since an earlier result."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from jaxdiff.batch.summary import SOUND
from jaxdiff.data.ids import id_hashes, id_text
from jaxdiff.data.look_alikes import folded_ids
from jaxdiff.data.reading import open_dataset, read_table
from jaxdiff.data.write import OutputPath, to_pandas
from jaxdiff.errors import InputError
from jaxdiff.options.types import Json

PEAK_MOVE = 0.5
"""A peak has moved if its period has, or else its time by at least this many periods."""
LISTED = 1000
"""The summary lists this many changes; the side table "moved" has them all."""
_WATCHED = ("status", "verdict", "peak_period", "t_star")


def read_earlier(path: OutputPath) -> pd.DataFrame:
    """The columns of an earlier result that can be compared, with a row per series."""
    dataset = open_dataset(path)
    table = read_table(path) if dataset is None else None
    names = list(dataset.schema.names if table is None else table.columns)  # type: ignore[union-attr]
    watched = [name for name in _WATCHED if name in names]
    if "unique_id" not in names or not watched:
        raise InputError(
            f"{path} has no status or peak by unique_id to compare; give since an earlier fit or "
            "peak table, or the fits that were written beside a forecast."
        )
    columns = ["unique_id", *watched, *(["requested"] if "requested" in names else [])]
    if dataset is not None:
        table = to_pandas(dataset.to_table(columns=columns))
    earlier = pd.DataFrame(table)[columns]
    if "requested" in earlier:
        return _of_first_model(earlier)
    return earlier.drop_duplicates("unique_id", keep="last")


def _of_first_model(fits: pd.DataFrame) -> pd.DataFrame:
    """As a run of several models reports a series: by its first model, or its first failure."""
    first = fits.drop_duplicates("unique_id").drop(columns="requested")
    if "status" not in fits:
        return first
    failed = fits[~fits["status"].isin(SOUND)].drop_duplicates("unique_id")
    failure = failed.set_index("unique_id")["status"].reindex(first["unique_id"])
    return first.assign(status=np.where(failure.isna(), first["status"], failure))


def _matched(
    ids: pd.Series, statuses: Iterable[pd.DataFrame]
) -> Iterator[tuple[pd.DataFrame, np.ndarray]]:
    """Pieces of `statuses`, each with its rows among `ids`, or -1 for a new series.

    Ids that are left over on both sides match if they look alike, and like no other.
    """
    known, left, unmatched = pd.Index(id_hashes(ids)), np.ones(len(ids), bool), []
    for status in statuses:
        rows = known.get_indexer(id_hashes(status["unique_id"]))
        left[rows[rows >= 0]] = False
        yield status[rows >= 0], rows[rows >= 0]
        if (rows < 0).any():
            unmatched.append(status[rows < 0])
    if unmatched:
        status = pd.concat(unmatched, ignore_index=True)
        then = pd.Series(np.flatnonzero(left), id_hashes(folded_ids(ids[left])))
        now = pd.Index(id_hashes(folded_ids(status["unique_id"])))
        rows = then[~then.index.duplicated(keep=False)].reindex(now, fill_value=-1).to_numpy()
        yield status, np.where(now.duplicated(keep=False), -1, rows)


def compare(
    earlier: pd.DataFrame, statuses: Iterable[pd.DataFrame], path: OutputPath
) -> tuple[Json, pd.DataFrame]:
    """The summary's entry, and every change: `unique_id`, `what`, `before` and `after`, as text."""
    changes = [pd.DataFrame(columns=["unique_id", "what", "before", "after"], dtype="string")]
    new = kept = 0
    for status, rows in _matched(earlier["unique_id"], statuses):
        now, then = status[rows >= 0], earlier.iloc[rows[rows >= 0]]
        new, kept = new + len(status) - len(now), kept + len(now)
        shared = [name for name in _WATCHED if name in now and name in then]
        for name in shared[:-1] if shared[-2:] == ["peak_period", "t_star"] else shared:
            changes.append(_changes(name, now, then))
    table = pd.concat(changes, ignore_index=True).sort_values("unique_id", kind="stable")
    listed = table.head(LISTED).astype(object)
    entry = {
        "path": str(path),
        "moved": int(table["unique_id"].nunique()),
        "new": new,
        "gone": len(earlier) - kept,
        "changes": listed.where(listed.notna(), None).to_dict("records"),
    }
    return entry, table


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
