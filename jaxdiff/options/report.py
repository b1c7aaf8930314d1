"""The options of `report`."""

from collections.abc import Iterable
from dataclasses import dataclass

from jaxdiff.limits import MAX_CHARTS
from jaxdiff.options.checks import text, whole
from jaxdiff.options.fields import Options, option
from jaxdiff.options.types import Sales, Table

FAMILY_HELP = (
    "The column of products by which the report sums. By default family, group, category or brand."
)
RESULTS = (
    "forecast",
    "fits",
    "peaks",
    "prefixes",
    "running_totals",
    "paths",
    "effects",
    "weights",
    "moved",
)
"""The options that take a result table by product or family."""


@dataclass(frozen=True, kw_only=True)
class ReportOptions(Options):
    sales: Sales | None = option("The sales, to draw before each forecast.")
    forecast: Table | None = option("The table of forecast.")
    fits: Table | None = option("The table of fit, or the fits of forecast.")
    peaks: Table | None = option("The table of peak.")
    prefixes: Table | None = option("The table of peak with prefixes.")
    backtest: Table | None = option("The table of backtest.")
    scores: Table | None = option("The table of score, by step or over all steps.")
    running_totals: Table | None = option(
        "The same forecast with totals, which gives each product's total an interval."
    )
    paths: Table | None = option(
        "The table of sample with sum_by all and the family, which gives the sums their intervals."
    )
    effects: Table | None = option("The effects of forecast.")
    weights: Table | None = option("The weights of forecast, which name like products.")
    moved: Table | None = option("What moved since an earlier forecast.")
    overrides: Table | None = option("The overrides of the forecast, to show with their notes.")
    family: str | None = option(FAMILY_HELP, check=text)
    model: str | None = option(
        "Of several models in forecast and fits, the one to show. By default the first.", check=text
    )
    ids: Iterable[object] | str | int | None = option("Draw these products.")
    title: str | None = option("The page's heading.")
    charts: int = option(
        "Where no product is named, how many large or flagged ones to draw.",
        200,
        check=whole(0, MAX_CHARTS),
    )
    soon: int | None = option("A peak within this many periods is soon.", check=whole(1, 10**6))
    totals: bool = option("The forecast is a running total.", False)
