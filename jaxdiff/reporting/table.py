"""The portfolio as the JSON from which the page's script makes its table."""

import json

import numpy as np
import pandas as pd

from jaxdiff.reporting import words
from jaxdiff.reporting.portfolio import GROUPS, each

MOST_ROWS, MOST_BYTES, LONGEST_ID = 100_000, 6_000_000, 200


def table_json(
    rows: pd.DataFrame, priority: np.ndarray, level: str | None, unit: str
) -> tuple[str, int]:
    """JSON that is safe inside a script element, and how many rows it holds.

    `rows` has the columns `card`, the number of the product's charts or -1, and `rank`, by which
    they are listed. Where not all rows fit, those first in `priority` are kept.
    """
    count = min(len(rows), MOST_ROWS)
    while True:
        kept = rows.iloc[np.sort(priority[:count])]
        text = _encode(kept.sort_values("rank", kind="stable"), level, unit)
        size = len(text.encode())
        if size <= MOST_BYTES or not count:
            return text, count
        count = int(0.97 * count * MOST_BYTES / size)


def _encode(rows: pd.DataFrame, level: str | None, unit: str) -> str:
    ids = rows.index.to_series()
    ids = ids.where(ids.str.len() <= LONGEST_ID, ids.str.slice(0, LONGEST_ID) + "…")
    why = np.where(
        rows["failed"],
        each(rows["status"], words.meaning),
        each(rows["doubt"], lambda doubt: words.DOUBTS.get(doubt, "")),
    )
    active = rows["status"] != "inactive"
    dates = rows["when"].where(rows["dated"] | (rows["place"] != rows["period"]), "")
    columns = [
        _column("Product", "id", ids),
        _coded("Outlook", "outlook", rows["outlook"]),
        _numeric("Sold so far", "amount", rows["sold"]),
        _numeric(f"Next {unit}", "amount", rows["next"]),
        _numeric("Still to sell", "amount", rows["remaining"]),
        _coded("Peak date", "time", dates),
        _numeric(f"{unit.capitalize()}s to peak", "whole", rows["ahead"].where(active)),
        _numeric("Age at peak", "whole", rows["period"]),
        _numeric(f"{level}% interval", "interval", rows["low"], rows["high"]),
        _numeric("VON", "amount", rows["von"]),
        _coded("Verdict", "text", rows["verdict"]),
        _coded("Caution", "note", why),
    ]
    groups = sum(rows[group].to_numpy(int) << bit for bit, group in enumerate(GROUPS))
    cards = np.flatnonzero(rows["card"] >= 0)
    content = {
        "columns": [column for column in columns if column is not None],
        "groups": np.asarray(groups).tolist(),
        "cards": dict(zip(cards.tolist(), rows["card"].iloc[cards].tolist(), strict=True)),
        "terms": _coded("", "text", (rows["status"] + " " + rows["flags"] + " ").to_numpy()),
    }
    text = json.dumps(content, ensure_ascii=False, separators=(",", ":"))
    return text.replace("<", r"\u003c")


def _column(head: str, kind: str, values: pd.Series, **more: object) -> dict[str, object]:
    return {"head": head, "kind": kind, "values": values.tolist(), **more}


def _coded(head: str, kind: str, values: pd.Series | np.ndarray) -> dict[str, object] | None:
    """Text that repeats, as positions in a list of words. None if all of it is empty."""
    codes, distinct = pd.factorize(values)
    return _column(head, kind, pd.Series(codes), words=list(distinct)) if any(distinct) else None


def _numeric(
    head: str, kind: str, values: pd.Series, upper: pd.Series | None = None
) -> dict[str, object] | None:
    """None if there is no value."""
    if values.isna().all():
        return None
    more = {} if upper is None else {"upper": _written(upper)}
    return {"head": head, "kind": kind, "numbers": _written(values), **more}


def _written(values: pd.Series) -> str:
    """Five digits each, in one string: JSON's own numbers know neither NaN nor infinity."""
    text = " ".join(["%.5g"] * len(values)) % tuple(values.to_numpy(float).tolist())
    return text.replace("nan", "-").replace("inf", "1e999")
