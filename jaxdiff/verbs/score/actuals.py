"""A stored forecast beside the sales that followed, as a backtest with one origin."""

import numpy as np
import pandas as pd

from jaxdiff.data.ids import IdFinder, show_ids
from jaxdiff.data.panel import Panel
from jaxdiff.data.time.stamps import to_stamps
from jaxdiff.errors import InputError


def is_forecast(columns: pd.Index) -> bool:
    return {"unique_id", "ds"} <= set(columns) and not {"cutoff", "y"} & set(columns)


def with_actuals(forecast: pd.DataFrame, sales: Panel) -> tuple[pd.DataFrame, list[str]]:
    """The rows whose sales are known, with `cutoff` and `y`; and a warning about unknown ids."""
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
    first = pd.Series(ordinal).groupby(codes).transform("min").to_numpy()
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
    lacking = ids[positions < 0]
    said = f"Not scored: {len(lacking):,} of the products ({show_ids(lacking)}) have no sales."
    return rows.reset_index(drop=True), [said] if len(lacking) else []
