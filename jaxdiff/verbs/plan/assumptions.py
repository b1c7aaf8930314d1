"""What a planner states, as options or a table, checked and matched to the actual sales."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from jaxdiff.data.ids import id_text, show_ids
from jaxdiff.data.load import load_panel, read_sales
from jaxdiff.data.panel import Panel
from jaxdiff.data.reading import read_table
from jaxdiff.errors import InputError
from jaxdiff.options import DataOptions
from jaxdiff.options.analysis import PlanOptions
from jaxdiff.options.data import FOR_DRIVERS, FOR_FITTING
from jaxdiff.options.types import Table
from jaxdiff.verbs.plan.curves import PLAN_CURVES, PlanCurve

TOTAL = "total"
"""The region that sums the others."""
_CHOICE = "max_sales, growth_periods and first_sales, or p, q and m"


@dataclass(frozen=True)
class Assumptions:
    """Row i states `values[i]` for the series `region[i]` of `panel`, in `scenario[i]`."""

    plan: PlanCurve
    scenarios: pd.Index
    scenario: np.ndarray
    region: np.ndarray
    values: np.ndarray
    """[row, parameter], in the order of the curve's parameters."""
    panel: Panel


def read_assumptions(source: Table | None, options: PlanOptions, data: DataOptions) -> Assumptions:
    if given := data.given("products", *FOR_FITTING, *FOR_DRIVERS):
        raise InputError(f"plan does not take {given[0]}: leave it out.")
    table = _table(source, options)
    plan = _plan_curve(table)
    sales = None if options.sales is None else read_sales(options.sales, data)
    sold = pd.Index([] if sales is None else sales.frame["unique_id"].unique())
    if "region" not in table:
        table = table.merge(pd.DataFrame({"region": sold if len(sold) else ["all"]}), how="cross")
    table["region"] = id_text(table["region"]).to_pandas()
    if sales is not None and len(sold) == 1 == table["region"].nunique():
        # One series and one region belong together, whatever they are called.
        sales = replace(sales, frame=sales.frame.assign(unique_id=table["region"].iloc[0]))
    _check_rows(table)
    values = _values(table, plan)

    launches = table.filter(["region", "launch"]).drop_duplicates()
    if len(twice := launches["region"][launches["region"].duplicated()]):
        raise InputError(
            f"{show_ids(pd.Index(twice), 1)} has two launches: give it one in all scenarios."
        )
    products = launches.rename(columns={"region": "unique_id"})
    panel = load_panel(sales, replace(data, products=products))
    rows = pc.index_in(id_text(table["region"]), id_text(panel.ids)).fill_null(-1).to_numpy()
    if len(unplanned := np.setdiff1d(np.arange(len(panel)), rows)):
        raise InputError(
            f"The sales have {show_ids(panel.ids[unplanned])}, and the assumptions do not: "
            "name each region alike in both."
        )
    scenario, scenarios = pd.factorize(table["scenario"])
    order = np.argsort(scenario, stable=True)
    return Assumptions(plan, scenarios, scenario[order], rows[order], values[order], panel)


def _table(source: Table | None, options: PlanOptions) -> pd.DataFrame:
    table = pd.DataFrame(index=[0]) if source is None else read_table(source)
    stated = [name for plan in PLAN_CURVES for name in plan.curve.parameters] + ["launch"]
    # Bonett's M is not Bass's m, so single letters keep their case.
    table = table.rename(columns=lambda x: x if len(str(x)) < 2 else str(x).strip().lower())
    if "region" not in table:
        table = table.rename(columns={"unique_id": "region"})
    if len(table) == 0 or table.columns.has_duplicates:
        raise InputError("The assumptions need one column of each name, and a row: correct them.")
    table = table.filter(["region", "scenario", *stated]).reset_index(drop=True)
    for name in stated:
        if (value := getattr(options, name)) is not None:
            if not pd.api.types.is_scalar(value):
                raise InputError(f"{name} is {value!r}: give one value, or a table of scenarios.")
            given = table[name].astype(object) if name in table else None
            table[name] = value if given is None else given.where(given.notna(), value)
    for name in table.columns.intersection(["region", "scenario"]):
        if table[name].isna().any():
            raise InputError(f"The assumptions have a row with no {name}: fill it in.")
    return table if "scenario" in table else table.assign(scenario="stated")


def _plan_curve(table: pd.DataFrame) -> PlanCurve:
    named = [plan for plan in PLAN_CURVES if set(plan.curve.parameters) & set(table)]
    if len(named) != 1:
        raise InputError(f"A plan needs one set of assumptions: state {_CHOICE}.")
    for name in named[0].curve.parameters:
        if name not in table:
            raise InputError(f"{name} is not stated: give it as an option, or as a column.")
    return named[0]


def _check_rows(table: pd.DataFrame) -> None:
    counts = pd.crosstab(table["region"], table["scenario"].astype(str)).stack()
    if (counts != 1).any():
        (region, scenario), count = next(iter(counts[counts != 1].items()))
        raise InputError(
            f"The region {region!r} has {count} rows in the scenario {scenario!r}: "
            "give every region one row in every scenario."
        )
    if table["region"].nunique() > 1 and (table["region"].str.lower() == TOTAL).any():
        raise InputError(f"The region {TOTAL!r} would be counted twice: drop it, as plan sums.")


def _values(table: pd.DataFrame, plan: PlanCurve) -> np.ndarray:
    numbers = {
        name: pd.to_numeric(table[name], errors="coerce").to_numpy(float, na_value=np.nan)
        for name in plan.curve.parameters
    }
    for name, x in numbers.items():
        sound, wanted = plan.check(name, numbers)
        sound &= np.isfinite(x)
        if not sound.all():
            row = table.iloc[np.argmin(sound)]
            where = f" for {row['region']!r} in '{row['scenario']}'" * (len(table) > 1)
            raise InputError(f"{name} is {row[name]}{where}: use {wanted}.")
    return np.column_stack(list(numbers.values()))
