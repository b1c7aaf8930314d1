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

    @property
    def sold_before(self) -> float:
        """In as many periods before the forecast as it has. NaN if there were not so many."""
        h = len(self.forecast)
        return np.nan if self.sales is None or len(self.sales) < h else self.sales["y"][-h:].sum()


def sums_of(
    rows: pd.DataFrame, sources: Sources, panel: Panel | None, totals: bool
) -> Iterator[Sum]:
    """The portfolio, and then its largest families. `rows` has the `family` of each product."""
    if "forecast" not in sources or rows["next"].isna().all():
        return
    sizes = rows.groupby("family")["total"].sum().sort_values(ascending=False, kind="stable")
    names = list(sizes.index[:MOST_FAMILIES]) if len(sizes) > 1 else []
    # The families that are left out share the last number.
    count, source = len(names) + 1, sources["forecast"]
    family = pd.Index(names).get_indexer(rows["family"]) % count
    times, added = _added(source, rows, family, count)
    past, sold = _sales(panel, pd.Series(family, rows.index), count, len(times))
    paths = _paths(sources, names)
    for name, chosen in zip([None, *names], [np.arange(count), *np.c_[: count - 1]], strict=True):
        members = rows[np.isin(family, chosen)]
        forecast = pd.DataFrame({"ds": times} | {key: x[chosen].sum(0) for key, x in added.items()})
        sales = None if past is None else pd.DataFrame({"ds": past, "y": sold[chosen].sum(0)})
        # A family of one has that product's own figures.
        if len(members) > 1 and name in paths:
            running = _from_paths(paths[name], source, times, cumulative=True)
            by_period = (
                running if totals else _from_paths(paths[name], source, times, cumulative=False)
            )
            total = tuple(running.reindex(columns=main_columns(source)).iloc[-1])
            yield Sum(
                name, len(members), by_period, None if totals else running, total, True, sales
            )
        else:
            ends = members[["total", "total_lo", "total_hi"]].sum(min_count=1).to_numpy()
            has_range = not np.isnan(ends[1])
            if not has_range and not totals:
                ends = forecast.reindex(columns=main_columns(source)).sum(min_count=1).to_numpy()
            exact = len(members) == 1 and (has_range or len(times) == 1)
            yield Sum(name, len(members), forecast, None, tuple(ends), exact, sales)


def _paths(sources: Sources, families: list[str]) -> dict[str | None, pd.DataFrame]:
    """By family, and under None the portfolio's. So a family that is called all has none."""
    if "paths" not in sources:
        return {}
    if not (paths := sources["paths"].rows_of([ALL, *families])):
        raise InputError(
            "paths has neither all nor any family: sample with sum_by all and the family."
        )
    return {None if name == ALL else name: rows for name, rows in paths.items()}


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
        counted = (step < h) & rows["next"].notna().to_numpy()[at]
        for name, into in sums.items():
            values = np.nan_to_num(numbers(piece, name)[counted])
            np.add.at(into, (family[at[counted]], step[counted]), values)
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
