"""All that the page holds of the products, within its size."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from jaxdiff.data.ids import IdFinder, show_ids
from jaxdiff.data.overrides.table import Overrides
from jaxdiff.data.products import family_names
from jaxdiff.errors import InputError
from jaxdiff.limits import MAX_CHARTS
from jaxdiff.options.types import Json
from jaxdiff.reporting import attention, figures, forecasts, outlook, portfolio
from jaxdiff.reporting.background import Background
from jaxdiff.reporting.by_period import PeriodTables
from jaxdiff.reporting.cards import make_cards
from jaxdiff.reporting.encoding import chart_json, dumps, size_of
from jaxdiff.reporting.periods import Periods
from jaxdiff.reporting.sales import ReportedSales, series_of
from jaxdiff.reporting.sources import Sources
from jaxdiff.reporting.sums import Sum, sums_of
from jaxdiff.reporting.table import table_json

MOST_CARDS, MOST_CARD_BYTES, MOST_SUM_BYTES = 3000, 3_300_000, 600_000


@dataclass(frozen=True)
class PageOptions:
    """The arguments of `jaxdiff.report` that are not results."""

    title: str
    model: str | None
    ids: Sequence[str] | None
    charts: int
    soon: int | None
    totals: bool
    products: pd.DataFrame | None
    family: str | None
    """A column of `products`."""
    overrides: Overrides | None


def products_part(sources: Sources, sales: ReportedSales | None, options: PageOptions) -> Json:
    """For the page's template."""
    periods, panel = Periods.of(sources, sales), None if sales is None else sales.panel
    unit, soon = periods.unit, options.soon or periods.soon
    rows = outlook.judged(portfolio.build(sources, sales, periods, options.totals), soon)
    attributes = _attributes(rows.index, options.products)
    family = options.family
    rows["family"] = "" if family is None else family_names(attributes[family], family).to_numpy()
    groups = attention.groups_of(rows, soon, unit)
    bits = np.zeros(len(rows), np.int64)
    for bit, group in enumerate(groups):
        bits[group.members] |= 1 << bit

    columns = forecasts.main_columns(sources["forecast"]) if "forecast" in sources else []
    tables = PeriodTables(columns, options.totals)
    sums = list(sums_of(rows, sources, panel, options.totals))
    sums[1:] = sorted(sums[1:], key=lambda one: -one.total[0])
    sum_texts = _within(MOST_SUM_BYTES, (_sum_json(one, tables, unit) for one in sums), tables)

    asked = np.empty(0, int) if options.ids is None else _positions(rows, options.ids)
    priority = pd.unique(np.r_[asked, attention.by_interest(len(rows), groups)])
    charts = min(options.charts if options.ids is None else len(asked), MAX_CHARTS)
    chosen = priority[:MOST_CARDS]
    ids = list(rows.index[chosen])
    drawn = series_of(None if sales is None else sales.panel_of(ids[:charts]))
    background = Background(ids, sources, attributes.take(chosen), options.overrides)
    made = make_cards(rows.iloc[chosen], charts, sources, drawn, background, tables, periods)
    cards = _within(MOST_CARD_BYTES, made, tables)
    numbers, rank = np.full(len(rows), -1), np.full(len(rows), len(asked))
    numbers[chosen[: len(cards)]], rank[asked] = np.arange(len(cards)), np.arange(len(asked))
    table, listed = table_json(rows.assign(card=numbers, rank=rank, groups=bits), priority, unit)

    level = next(iter(rows["level"]), "")
    shared = {"unit": unit, "level": level, "axes": tables.axes, "groups": [x.key for x in groups]}
    as_of = panel and not panel.by_age and periods.names(periods.times(panel.origin[:1]))[0]
    return {
        "count": len(rows),
        "unit": unit,
        "level": level,
        "as_of": as_of and periods.within(as_of),
        "stopped": int((rows["outlook"] == outlook.STOPPED).sum()),
        "unforecast": int((rows["next"].isna() & (rows["outlook"] != outlook.STOPPED)).sum()),
        "sums": sums[: max(len(sum_texts), 1)],
        "families": rows["family"].nunique(),
        "family": family,
        "groups": [_group(rows, group) for group in groups],
        "vanished": attention.vanished(sources, rows.index),
        "listed": listed,
        "opened": len(cards),
        "drawn": min(charts, len(cards)),
        "asked": None if options.ids is None else len(asked),
        "json": {
            "table": table,
            "cards": f"[{','.join(cards)}]",
            "sums": f"[{','.join(sum_texts)}]",
            "shared": dumps(shared),
        },
    }


def _within(room: int, contents: Iterable[Json], tables: PeriodTables) -> list[str]:
    """The JSON of as many as fit, with the periods that they add to `tables`."""
    texts, axes = [], len(tables.axes)
    for text in map(dumps, contents):
        room -= size_of(text) + size_of(dumps(tables.axes[axes:]))
        if room < 0:
            break
        texts.append(text)
        axes = len(tables.axes)
    return texts


def _sum_json(one: Sum, tables: PeriodTables, unit: str) -> Json:
    chart = figures.fan(one.sales, one.forecast, None, unit, tables.totals)
    return {
        "family": one.family,
        "exact": one.exact,
        "chart": chart and chart_json(chart),
        "periods": tables.of(one.forecast, one.running),
    }


def _group(rows: pd.DataFrame, group: attention.Group) -> Json:
    first = rows.iloc[group.members[: attention.NAMED]].itertuples()
    named = [(row.Index, group.remark(row)) for row in first] if group.remark else []
    return {"key": group.key, "title": group.title, "count": len(group.members), "named": named}


def _attributes(ids: pd.Index, products: pd.DataFrame | None) -> pd.DataFrame:
    """Each id's row of `products`, or nulls."""
    if products is None:
        return pd.DataFrame(index=pd.RangeIndex(len(ids)))
    at = IdFinder(pd.Index(products["unique_id"])).find(ids)
    return products.reset_index(drop=True).astype(object).reindex(at).reset_index(drop=True)


def _positions(rows: pd.DataFrame, ids: Sequence[str]) -> np.ndarray:
    positions = rows.index.get_indexer(ids)
    if (positions < 0).any():
        unknown = show_ids(pd.Index(ids)[positions < 0])
        raise InputError(f"No table has the product {unknown}: correct ids, or leave it out.")
    return pd.unique(positions)
