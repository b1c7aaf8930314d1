"""One row per product, from whichever tables there are; and which products deserve a chart."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from jaxdiff.data.panel import Panel
from jaxdiff.data.time.calendar import Calendar
from jaxdiff.data.time.stamps import to_stamps
from jaxdiff.errors import InputError
from jaxdiff.reporting import times, words
from jaxdiff.reporting.sales import ReportedSales
from jaxdiff.reporting.sources import Source, levels_of, models_of, numbers, text_index, texts

GROUPS = ("soon", "doubtful", "failed")
_SOUND = ("", *words.SOUND)
_COMMON = ("unique_id", "status", "flags", "n", "n_slow", "t_star")
_PEAK = (
    "cutoff",
    "peak_period",
    "peak_ds",
    "prob_peaked",
    "von",
    "verdict",
    "reason",
    "calibrated",
)


def peak_level(sources: dict[str, Source]) -> str | None:
    """The level of the peak's widest interval."""
    columns = sources["peaks"].columns if "peaks" in sources else []
    return next(iter(levels_of(columns, "peak_period")), None)


def default_soon(panel: Panel | None) -> int:
    """A quarter of a year, and at least 2 periods; 4 where the length of a period is unknown."""
    per_year = None if panel is None else panel.calendar.periods_per_year
    return 4 if per_year is None else max(2, round(per_year / 4))


def build(sources: dict[str, Source], sales: ReportedSales | None) -> pd.DataFrame:
    """A row for each id, largest first and inactive last. What no table gives is NaN or empty."""
    level = peak_level(sources)
    low, high = f"peak_period-lo-{level}", f"peak_period-hi-{level}"
    left = [c for c in _columns(sources, "fits") if c.startswith("market_remaining")]
    model = next(iter(models_of(_columns(sources, "forecast"))), "")
    tables = {
        "peaks": _per_id(sources, "peaks", (*_COMMON, *_PEAK, low, high, "m"), _latest),
        "fits": _per_id(sources, "fits", (*_COMMON, "model", "market_total", *left), _single),
        "forecast": _per_id(sources, "forecast", ("unique_id", "ds", model), _earliest),
    }
    sizes = pd.Series([], text_index([]), float) if sales is None else sales.sizes
    ids = sizes.index.append([table.index for table in tables.values()]).unique()
    peaks, fits, forecast = (table.reindex(ids) for table in tables.values())
    timing = peaks if "peaks" in sources else fits

    rows = pd.DataFrame({"size": sizes.reindex(ids)}, ids)
    rows["sold"] = rows["size"] if sales is not None and sales.exact else np.nan
    rows["next"] = numbers(forecast, model)
    rows["remaining"] = numbers(fits, "market_remaining")
    wide = next(iter(levels_of(left, "market_remaining")), None)
    for end in ("lo", "hi"):
        rows[f"remaining_{end}"] = numbers(fits, f"market_remaining-{end}-{wide}")
    rows["remaining_level"] = wide or ""
    rows["model"], rows["n"] = texts(fits, "model"), numbers(timing, "n")
    rows["slow"] = np.nan_to_num(numbers(timing, "n_slow"))
    rows["period"] = (
        numbers(peaks, "peak_period")
        if "peaks" in sources
        else np.maximum(np.ceil(numbers(fits, "t_star")), 1)
    )
    rows["low"], rows["high"] = numbers(peaks, low), numbers(peaks, high)
    rows["prob_peaked"], rows["von"] = numbers(peaks, "prob_peaked"), numbers(peaks, "von")
    rows["calibrated"] = np.isin(texts(peaks, "calibrated"), ("True", "true"))
    rows["verdict"], rows["reason"] = texts(peaks, "verdict"), texts(peaks, "reason")
    rows["status"] = _status(texts(peaks, "status"), texts(fits, "status"))
    blank = ids.isin(tables["forecast"].index) & rows["next"].isna()
    rows.loc[blank & rows["status"].isin(("", "ok")), "status"] = "no_forecast"
    rows["flags"] = each(texts(peaks, "flags") + "," + texts(fits, "flags"), _distinct_flags)
    _date(rows, peaks, None if sales is None else sales.panel)

    for other in (numbers(fits, "market_total"), numbers(peaks, "m"), rows["next"].to_numpy()):
        if rows["size"].isna().all():
            # A failed fit's market may be absurdly large.
            rows["size"] = np.where(rows["status"].isin(_SOUND), other, np.nan)
    for name in ("next", "remaining", "remaining_lo", "remaining_hi"):
        # A curve's tail never reaches zero, but 1.5e-07 tells a reader nothing more.
        rows[name] = rows[name].mask(rows[name].abs() < 1e-6 * rows["sold"].clip(upper=1e3), 0)
    return rows.iloc[np.lexsort((-rows["size"], rows["status"] == "inactive"))]


