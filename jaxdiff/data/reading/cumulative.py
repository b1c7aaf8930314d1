"""Running totals: turning them into sales per period, and noticing them when unannounced."""

import re
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from jaxdiff.data.columns import EXCLUDE, PeriodColumn
from jaxdiff.data.reading.cells import Remarks, counted, shown
from jaxdiff.data.time.frequency import infer_calendar
from jaxdiff.data.time.stamps import to_stamps
from jaxdiff.errors import InputError
from jaxdiff.limits import MAX_PERIODS
from jaxdiff.options.reading import ReadOptions

_SAMPLE_ROWS = 4096
_SAMPLE_SERIES = 64
_LEAST_PERIODS = 8
_QUIET_SHARE = 0.03
"""Late in a total, one step differs from the next by less than this share of the last value."""
_TELLING_NAME = re.compile(r"(?i)cumul|kumul|\bcum\b|cum_|running.?total|to.?date|install.*base")


def _ordinals(
    times: pd.Series, freq: str | None
) -> tuple[np.ndarray, Callable[[np.ndarray], pd.Index]]:
    codes, labels = pd.factorize(times, sort=True)
    stamps, kind = to_stamps(labels)
    if len(stamps) == 1:
        return codes, labels.take
    calendar = infer_calendar(stamps, kind, freq)
    return calendar.ordinals_of(stamps)[codes], calendar.to_ds


def differenced(
    frame: pd.DataFrame, columns: Sequence[PeriodColumn], options: ReadOptions, remarks: Remarks
) -> pd.DataFrame:
    """Sales per period, which add up to each series' last total.

    A rise across periods with no total is shared evenly among them, and is masked in all of them
    or in none. A fall is a negative sale.
    """
    ordinals, to_ds = _ordinals(frame["ds"], options.freq)
    series = pd.factorize(frame["unique_id"])[0]
    keys, totals = [series, ordinals], frame["y"].to_numpy()
    known = ~np.isnan(totals)
    last_known = np.full(series.max() + 1, ordinals.min() - 1)
    np.maximum.at(last_known, series[known], ordinals[known])
    # The rows after a series' last total stay as they are: unknown, or for the future.
    kept = np.flatnonzero(known | (ordinals > last_known[series]))
    kept = kept[np.lexsort((ordinals[kept], series[kept]))]
    series, ordinals, totals = series[kept], ordinals[kept], totals[kept]
    first = np.diff(series, prepend=-1) != 0
    rises = np.where(first, totals, np.diff(totals, prepend=0))
    spans = np.where(first, 1, np.diff(ordinals, prepend=0))
    spans = np.where(known[kept], spans, np.minimum(spans, 1))

    def example(flagged: np.ndarray) -> str:
        row = frame.iloc[[kept[flagged.argmax()]]]
        return f"{shown(row['unique_id'].iloc[0])} at {shown(row['ds'].iloc[0])}"

    if (spans == 0).any():
        raise InputError(
            f"There are two running totals in one period for {example(spans == 0)}: "
            "keep one, or correct freq."
        )
    if (long := np.bincount(series, spans)[series] > MAX_PERIODS).any():
        raise InputError(
            f"The series {example(long)} runs over {MAX_PERIODS:,} periods: check its times."
        )
    remarks.notes.append("Read the values as running totals, and took their differences.")
    if (shared := (spans > 1) & (rises > 0)).any():
        remarks.warnings.append(
            f"Shared {counted(int(shared.sum()), 'rise')} evenly among periods with no total, "
            f"first for {example(shared)}: sales there look smoother than they were."
        )
    if (falls := rises < 0).any():
        remarks.warnings.append(
            f"The running total falls in {counted(int(falls.sum()), 'period')}, first for "
            f"{example(falls)}, which gives negative sales: check the values, and cumulative=True."
        )
    source = np.repeat(np.arange(len(kept)), spans)
    back = np.cumsum(spans)[source] - 1 - np.arange(len(source))
    sales = frame.take(kept[source]).reset_index(drop=True)
    for column in set(columns) - {EXCLUDE}:
        periods = pd.MultiIndex.from_arrays([series[source], ordinals[source] - back])
        given = frame[column.name].groupby(keys).last()
        sales[column.name] = given.reindex(periods, fill_value=column.fill).to_numpy()
    return sales.assign(ds=to_ds(ordinals[source] - back), y=(rises / spans)[source])


def _votes(frame: pd.DataFrame) -> np.ndarray:
    """For each sampled series that is long enough, whether it looks like a running total.

    Sales that still grow climb too. A total is told from them by hardly ever falling even
    after its climb has slowed, when the noise in real sales would show.
    """
    sample = frame.iloc[:_SAMPLE_ROWS]
    series = pd.factorize(sample["unique_id"])[0]
    values = sample["y"].to_numpy()
    kept = np.flatnonzero((values > 0) & (series >= 0) & (series < _SAMPLE_SERIES))
    kept = kept[np.lexsort((pd.factorize(sample["ds"], sort=True)[0][kept], series[kept]))]
    within = np.diff(series[kept]) == 0
    steps, series = np.diff(values[kept])[within], series[kept][1:][within]

    def total(weights: np.ndarray) -> np.ndarray:
        return np.bincount(series, weights, _SAMPLE_SERIES)

    count = total(np.ones(len(steps)))
    age = np.arange(len(steps)) - (np.cumsum(count) - count)[series]
    late = age >= 0.75 * count[series] - 0.5
    up, down = total(np.maximum(steps, 0)), total(np.maximum(-steps, 0))
    steady = (total(steps < 0) <= 0.2 * count) & (down <= 0.15 * up) & (total(steps > 0) >= 4)
    # Sales that have turned down stay down, where a total makes good a correction.
    later, highest, last = values[kept][1:][within], *np.zeros((2, _SAMPLE_SERIES))
    np.maximum.at(highest, series, later)
    last[series] = later
    steady &= last >= 0.97 * highest
    slowed = total(steps * late) * count < 0.45 * up * total(late)
    unbroken = (down == 0) & (count >= 3 * _LEAST_PERIODS)
    # Smooth growth has steps that mostly keep growing; the steps of a total are noisy sales.
    bends = np.diff(steps, prepend=0) * (age > 0)
    noisy = total(bends < 0) > 0.3 * count
    # Fewer periods will do if the steps go up and down, yet by little beside the level reached:
    # the noise of sales grows with their level, and that of a total does not.
    turns = total(bends * np.roll(bends, 1) < 0)
    jagged = (turns >= 3) & (total(bends < 0) > 0.15 * count) & (count >= 2 * _LEAST_PERIODS)
    quiet = total(np.abs(bends) * late) < _QUIET_SHARE * last * total(late)
    evident = slowed | (unbroken & noisy) | ((down == 0) & jagged & quiet)
    return (steady & evident)[count >= _LEAST_PERIODS]


def warn_if_cumulative(frame: pd.DataFrame, name: str, remarks: Remarks) -> None:
    """Warn if the column's `name`, or the series in the first few thousand rows, suggest totals."""
    if _TELLING_NAME.search(name):
        reason = f"the column is called {shown(name)}"
    elif len(votes := _votes(frame)) and votes.mean() > (0.25 if len(votes) >= 10 else 0.5):
        reason = "they climb and level off, but hardly ever fall"
    else:
        return
    remarks.warnings.append(
        f"The values look cumulative ({reason}): if they are running totals, give cumulative=True."
    )
