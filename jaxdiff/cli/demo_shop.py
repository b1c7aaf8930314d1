"""The demo's simulated shop: launches, a promotion and family totals, beside what came true."""

from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

FILES = (
    *("shop_sales.csv", "shop_products.csv", "shop_plan.csv", "shop_prior.json"),
    *("shop_forecast.csv", "shop_effects.csv", "shop_families.csv", "shop_report.html"),
)
WEEKS, HORIZON = 169, 13
_FORECASTS = ["auto", "auto-lo-90", "auto-hi-90"]


def shop(folder: Path) -> None:
    import jaxdiff
    from jaxdiff.cli.progress import progress_of
    from jaxdiff.cli.reported import run_and_report
    from jaxdiff.cli.results import table_of
    from jaxdiff.data.write import write_table

    sales, products, plan, saved, output, effects, families, page = (
        folder / name for name in FILES
    )
    later, truth = _simulate(sales, products, plan)
    with progress_of("learn"):
        prior = jaxdiff.learn(
            sales, products=products, drivers=["price", "promo"], attributes=["family"], h=HORIZON
        )
    prior.save(saved)
    options = {"products": products, "future": plan, "prior": prior, "h": HORIZON}
    outputs = {"output": output, "effects": effects}
    run_and_report("forecast", sales, options | outputs, page, title="A simulated shop")
    totals = table_of(
        "forecast", sales, options | {"totals": True, "sum_by": ["family", "unique_id"]}
    )
    # The ids are "f1" for a family, and "f1/s2" for one of its products.
    ids = totals["unique_id"].str.replace(".*/", "", regex=True)
    totals = totals.groupby(ids)[_FORECASTS].last().round().astype(int)
    truth = truth.assign(sold=later.groupby("unique_id")["y"].sum())

    launches = truth.loc[truth["launch"] >= later["ds"].min(), ["launch", "predecessor", "sold"]]
    _show(f"Launches, and their totals over the next {HORIZON} weeks:", launches, totals)
    _show_promotion(later, truth, output, effects)
    sums = truth.groupby("family")[["sold"]].sum()
    _show(f"The families' totals over the next {HORIZON} weeks:", sums, totals)
    write_table(totals.loc[sums.index].reset_index(), families)
    print(flush=True)


def _simulate(sales: Path, products: Path, plan: Path) -> tuple["pd.DataFrame", "pd.DataFrame"]:
    """Writes what a planner would know. Returns the later sales, and the truth by product."""
    import jaxdiff
    from jaxdiff.data.write import write_table

    tables = jaxdiff.simulate(
        60,
        length=(5, WEEKS),
        life=80,
        start="2022-10-03",
        stagger=True,
        elasticity=(-2.5, -1),
        uplift=(0.3, 0.9),
        season=0.25,
        families=4,
        generations=3,
        truth=True,
        products=True,
    )
    assert isinstance(tables, tuple)
    rows, truth, listed = tables
    rows = rows.assign(y=rows["y"].round().astype(int))
    ahead = rows["ds"].rank(method="dense", ascending=False) <= HORIZON
    write_table(rows[~ahead], sales)
    write_table(listed, products)
    write_table(rows[ahead].drop(columns="y"), plan)
    return rows[ahead], listed.assign(uplift=truth["uplift"]).set_index("unique_id")


def _show(title: str, came_true: "pd.DataFrame", forecasts: "pd.DataFrame") -> None:
    from jaxdiff.cli.tables import print_table

    print(f"\n{title}")
    print_table(came_true.join(forecasts).reset_index())


def _show_promotion(
    later: "pd.DataFrame", truth: "pd.DataFrame", output: Path, effects: Path
) -> None:
    """The weeks around the largest promotion ahead, of a product that is on sale already."""
    import pandas as pd

    rows = later[later.groupby("unique_id")["y"].transform("size") == HORIZON]
    best = rows[rows["promo"] == 1].nlargest(1, "y").iloc[0]
    product = best["unique_id"]
    near = (rows["unique_id"] == product) & ((rows["ds"] - best["ds"]).abs().dt.days <= 14)
    weeks = rows[near].set_index("ds")[["price", "promo", "y"]].rename(columns={"y": "sold"})
    forecasts = pd.read_csv(output, index_col=[0, 1], parse_dates=["ds"]).loc[product, _FORECASTS]
    effect = pd.read_csv(effects, index_col=[0, 1]).loc[product, "promo"]
    _show(
        f"A promotion of {product}. Its uplift is put at {effect['effect']:.0%} "
        f"({effect['effect-lo-90']:.0%} to {effect['effect-hi-90']:.0%}), "
        f"and is in truth {truth['uplift'][product]:.0%}:",
        weeks,
        forecasts.round().astype(int),
    )
