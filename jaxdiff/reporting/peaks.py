"""Each product's peak on the calendar, from whichever table dates it best."""

import numpy as np
import pandas as pd

from jaxdiff.data.results import levels_of, numbers, texts
from jaxdiff.data.time.places import places
from jaxdiff.reporting.periods import Periods
from jaxdiff.reporting.sources import Sources, per_id, single

_DATED = ("n", "n_slow", "peak_period", "peak_ds", "prob_peaked")
_PUBLISHED = ("cutoff", "status", "flags", "m", "t_star", "von", "verdict", "reason", "calibrated")


def peak_columns(sources: Sources, name: str) -> list[str]:
    """Those of a table that date the peak."""
    columns = sources[name].columns if name in sources else []
    return [*_DATED, *(column for column in columns if column.startswith("peak_period-"))]


def read_peaks(sources: Sources) -> pd.DataFrame:
    """By id. Of prefixes, the longest counts."""
    return per_id(sources, "peaks", (*peak_columns(sources, "peaks"), *_PUBLISHED), _latest)


def dated_peaks(
    peaks: pd.DataFrame, fits: pd.DataFrame, lives: pd.DataFrame, periods: Periods
) -> pd.DataFrame:
    """The columns of `Product` that describe the peak. The three tables share their index.

    `lives` has the ordinals `launch`, `origin` and `best_at`, which are NaN where unknown.
    """
    calibrated = np.isin(texts(peaks, "calibrated"), ("True", "true"))
    by_peaks = "peak_period" in peaks and (calibrated.any() or "peak_period" not in fits)
    table = peaks if by_peaks else fits
    level = next(iter(levels_of(list(table.columns), "peak_period")), "")
    rows = pd.DataFrame({"peak_level": level}, peaks.index)
    rows["calibrated"] = calibrated if by_peaks else "peak_period" in fits
    rows["by_curve"] = by_curve = "peak_period" not in table
    rows["slow"], rows["prob_peaked"] = (
        np.nan_to_num(numbers(table, "n_slow")),
        numbers(table, "prob_peaked"),
    )
    low, high = (numbers(table, f"peak_period-{end}-{level}") for end in ("lo", "hi"))
    period = (
        np.maximum(np.ceil(numbers(fits, "t_star")), 1)
        if by_curve
        else numbers(table, "peak_period")
    )
    stated = table["peak_ds"] if "peak_ds" in table else pd.Series(np.nan, rows.index)

    # `start` is the ordinal before the first period from take-off.
    start = periods.ordinals(stated) - period
    start = np.where(np.isnan(start), lives["launch"] + rows["slow"] - 1, start)
    age = (lives["origin"] - start).to_numpy()
    # `n` leaves out missing periods, so it may understate the age.
    ahead = period - np.where(np.isnan(age), numbers(table, "n"), age)
    ahead = np.where(rows["prob_peaked"] > 0.5, np.minimum(ahead, 0), ahead)
    if by_curve:
        # A curve's peak is seldom the period that sold best. Once it has passed, that is known.
        period = np.where(ahead <= 0, lives["best_at"] - start, period)
        ahead = np.where((ahead <= 0) & ~np.isnan(period), period - age, ahead)
    rows = rows.assign(period=period, low=low, high=high, ahead=ahead)

    for name, ages in (("when", period), ("earliest", low), ("latest", high)):
        times = (
            stated if name == "when" and periods.calendar is None else periods.times(start + ages)
        )
        rows[name] = _or_ages(periods.names(times), ages, periods.unit)
        if name == "when":
            rows["place"], rows["dated"] = places(times)
    rows["best_when"] = periods.names(periods.times(lives["best_at"].to_numpy()))
    return rows.assign(
        since_best=lives["origin"] - lives["best_at"],
        t_star=numbers(peaks, "t_star"),
        von=numbers(peaks, "von"),
        verdict=texts(peaks, "verdict"),
        reason=texts(peaks, "reason"),
    )


def _or_ages(names: np.ndarray, ages: np.ndarray, unit: str) -> np.ndarray:
    """A period that has no date is counted from the launch."""
    undated = (names == "") & np.isfinite(ages)
    distinct, back = np.unique(ages[undated], return_inverse=True)
    names[undated] = np.array([f"{unit} {age:,.0f} of its life" for age in distinct], object)[back]
    return names


def _latest(rows: pd.DataFrame) -> pd.DataFrame:
    if "cutoff" not in rows:
        return single(rows)
    order = np.argsort(-places(rows["cutoff"])[0], kind="stable")
    return rows.iloc[order].drop_duplicates("unique_id").sort_index()
