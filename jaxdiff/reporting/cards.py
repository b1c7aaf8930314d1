"""What the page says and draws of each chosen product."""

from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from jaxdiff.data.panel import Panel
from jaxdiff.reporting import figures, words
from jaxdiff.reporting.portfolio import peak_level
from jaxdiff.reporting.product import Product
from jaxdiff.reporting.sales import series_of
from jaxdiff.reporting.sources import Source
from jaxdiff.reporting.svg import Drawing, draw
from jaxdiff.reporting.table import LONGEST_ID

_WIDTHS = {0: (), 1: (1100,), 2: (680, 420)}


@dataclass(frozen=True)
class Card:
    name: str
    row: Product
    headline: str
    remarks: list[str]
    figures: dict[str, str]
    drawings: list[Drawing]


def make_cards(
    chosen: pd.DataFrame, sources: dict[str, Source], panel: Panel | None, unit: str, totals: bool
) -> Iterator[Card]:
    """A card for each of a few rows of the portfolio. `panel` holds their sales."""
    ids, level, sales = list(chosen.index), peak_level(sources), series_of(panel)
    forecasts, prefixes = (
        sources[name].rows_of(ids) if name in sources else {} for name in ("forecast", "prefixes")
    )
    for name, row in zip(ids, chosen.itertuples(), strict=True):
        fan = figures.fan(sales.get(name), forecasts.get(name), row, level, unit, totals)
        charts = [*filter(None, (fan, figures.peak_history(prefixes.get(name), unit)))]
        yield Card(
            words.shortened(name, LONGEST_ID),
            row,
            words.headline(row, unit, level),
            words.remarks(row),
            words.figures(row, unit),
            [*map(draw, charts, _WIDTHS[len(charts)])],
        )