def classify(rows: pd.DataFrame, soon: int) -> pd.DataFrame:
    """With the `outlook`, the first `doubt`, and a mask for each of `GROUPS`."""
    status, ahead = rows["status"], rows["ahead"]
    failed, active = ~status.isin(_SOUND), status != "inactive"
    outlooks = {
        "Inactive": ~active,
        words.SOUND["pre_launch"]: status == "pre_launch",
        "No estimate": failed & ahead.isna(),
        "No peak in sight": np.isposinf(ahead),
        "Past its peak": ahead <= 0,
        "Peaks soon": ahead <= soon,
        "Peaks later": ahead > soon,
    }
    outlook = np.select(list(outlooks.values()), list(outlooks), "").astype(object)
    doubts = {flag: rows["flags"].str.contains(flag, regex=False) for flag in words.CAUTIONS}
    # The verdict judges an early estimate. Once the peak is surely past, little hangs on it.
    settled = (ahead <= 0) & ~(rows["prob_peaked"] < 0.9)
    doubts["wait"] = (rows["verdict"] == "wait") & ~settled
    doubts["open"] = np.isposinf(ahead) | (
        words.open_ended(rows["period"], rows["high"]) & ~settled
    )
    doubt = np.select(list(doubts.values()), list(doubts), "").astype(object)
    doubt[failed | ~active] = ""
    soon_mask = outlook == "Peaks soon"
    return rows.assign(
        outlook=outlook, doubt=doubt, soon=soon_mask, doubtful=doubt != "", failed=failed
    )


def by_interest(rows: pd.DataFrame) -> np.ndarray:
    """Positions in which every other is the next largest product, and the groups share the rest."""
    turn = np.arange(len(rows))
    for group in GROUPS:
        members = np.flatnonzero(rows[group])
        turn[members] = np.minimum(turn[members], len(GROUPS) * np.arange(len(members)))
    return np.argsort(turn, kind="stable")


def each(values: np.ndarray | pd.Series, function: Callable[[str], object]) -> np.ndarray:
    """`function` of each value, called once per distinct one."""
    codes, distinct = pd.factorize(values)
    return np.array([function(value) for value in distinct], object)[codes]


def _columns(sources: dict[str, Source], name: str) -> list[str]:
    return sources[name].columns if name in sources else []


def _per_id(
    sources: dict[str, Source],
    name: str,
    columns: tuple[str, ...],
    reduce: Callable[[pd.DataFrame], pd.DataFrame],
) -> pd.DataFrame:
    if name not in sources:
        return pd.DataFrame(index=text_index([]))
    return sources[name].reduced(columns, reduce).set_index("unique_id")


def _single(rows: pd.DataFrame) -> pd.DataFrame:
    if (twice := rows["unique_id"].duplicated()).any():
        raise InputError(
            f"The product {rows['unique_id'][twice].iloc[0]!r} has several rows of fits or peaks: "
            "give the table of one model and one run."
        )
    return rows


def _latest(rows: pd.DataFrame) -> pd.DataFrame:
    if "cutoff" not in rows:
        return _single(rows)
    order = np.argsort(-times.places(rows["cutoff"])[0], kind="stable")
    return rows.iloc[order].drop_duplicates("unique_id").sort_index()


def _earliest(rows: pd.DataFrame) -> pd.DataFrame:
    order = np.argsort(times.places(rows["ds"])[0], kind="stable")
    return rows.iloc[order].drop_duplicates("unique_id").sort_index()


def _status(peak: np.ndarray, fit: np.ndarray) -> np.ndarray:
    return np.where((peak == "") | ((peak == "ok") & (fit != "")), fit, peak)


def _distinct_flags(flags: str) -> str:
    return ",".join(dict.fromkeys(filter(None, flags.split(","))))


def _date(rows: pd.DataFrame, peaks: pd.DataFrame, panel: Panel | None) -> None:
    """Add the peak's `place` on the time axis, its label `when`, and how far `ahead` it lies."""
    period = rows["period"].to_numpy()
    peak_ds = peaks["peak_ds"] if "peak_ds" in peaks else pd.Series(np.nan, rows.index)
    ahead = period - rows["n"].to_numpy()
    # `n` leaves out missing periods, so it may understate the age.
    ahead = np.where(rows["prob_peaked"] > 0.5, np.minimum(ahead, 0), ahead)
    rows["place"], dated = times.places(peak_ds)
    rows["dated"], rows["when"] = dated, times.labels(peak_ds)
    if panel is not None:
        ends = pd.DataFrame(np.c_[panel.launch, panel.origin], text_index(panel.ids))
        launch, origin = ends.reindex(rows.index).to_numpy(float).T
        ordinal = _ordinals(peak_ds, panel.calendar)
        ordinal = np.where(np.isnan(ordinal), launch + rows["slow"] + period - 1, ordinal)
        ahead = np.where(np.isnan(ordinal - origin), ahead, ordinal - origin)
    rows["ahead"] = ahead


def _ordinals(peak_ds: pd.Series, calendar: Calendar) -> np.ndarray:
    """The calendar's ordinal of each peak, or NaN."""
    known, ordinals = peak_ds.notna().to_numpy(), np.full(len(peak_ds), np.nan)
    if known.any():
        stamps, kind = to_stamps(peak_ds[known])
        if (kind.kind != "integer") != calendar.dated:
            raise InputError(words.MIXED_TIMES)
        if kind.zone is None:
            stamps = calendar.type.from_wall(stamps)
        ordinals[known] = calendar.ordinals_of(stamps)
    return ordinals
