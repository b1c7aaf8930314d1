"""The forecast of the whole portfolio, and of each family."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from jaxdiff.data.overrides.table import UNTOUCHED
from jaxdiff.data.panel import Panel
from jaxdiff.data.ragged import owners
from jaxdiff.data.results import numbers, text_index
from jaxdiff.data.time.places import places
from jaxdiff.errors import InputError
from jaxdiff.options.verbs import ALL
from jaxdiff.reporting.forecasts import level_of, main_columns
from jaxdiff.reporting.sources import Source, Sources

MOST_FAMILIES = 200
_HORIZONS_OF_SALES, _LEAST_SALES = 3, 24
"""How many periods of sales are drawn before a sum's forecast."""


@dataclass(frozen=True)
class Sum:
    family: str | None
    """None is the whole portfolio."""
    products: int
    forecast: pd.DataFrame
    """With the columns of the products' forecast."""
    running: pd.DataFrame | None
    total: tuple[float, float, float]
    """Over the horizon: the median, and the ends of its interval."""
    exact: bool
    """It comes from joint paths. Otherwise the products' own figures are added up."""
    sales: pd.DataFrame | None
    sold_before: float
    """In as many periods before the forecast as it has."""


def sums_of(
    rows: pd.DataFrame, sources: Sources, panel: Panel | None, totals: bool
) -> Iterator[Sum]:
    """The portfolio, and then its largest families. `rows` has the `family` of each product."""
    if "forecast" not in sources or rows["next"].isna().all():
        return
    sizes = rows.groupby("family")["total"].sum().sort_values(ascending=False, kind="stable")
    names = list(sizes.index[:MOST_FAMILIES]) if len(sizes) > 1 else []
    # The first sum is the portfolio's, and the last is that of the families that are left out.
    family = pd.Index(names).get_indexer(rows["family"]) % (len(names) + 1)
    source = sources["forecast"]
    times, added = _added(source, rows, family, len(names) + 1)
    h, columns = len(times), main_columns(source)
    past, sold = _sales(panel, pd.Series(family, rows.index), len(names) + 1, h)
    paths = sources["paths"].rows_of([ALL, *names]) if "paths" in sources else {}
    if "paths" in sources and not paths:
        raise InputError(
            "paths has neither all nor any family: sample with sum_by all and the family."
        )

    for number, name in [(slice(None), None), *((slice(n, n + 1), x) for n, x in enumerate(names))]:
        members = rows[np.isin(family, np.arange(len(names) + 1)[number])]
        forecast = pd.DataFrame({"ds": times} | {key: x[number].sum(0) for key, x in added.items()})
        running, ends = None, members[["total", "total_lo", "total_hi"]].sum(min_count=1)
        if not totals:
            ends = ends.fillna(
                dict(
                    zip(ends.index, forecast.reindex(columns=columns).sum(min_count=1), strict=True)
                )
            )
        if (drawn := paths.get(ALL if name is None else name)) is not None:
            running = _from_paths(drawn, source, times, cumulative=True)
            forecast = running if totals else _from_paths(drawn, source, times, cumulative=False)
            ends = running.reindex(columns=columns).iloc[-1]
        y = None if past is None else sold[number].sum(0)
        yield Sum(
            name,
            len(members),
            forecast,
            None if totals else running,
            tuple(ends),
            drawn is not None or len(members) == 1,
            None if y is None else pd.DataFrame({"ds": past, "y": y}),
            np.nan if y is None or len(y) < h else float(y[-h:].sum()),
        )


def _added(
    source: Source, rows: pd.DataFrame, family: np.ndarray, count: int
) -> tuple[pd.Series, dict[str, np.ndarray]]:
    """The periods, and each column's sums by family and step.

    Products by age have periods of their own, so the sums' are then numbered from 1.
    """
    wanted = [*main_columns(source), source.models()[0] + UNTOUCHED]
    times = source.reduced(["ds"], pd.DataFrame.drop_duplicates)["ds"]
    place = places(times)[0]
    times, place, h = times.iloc[np.argsort(place)], np.sort(place), int(rows["steps"].max())
    sums = {name: np.zeros((count, h)) for name in wanted if name in source.columns}
    first = np.searchsorted(place, rows["first"])
    for piece in source.pieces(["unique_id", "ds", *sums]):
        at = rows.index.get_indexer(piece["unique_id"])
        step = np.searchsorted(place, places(piece["ds"])[0]) - first[at]
        for name, into in sums.items():
            np.add.at(
                into,
                (family[at][step < h], step[step < h]),
                np.nan_to_num(numbers(piece, name))[step < h],
            )
    shared = rows["first"].nunique() == 1 and len(times) == h
    return times.reset_index(drop=True) if shared else pd.Series(np.arange(1, h + 1)), sums


def _sales(
    panel: Panel | None, family: pd.Series, count: int, h: int
) -> tuple[pd.Index | None, np.ndarray]:
    """The latest periods, and each family's sales in them. Series by age share none."""
    if panel is None or not len(panel.values) or len(np.unique(panel.origin)) > 1:
        return None, np.empty((count, 0))
    last, ordinals = int(panel.origin[0]), panel.ordinals
    first = max(last + 1 - max(_HORIZONS_OF_SALES * h, _LEAST_SALES), int(ordinals.min()))
    owner = family.reindex(text_index(panel.ids)).to_numpy()[owners(panel.offsets)]
    sold, recent = np.zeros((count, last - first + 1)), ordinals >= first
    np.add.at(sold, (owner[recent], ordinals[recent] - first), np.nan_to_num(panel.values[recent]))
    return panel.calendar.to_ds(np.arange(first, last + 1)), sold


def _from_paths(
    drawn: pd.DataFrame, source: Source, times: pd.Series, cumulative: bool
) -> pd.DataFrame:
    """The median and the interval, read off the paths as `forecast` with `sum_by` does."""
    model, level = source.models()[0], level_of(source)
    count, place = drawn["path"].nunique(), places(drawn["ds"])[0]
    if len(drawn) != count * len(times) or not {"y", model} & set(drawn.columns):
        raise InputError(
            "paths has other periods or models than forecast: sample with its options."
        )
    y = numbers(drawn, "y" if "y" in drawn else model)[np.lexsort((drawn["path"], place))]
    y = y.reshape(len(times), count)
    tail = float(level or 0) / 200
    quantiles = np.quantile(
        y.cumsum(0) if cumulative else y, [0.5, 0.5 - tail, 0.5 + tail], 1, method="hazen"
    )
    named = zip(main_columns(source)[: 3 if level else 1], quantiles, strict=False)
    return pd.DataFrame({"ds": times, **dict(named)})
