"""A table of overrides applied to fitted models, and what became of each of its rows."""

import numpy as np
import pandas as pd

from jaxdiff.data.overrides.matching import matches
from jaxdiff.data.overrides.table import Overrides
from jaxdiff.forecasters.base import Fitted
from jaxdiff.forecasters.future import Future
from jaxdiff.forecasters.overridden import Overridden, Spans
from jaxdiff.forecasters.series import SeriesBatch
from jaxdiff.options.types import Json
from jaxdiff.verbs.tables import Fits, NamedTable


def apply_overrides(
    overrides: Overrides, series: SeriesBatch, fits: Fits, h: int
) -> tuple[dict[str, Fitted], NamedTable]:
    """The fits with the overrides, and how many of the next h periods each matching row changes."""
    pairs = matches(overrides, series.ids, series.panel.attributes.take(series.index))
    first, last = overrides.ordinals(series.panel.calendar)
    row, origin = pairs["row"].to_numpy(), series.origin[pairs["series"]]
    stated = pairs.assign(
        first=np.maximum(first[row] - origin, 1),
        last=last[row] - origin,
        **{name: overrides.rows[name].to_numpy()[row] for name in ("factor", "value")},
    )
    stated = stated[stated["first"] <= stated["last"]]
    future, changed = Future.of(series), np.zeros(len(first), np.int64)
    overridden: dict[str, Fitted] = {}
    for model, fitted in fits.items():
        spans = _spans(stated, overrides, model)
        overridden[model] = Overridden.of(fitted, spans, future)
        span, step = spans.cells(h)
        acts = _selling(fitted, future, h)[spans.series[span], step] | (spans.value[span] > 0)
        changed = np.maximum(changed, np.bincount(spans.row[span[acts]], minlength=len(changed)))
    matched = np.unique(row)
    return overridden, (
        "overrides",
        pd.DataFrame({"row": matched + 1, "periods": changed[matched]}),
    )


def _selling(fitted: Fitted, future: Future, h: int) -> np.ndarray:
    """By series and step: where there is a forecast of sales for a factor to act on."""
    with np.errstate(over="ignore", invalid="ignore"):
        return future.on_sale(h) & ~np.isnan(fitted.distribution(1).quantiles([0.5])[0])


def _spans(stated: pd.DataFrame, overrides: Overrides, model: str) -> Spans:
    """A family's value has become a factor for each step."""
    of_family, factors = overrides.has_family_value[stated["row"]], overrides.family_factors
    members, stated = stated.loc[of_family, ["row", "series"]], stated[~of_family]
    if len(factors):
        cells = members.merge(factors[factors["model"] == model], on="row")
        stated = pd.concat([stated, cells.assign(first=cells["step"], last=cells["step"])])
    kinds = (np.int64, np.int64, float, float, float, float)
    return Spans(
        *(stated[name].to_numpy(kind) for name, kind in zip(Spans._fields, kinds, strict=True))
    )


def remarks_on(overrides: Overrides, summary: Json) -> tuple[list[str], list[str]]:
    """Notes and warnings, from the counts of the whole run."""
    periods = {int(row) - 1: count for row, count in summary.get("overrides", {}).items()}
    unmatched = [row for row in range(len(overrides.rows)) if row not in periods]
    idle = sorted(row for row, count in periods.items() if not count)
    applied = len(periods) - len(idle)
    warnings = list(overrides.warnings)
    if unmatched:
        warnings.append(
            f"These rows of overrides match no product: {overrides.named(unmatched)}. "
            "Check their spelling."
        )
    if idle:
        warnings.append(
            f"These rows of overrides change none of the periods ahead: {overrides.named(idle)}. "
            "Their dates lie outside the horizon, their products have no sales forecast then, or a "
            "later row gives another value."
        )
    return [f"Applied {applied:,} of the {len(overrides.rows):,} overrides."], warnings
