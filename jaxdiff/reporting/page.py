"""The HTML page: one file, which loads nothing and whose size is bounded."""

import base64
import hashlib
from importlib.resources import files

import jinja2
import pandas as pd

from jaxdiff.options.types import Json
from jaxdiff.reporting import scores, words
from jaxdiff.reporting.content import PageOptions, products_part
from jaxdiff.reporting.encoding import chart_json, dumps
from jaxdiff.reporting.sales import ReportedSales
from jaxdiff.reporting.selection import select_model
from jaxdiff.reporting.sources import Sources
from jaxdiff.version import __version__

_SCRIPTS = ("text.js", "chart.js", "periods.js", "table.js", "card.js", "page.js")


def render(
    sources: Sources, sales: ReportedSales | None, scored: pd.DataFrame | None, options: PageOptions
) -> str:
    templates = jinja2.Environment(
        loader=jinja2.FunctionLoader(_asset),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= {
        name: getattr(words, name)
        for name in ("amount", "between", "coming", "counted", "shortened", "whole")
    }
    style, script = _asset("page.css"), "\n".join(map(_asset, _SCRIPTS))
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
        products=products_part(sources, sales, options) if has_products else None,
        backtest=None if scored is None else _backtest(scored),
    )


def _backtest(scored: pd.DataFrame) -> Json:
    charts = filter(None, (scores.by_step(scored, m) for m in scores.main_metrics(scored)))
    heads, body = scores.by_model(scored)
    drawn = list(map(chart_json, charts))
    return {
        "charts": dumps(drawn) if drawn else "",
        "heads": heads,
        "body": body,
        "left_out": max(scored["model"].nunique() - scores.MOST_MODELS, 0),
    }


def _asset(name: str) -> str:
    return files(__package__).joinpath("templates", name).read_text("utf-8")


def _hashed(source: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(source.encode()).digest()).decode()}'"
