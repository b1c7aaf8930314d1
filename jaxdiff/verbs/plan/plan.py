"""`plan`: sales from stated assumptions, by scenario and region, after Bonett."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from jaxdiff.data.ids import id_text, show_ids
from jaxdiff.engine.tiles import map_lanes
from jaxdiff.errors import InputError
from jaxdiff.forecasters.base import Columns
from jaxdiff.forecasters.origins import every_origin
from jaxdiff.forecasters.preparation import Preparation, prepare
from jaxdiff.forecasters.series import SeriesBatch
from jaxdiff.limits import MAX_FILLED
from jaxdiff.models.curves.curve import Curve, Theta
from jaxdiff.numerics.special import Scalar
from jaxdiff.options import DataOptions
from jaxdiff.options.analysis import PlanOptions
from jaxdiff.options.types import Json, Table
from jaxdiff.status import words
from jaxdiff.verbs.plan.assumptions import TOTAL, Assumptions, read_assumptions
from jaxdiff.verbs.plan.revision import revise


@dataclass(frozen=True)
class _Sales:
    """One period's sales, and for Bass their split."""

    curve: Curve

    def __call__(self, task: tuple[Theta, Scalar]) -> Columns:
        (values, t), curve = task, self.curve
        theta = curve.coords(dict(zip(curve.parameters, values, strict=True)))
        sales = curve.sales(curve.constants(theta), t)
        return {"plan": sales} | curve.sales_by_source(theta, t)


def plan_table(
    source: Table | None, options: PlanOptions, data: DataOptions
) -> tuple[pd.DataFrame, Json]:
    """The plan, and the fields of the run's summary."""
    stated = read_assumptions(source, options, data)
    curve, panel = stated.plan.curve, stated.panel
    series = prepare(panel, Preparation(), stated.region)
    values, changed = revise(stated.plan, stated.values, series, options.errors, options.loss)

    started = panel.lengths > 0
    last = options.h + (panel.origin[started].max() if started.any() else panel.launch.min() - 1)
    if np.maximum(last - series.launch + 1, 0).sum() > MAX_FILLED:
        raise InputError("The plan has too many rows to hold: lower h, or plan fewer regions.")
    row, ordinal = every_origin(series.launch, np.full(len(series), last))
    age = ordinal - series.launch[row] + 1
    sales = map_lanes(_Sales(curve), (tuple(values[row].T), age.astype(float)))
    split = [name for name in ("innovators", "imitators") if name in sales]
    table = pd.DataFrame({"scenario": stated.scenario[row], "row": row, "ds": ordinal})
    table = table.assign(**{name: sales[name] for name in ("plan", *split)})
    if options.sales is not None:
        seen = age <= panel.lengths[stated.region][row]
        at = np.where(seen, panel.offsets[stated.region][row] + age - 1, -1)
        table["y"] = np.append(panel.values, np.nan)[at]
    if len(panel) > 1:
        table = pd.concat([table, _totals(table, len(series))], ignore_index=True)
        table = table.sort_values(["scenario", "row", "ds"], ignore_index=True)
    table.insert(4, "cumulative", table.groupby(["scenario", "row"])["plan"].cumsum())

    row = table.pop("row").to_numpy()
    table.insert(1, "region", words([*id_text(series.ids).to_pylist(), TOTAL], row))
    table["scenario"] = stated.scenarios.take(table["scenario"])
    table["ds"] = panel.calendar.to_ds(table["ds"].to_numpy())
    for name, column in zip(curve.parameters, values.T, strict=True):
        table[name] = np.append(column, np.nan)[row]
    if options.sales is not None:
        bits = range(len(curve.parameters))
        sets = [[curve.parameters[i] for i in bits if mask >> i & 1] for mask in range(2**3)]
        masks = np.append(changed @ 2 ** np.array(bits), 0)
        table["revised"] = words([",".join(names) for names in sets], masks[row])
    notes = [] if options.sales is None else panel.notes + _kept(stated, series, changed)
    # The reader suspects sales that level off of being running totals. Here they are the model.
    warnings = [text for text in panel.warnings if curve.peaks or "level off" not in text]
    return table, {"series": len(panel), "notes": notes, "warnings": warnings}


def _totals(table: pd.DataFrame, row: int) -> pd.DataFrame:
    """Actual sales are summed only where every launched region has them."""
    periods = table.drop(columns="row").groupby(["scenario", "ds"])
    totals = periods.sum().where(periods.count().eq(periods.size(), axis=0))
    return totals.reset_index().assign(row=row)


def _kept(stated: Assumptions, series: SeriesBatch, changed: np.ndarray) -> list[str]:
    kept = ~changed & (series.length > 0)[:, None]
    return [
        f"The sales do not yet identify {name} in {show_ids(series.ids[rows].unique())}, "
        "so it stays as stated."
        for name, rows in zip(stated.plan.curve.parameters, kept.T, strict=True)
        if rows.any()
    ]
