"""The portfolio as the JSON from which the page's script makes its table."""

import numpy as np
import pandas as pd

from jaxdiff.options.types import Json
from jaxdiff.reporting import outlook
from jaxdiff.reporting.encoding import dumps, size_of, written
from jaxdiff.reporting.portfolio import each
from jaxdiff.reporting.words import counted

MOST_ROWS, MOST_BYTES = 100_000, 5_500_000


def table_json(rows: pd.DataFrame, priority: np.ndarray, unit: str) -> tuple[str, int]:
    """The JSON, and how many rows it holds. Where not all fit, those first in `priority` are kept.

    `rows` has the columns `rank`, by which they are listed; `card`, the number of the product's
    card or -1; and `groups`, with a bit for each group that it is in.
    """
    count = min(len(rows), MOST_ROWS)
    while True:
        kept = rows.iloc[np.sort(priority[:count])].sort_values("rank", kind="stable")
        text = dumps(_content(kept, unit))
        if (size := size_of(text)) <= MOST_BYTES or not count:
            return text, count
        count = int(0.97 * count * MOST_BYTES / size)


def _content(rows: pd.DataFrame, unit: str) -> Json:
    level, steps = next(iter(rows["level"]), ""), rows["steps"].max()
    dated = ~rows["outlook"].isin((outlook.STOPPED, outlook.NO_ESTIMATE))
    undecided = dated & (rows["outlook"] != outlook.PAST) & (rows["earliest"] != rows["latest"])
    interval = rows["earliest"] + np.where(
        rows["latest"] == "", " or later", " to " + rows["latest"]
    )
    peak_level = next(iter(rows["peak_level"]), "")
    columns = {
        "unique_id": {"head": "Product", "kind": "id", "values": rows.index.tolist()},
        "family": _coded("Family", rows["family"]),
        "sold": _numeric("Sold so far", rows["sold"]),
        "last": _numeric(f"Last {unit}", rows["last_sales"]),
        "next": _numeric(f"Next {unit}", rows["next"]),
        "next_range": _interval(
            level, rows["next_lo"].where(rows["total_lo"].isna()), rows["next_hi"]
        ),
        "total": _numeric(f"Next {counted(steps, unit)}", rows["total"]) if steps > 1 else None,
        "total_range": _interval(level, rows["total_lo"], rows["total_hi"]),
        "change": _numeric("Moved by", rows["after"] - rows["before"]),
        "remaining": _numeric("Still to sell", rows["remaining"]),
        "outlook": _coded("Outlook", rows["outlook"]),
        "peak": _coded("Peak", rows["when"].where(dated, "")),
        "peak_range": _coded(f"Peak's {peak_level}% range", interval.where(undecided, "")),
        "doubt": _coded("In doubt", rows["doubt"]),
    }
    cards = np.flatnonzero(rows["card"] >= 0)
    terms = each(rows["status"], lambda x: x if x in ("inactive", "pre_launch") else f"{x} active")
    flags = each(rows["flags"], lambda x: f"{x} {x.replace('_', ' ')}")
    return {
        "columns": [{"key": key} | column for key, column in columns.items() if column],
        "groups": rows["groups"].tolist(),
        "cards": dict(zip(cards.tolist(), rows["card"].iloc[cards].tolist(), strict=True)),
        "terms": _coded("", terms + " " + flags),
    }


def _coded(head: str, values: pd.Series | np.ndarray) -> Json | None:
    """Text that repeats, as positions in a list of words. None if all of it is empty."""
    codes, distinct = pd.factorize(values)
    column = {"head": head, "kind": "text", "values": codes.tolist(), "words": list(distinct)}
    return column if any(distinct) else None


def _numeric(head: str, values: pd.Series) -> Json | None:
    """None if there is no value."""
    return (
        None
        if values.isna().all()
        else {"head": head, "kind": "amount", "numbers": written(values)}
    )


def _interval(level: str, low: pd.Series, high: pd.Series) -> Json | None:
    column = _numeric(f"{level}% range", low)
    return column and column | {"upper": written(high.where(low.notna()))}
