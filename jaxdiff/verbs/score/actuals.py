"""A stored forecast beside the sales that followed, as a backtest with one origin."""

import numpy as np
import pandas as pd

from jaxdiff.data.ids import IdFinder, show_ids
from jaxdiff.data.panel import Panel
from jaxdiff.data.results import models_of, numbers
from jaxdiff.data.time.stamps import to_stamps
from jaxdiff.errors import InputError


def with_actuals(forecast: pd.DataFrame, sales: Panel) -> tuple[pd.DataFrame, list[str]]:
    """The rows whose sales are known, with `cutoff` and `y`; and any warnings."""
    if forecast[["unique_id", "ds"]].isna().any(axis=None):
        raise InputError("The forecast has rows with no unique_id or ds: drop them.")
    stamps, kind = to_stamps(forecast["ds"])
    if sales.calendar.dated == (kind.kind == "integer"):
        raise InputError("The sales have another kind of ds: give those that were forecast.")
    codes, ids = pd.factorize(forecast["unique_id"])
    positions = IdFinder(sales.ids).find(ids)
    if (positions < 0).all():
        raise InputError(
            f"The sales lack {show_ids(ids)}, and every other product of the forecast: give a "
            "forecast by product, and the sales that followed it."
        )
    ordinal, series = sales.calendar.ordinals_of(stamps), positions[codes]
    each = pd.Series(ordinal).groupby(codes)
    first, last, steps = (each.transform(how).to_numpy() for how in ("min", "max", "size"))
    if np.median((last - first + 1) / steps) != 1:
        raise InputError(
            "The sales and the forecast have periods of different lengths: give the options "
            "that made the forecast, such as aggregate."
        )
    age, seen = ordinal - sales.launch[series], (series >= 0) & (ordinal <= sales.origin[series])
    y = np.where(seen, 0.0, np.nan)
    selling = seen & (age >= 0) & (age < sales.lengths[series])
    y[selling] = sales.values[(sales.offsets[series] + age)[selling]]
    if not (known := ~np.isnan(y)).any():
        raise InputError("The sales end before the forecast begins: give later sales.")
    rows = forecast[known].assign(
        ds=sales.calendar.to_ds(ordinal[known]),
        cutoff=sales.calendar.to_ds(first[known] - 1),
        y=y[known],
    )
    warnings = []
    if len(lacking := ids[np.bincount(codes, known) == 0]):
        warnings.append(
            f"Not scored: {len(lacking):,} of the products ({show_ids(lacking)}) have no sales "
            "on record in the periods that were forecast."
        )
    if _looks_cumulative(forecast, codes, ordinal):
        warnings.append("The forecast looks like running totals: if it is, score one by period.")
    return rows.reset_index(drop=True), warnings


def _looks_cumulative(forecast: pd.DataFrame, series: np.ndarray, ordinal: np.ndarray) -> bool:
    """No median ever falls, and together they rise about as fast as a total would."""
    medians = numbers(forecast, models_of(list(map(str, forecast.columns)))[0])
    order = np.lexsort((ordinal, series))
    each = pd.Series(medians[order]).groupby(series[order])
    rise = 1 + (each.size().max() - 1) / 3
    return (
        rise > 1 and not (each.diff() < 0).any() and each.last().sum() > rise * each.first().sum()
    )
