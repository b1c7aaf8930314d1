"""The HTML page: one file, which loads nothing and whose size is bounded."""

import base64
import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.resources import files

import jinja2
import numpy as np
import pandas as pd

from jaxdiff.data.ids import show_ids
from jaxdiff.errors import InputError
from jaxdiff.limits import MAX_CHARTS
from jaxdiff.reporting import portfolio, scores, svg, words
from jaxdiff.reporting.cards import make_cards
from jaxdiff.reporting.sales import ReportedSales
from jaxdiff.reporting.selection import select_model
from jaxdiff.reporting.sources import Source
from jaxdiff.reporting.table import table_json
from jaxdiff.version import __version__

MAX_CARD_BYTES = 3_300_000
_SOON_LISTED = 5


@dataclass(frozen=True)
class PageOptions:
    """The arguments of `jaxdiff.report` that are not tables."""

    title: str
    model: str | None
    ids: Sequence[str] | None
    charts: int
    soon: int | None
    totals: bool


def render(
    sources: dict[str, Source],
    sales: ReportedSales | None,
    scored: pd.DataFrame | None,
    options: PageOptions,
) -> str:
    templates = jinja2.Environment(
        loader=jinja2.FunctionLoader(_asset),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= {"counted": words.counted, "shortened": words.shortened}
    style, script = _asset("page.css"), _asset("page.js")
    policy = (
        f"default-src 'none'; style-src {_hashed(style)}; script-src {_hashed(script)}; "
        "base-uri 'none'; form-action 'none'"
    )
    selection = select_model(sources, options.model)
    has_products = bool(sources) or sales is not None
    return templates.get_template("page.html").render(
        title=options.title,
        version=__version__,
        policy=policy,
        style=style,
        script=script,
        models_notice=selection.notice(),
        products=_products(sources, sales, options, templates) if has_products else None,
        backtest=None if scored is None else _backtest(scored),
    )


def _products(
    sources: dict[str, Source],
    sales: ReportedSales | None,
    options: PageOptions,
    templates: jinja2.Environment,
) -> dict[str, object]:
    rows = portfolio.build(sources, sales)
    asked = None if options.ids is None else _positions(rows, options.ids)
    panel = None if sales is None else sales.panel or sales.panel_of(list(rows.index[:1000]))
    unit = words.unit_of(None if panel is None else panel.calendar)
    soon = options.soon or portfolio.default_soon(panel)
    rows = portfolio.classify(rows, soon)

    priority = portfolio.by_interest(rows)
    chosen = (priority[: options.charts] if asked is None else asked)[:MAX_CHARTS]
    drawn = None if sales is None else sales.panel_of(list(rows.index[chosen]))
    cards: list[str] = []
    room, template = MAX_CARD_BYTES, templates.get_template("card.html")
    for card in make_cards(rows.iloc[chosen], sources, drawn, unit, options.totals):
        html = template.render(card=card, number=len(cards))
        if (room := room - len(html.encode())) < 0:
            break
        cards.append(html)
    chosen, numbers = chosen[: len(cards)], np.full(len(rows), -1)
    numbers[chosen] = np.arange(len(chosen))
    rows["card"] = numbers
    rank = np.where(rows["soon"], 0, 1)
    rows["rank"] = rank if asked is None else np.where(numbers < 0, len(cards) + rank, numbers)
    priority = pd.unique(np.r_[chosen, priority])
    table, listed = table_json(rows, priority, portfolio.peak_level(sources), unit)

    whole = None if sales is None else sales.panel
    return {
        "count": len(rows),
        "unit": unit,
        "as_of": whole.calendar.show(whole.origin.max()) if whole and not whole.by_age else None,
        "outlooks": rows["outlook"][rows["outlook"] != ""].value_counts().to_dict(),
        "timed": "peaks" in sources or "fits" in sources,
        "judged": "peaks" in sources,
        "horizon": soon,
        "counts": {group: int(rows[group].sum()) for group in portfolio.GROUPS},
        "soon": list(rows[rows["soon"]].head(_SOON_LISTED).itertuples()),
        "doubts": _tally(rows["doubt"][rows["doubtful"]].map(words.DOUBTS)),
        "failures": _tally(rows["status"][rows["failed"]].map(words.meaning)),
        "table": table,
        "listed": listed,
        "cards": cards,
        "asked": None if asked is None else len(asked),
    }


def _backtest(scored: pd.DataFrame) -> dict[str, object]:
    charts = [*filter(None, (scores.by_step(scored, m) for m in scores.main_metrics(scored)))]
    heads, body = scores.by_model(scored)
    return {
        "drawings": [svg.draw(chart, 1100 // len(charts)) for chart in charts],
        "heads": heads,
        "body": body,
        "left_out": max(scored["model"].nunique() - scores.MOST_MODELS, 0),
    }


def _positions(rows: pd.DataFrame, ids: Sequence[str]) -> np.ndarray:
    positions = rows.index.get_indexer(ids)
    if (positions < 0).any():
        unknown = show_ids(pd.Index(ids)[positions < 0])
        raise InputError(f"No table has the product {unknown}: correct ids, or leave it out.")
    return pd.unique(positions)


def _tally(reasons: pd.Series) -> dict[str, int]:
    return dict(reasons.value_counts().head(12))


def _asset(name: str) -> str:
    return files(__package__).joinpath("templates", name).read_text("utf-8")


def _hashed(source: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(source.encode()).digest()).decode()}'"
