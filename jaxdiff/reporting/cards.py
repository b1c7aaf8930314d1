"""What the page says and draws of each product that a reader can open."""

from collections.abc import Iterator

import pandas as pd

from jaxdiff.options.types import Json
from jaxdiff.reporting import conclusion, figures
from jaxdiff.reporting.background import Background
from jaxdiff.reporting.by_period import PeriodTables
from jaxdiff.reporting.encoding import chart_json
from jaxdiff.reporting.periods import Periods
from jaxdiff.reporting.sources import Sources


def make_cards(
    chosen: pd.DataFrame,
    charts: int,
    sources: Sources,
    sales: dict[str, pd.DataFrame],
    background: Background,
    tables: PeriodTables,
    periods: Periods,
) -> Iterator[Json]:
    """A card for each of some rows of the portfolio. The first `charts` have charts."""
    ids, unit = list(chosen.index), periods.unit
    forecasts, running, prefixes = (
        sources[name].rows_of(some) if name in sources else {}
        for name, some in (("forecast", ids), ("running_totals", ids), ("prefixes", ids[:charts]))
    )
    for position, (name, row) in enumerate(zip(ids, chosen.itertuples(), strict=True)):
        card: Json = {
            "conclusion": conclusion.conclusion(row, periods),
            "remarks": conclusion.remarks(row, unit),
            "figures": conclusion.figures(row, unit),
            "published": conclusion.published_view(row, unit),
            **background.of(position),
        }
        if name in forecasts:
            card["periods"] = tables.of(forecasts[name], running.get(name))
        if position < charts:
            fan = figures.fan(sales.get(name), forecasts.get(name), row, unit, tables.totals)
            history = figures.peak_history(prefixes.get(name), unit)
            card |= {"chart": fan and chart_json(fan), "history": history and chart_json(history)}
        yield {key: value for key, value in card.items() if value}
