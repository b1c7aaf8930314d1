"""A forecast table reduced to a row per product: its next period, and its total."""

import numpy as np
import pandas as pd

from jaxdiff.data.results import levels_of, numbers, text_index
from jaxdiff.data.time.places import places
from jaxdiff.errors import InputError
from jaxdiff.reporting.sources import Source, Sources

ENDS = ("", "_lo", "_hi")


def level_of(source: Source) -> str:
    """That of the shown model's widest interval. Empty if it has none."""
    return next(iter(levels_of(source.columns, source.models()[0])), "")


def main_columns(source: Source) -> list[str]:
    """The shown model's median, and the ends of its widest interval, which may not exist."""
    model, level = source.models()[0], level_of(source)
    return [model, f"{model}-lo-{level}", f"{model}-hi-{level}"]


def by_product(sources: Sources, totals: bool) -> pd.DataFrame:
    """By id: its first `ds`, its `steps`, its `highest` median, and `next` and `total` with ends.

    Without running totals, the total is the sum of the medians and has no interval.
    """
    if "forecast" not in sources:
        return pd.DataFrame(index=text_index([]))
    rows = _reduced(sources["forecast"])
    whole = rows if totals else None
    if "running_totals" in sources:
        if totals:
            raise InputError("With totals the forecast is the running total: drop running_totals.")
        whole = _reduced(sources["running_totals"]).reindex(rows.index)
        same = whole[["first", "last"]].equals(rows[["first", "last"]])
        if not same or level_of(sources["running_totals"]) != level_of(sources["forecast"]):
            raise InputError(
                "running_totals has other products, periods or levels than forecast: "
                "make both with the same options."
            )
    for end in ENDS:
        rows[f"total{end}"] = np.nan if whole is None else whole[f"last{end}_value"]
    if whole is None:
        rows["total"] = rows["sum"]
    # A launch that cannot be forecast still has zeros before it.
    rows.loc[rows["blank"], [x + end for x in ("next", "total") for end in ENDS]] = np.nan
    return rows.assign(highest=np.nan) if totals else rows


def _reduced(source: Source) -> pd.DataFrame:
    columns = main_columns(source)

    def of_piece(piece: pd.DataFrame) -> pd.DataFrame:
        place, values = places(piece["ds"])[0], [numbers(piece, name) for name in columns]
        rows = piece[["unique_id", "ds"]].assign(first=place, last=place, steps=1)
        for end, x in zip(ENDS, values, strict=True):
            rows[f"next{end}"] = rows[f"last{end}_value"] = x
        return _combined(rows.assign(sum=values[0], highest=values[0], blank=np.isnan(values[0])))

    pieces = map(of_piece, source.pieces(["unique_id", "ds", *columns]))
    return _combined(pd.concat(pieces, ignore_index=True)).set_index("unique_id")


def _combined(rows: pd.DataFrame) -> pd.DataFrame:
    """Rows that each stand for some periods of a product, as one for each product."""
    rows = rows.reset_index(drop=True)
    groups = rows.groupby(pd.factorize(rows["unique_id"])[0])
    earliest, latest = rows.loc[groups["first"].idxmin()], rows.loc[groups["last"].idxmax()]
    combined = groups.agg({"steps": "sum", "sum": "sum", "highest": "max", "blank": "any"})
    columns = {
        name: x.to_numpy() for name, x in (*latest.filter(like="last").items(), *combined.items())
    }
    return earliest.assign(**columns)
