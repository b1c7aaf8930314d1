"""One row per product, from whichever tables there are."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from jaxdiff.data.panel import Panel
from jaxdiff.data.ragged import first_true, owners
from jaxdiff.data.results import levels_of, numbers, text_index, texts
from jaxdiff.reporting import forecasts, words
from jaxdiff.reporting.peaks import dated_peaks, peak_columns, read_peaks
from jaxdiff.reporting.periods import Periods
from jaxdiff.reporting.sales import ReportedSales
from jaxdiff.reporting.sources import Sources, per_id, single

_FIT = ("model", "status", "flags", "t_star", "market_total")
_MOVED = {"before": "before", "after": "after", "y": "actual", "lo": "actual_lo", "hi": "actual_hi"}
_LEAST_REMAINING = 0.9
"""Of the horizon's total. Their paths alone make the two differ somewhat."""
_LIFE = ["launch", "origin", "best_at", "best", "last_sales"]


def build(
    sources: Sources, sales: ReportedSales | None, periods: Periods, totals: bool = False
) -> pd.DataFrame:
    """A `Product` for each id, without its outlook. The largest come first, the inactive last."""
    left = sources["fits"].columns if "fits" in sources else []
    left = [name for name in left if name.startswith("market_remaining")]
    tables = (
        read_peaks(sources),
        per_id(sources, "fits", (*_FIT, *peak_columns(sources, "fits"), *left), single),
        forecasts.by_product(sources, totals),
    )
    sizes = pd.Series([], text_index([]), float) if sales is None else sales.sizes
    ids = sizes.index.append([table.index for table in tables]).unique()
    peaks, fits, ahead = (table.reindex(ids) for table in tables)
    lives = _lives(None if sales is None else sales.panel).reindex(ids)
    if "ds" in ahead:
        lives["origin"] = lives["origin"].fillna(pd.Series(periods.ordinals(ahead["ds"]) - 1, ids))

    rows = dated_peaks(peaks, fits, lives, periods).join(lives[["best", "last_sales"]])
    coming = lives["launch"].where(lives["launch"] > lives["origin"])
    rows["launch_when"] = periods.names(periods.times(coming.to_numpy()))
    rows["sold"] = sizes.reindex(ids) if sales is not None and sales.exact else np.nan
    level = next(iter(levels_of(left, "market_remaining")), "")
    rows["remaining_level"] = level
    rows["level"] = forecasts.level_of(sources["forecast"]) if "forecast" in sources else ""
    for end, suffix in zip(forecasts.ENDS, ("", f"-lo-{level}", f"-hi-{level}"), strict=True):
        rows[f"remaining{end}"] = numbers(fits, f"market_remaining{suffix}")
        rows[f"next{end}"], rows[f"total{end}"] = (
            numbers(ahead, x + end) for x in ("next", "total")
        )
    for name in rows.filter(regex="^(remaining|next|total)(_lo|_hi)?$"):
        # A curve's tail never reaches zero, but 1.5e-07 tells a reader nothing more.
        rows[name] = rows[name].mask(rows[name].abs() < 1e-6 * rows["sold"].clip(upper=1e3), 0)
    # The area under a curve may be less than the total of its forecasts, which is no use to show.
    too_little = rows["remaining"] < _LEAST_REMAINING * rows["total"]
    for end in forecasts.ENDS:
        left_to_sell = rows[f"remaining{end}"].mask(too_little)
        rows[f"remaining{end}"] = left_to_sell.clip(lower=rows[f"total{end}"])
    for name in ("steps", "first", "highest"):
        rows[name] = numbers(ahead, name)
    moved = per_id(sources, "moved", (*_MOVED, "moved"), single).reindex(ids)
    rows = rows.assign(**{ours: numbers(moved, theirs) for theirs, ours in _MOVED.items()})
    rows["has_moved"] = np.isin(texts(moved, "moved"), ("True", "true"))

    rows["model"], rows["status"] = texts(fits, "model"), _status(rows, peaks, fits)
    flags = np.where(texts(fits, "status") == "", texts(peaks, "flags"), texts(fits, "flags"))
    rows["flags"] = flags
    rows["size"] = sizes.reindex(ids)
    for other in (numbers(fits, "market_total"), numbers(peaks, "m")):
        if rows["size"].isna().all():
            # A failed fit's market may be absurdly large.
            rows["size"] = np.where(rows["status"].isin(("", *words.SOUND)), other, np.nan)
    return rows.iloc[np.lexsort((-rows["size"], -rows["total"], rows["status"] == "inactive"))]


def each(values: np.ndarray | pd.Series, function: Callable[[str], object]) -> np.ndarray:
    """`function` of each value, called once per distinct one."""
    codes, distinct = pd.factorize(values)
    return np.array([function(value) for value in distinct], object)[codes]


def _status(rows: pd.DataFrame, peaks: pd.DataFrame, fits: pd.DataFrame) -> np.ndarray:
    """The published method's failure is its own, wherever the product has an answer without it."""
    ours, published = texts(fits, "status"), texts(peaks, "status")
    answered = (rows["calibrated"] & rows["period"].notna()) | rows["next"].notna()
    published = np.where(answered & ~np.isin(published, list(words.SOUND)), "ok", published)
    status = np.where(ours == "", published, ours)
    blank = rows["steps"].notna() & rows["next"].isna()
    return np.where(blank & np.isin(status, ("", "ok")), "no_forecast", status)


def _lives(panel: Panel | None) -> pd.DataFrame:
    """By id: the ordinals of its launch, its origin and its best period, and two sales."""
    if panel is None:
        return pd.DataFrame(index=text_index([]), columns=_LIFE, dtype=float)
    owner, begun = owners(panel.offsets), panel.lengths > 0
    best, last = np.zeros(len(panel)), np.full(len(panel), np.nan)
    np.fmax.at(best, owner, panel.values)
    last[begun] = panel.values[panel.offsets[1:][begun] - 1]
    at = panel.launch + first_true(panel.values == best[owner], panel.offsets) - panel.offsets[:-1]
    columns = panel.launch, panel.origin, np.where(best > 0, at, np.nan), best, last
    return pd.DataFrame(np.column_stack(columns), text_index(panel.ids), _LIFE)
