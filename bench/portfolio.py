"""`auto` beside LightGBM, on any portfolio with a calendar.

    python bench/portfolio.py SALES [--products FILE] [--drivers price promo] [--plan FILE]
                              [--attributes brand] [--family brand] [--h 8] [--dates 4]

SALES has `unique_id`, `ds` and `y`, as Parquet or CSV. A period with no row sold nothing. The
drivers are its columns, or those of `--plan`, which has them by product and date. With no SALES a
simulated shop is used.

On each date both learn from the sales so far, and know the drivers and the launches within the
horizon. The dates are spread over the last third of the calendar. LightGBM needs the bench extra.
"""

import argparse
import time
import warnings

import numpy as np
import pandas as pd
from boosting import QUANTILES, Boosting, Portfolio

import jaxdiff

COLUMNS = ["auto-lo-90", "auto-lo-50", "auto", "auto-hi-50", "auto-hi-90", "auto-mean"]
KEYS = ["unique_id", "ds"]
Tables = tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]
"""The sales, the products by id, and the drivers."""


def read_table(path: str) -> pd.DataFrame:
    table = pd.read_parquet(path) if path.endswith(".parquet") else pd.read_csv(path)
    for name in table.columns.intersection(["ds", "launch"]):
        if table[name].dtype.kind not in "iuf":
            table[name] = pd.to_datetime(table[name])
    return table


def load(args: argparse.Namespace) -> Tables:
    if args.sales:
        sales = read_table(args.sales)
        products = read_table(args.products) if args.products else sales[["unique_id"]]
    else:
        effects = {"elasticity": (-2.5, -1), "uplift": (0.3, 0.9), "season": 0.25}
        lives = {"length": (5, 170), "life": 80, "start": "2022-01-03", "stagger": True}
        sales, products = jaxdiff.simulate(
            300, **effects, **lives, noise=0.2, families=6, generations=3, products=True
        )
        args.drivers, args.attributes, args.family = ["price", "promo"], ["family"], "family"
    plan = (read_table(args.plan) if args.plan else sales)[[*KEYS, *args.drivers]]
    products = products.drop_duplicates("unique_id").set_index("unique_id")
    first_sale = sales[sales["y"] > 0].groupby("unique_id")["ds"].min()
    products = products.reindex(first_sale.index)
    products["launch"] = products.get("launch", first_sale).fillna(first_sale)
    return sales[[*KEYS, "y"]].merge(plan, how="left"), products, plan


def as_portfolio(tables: Tables, args: argparse.Namespace) -> Portfolio:
    sales, products, plan = tables
    dates = pd.Index(sales["ds"].unique()).sort_values()

    def wide(table: pd.DataFrame, column: str) -> pd.DataFrame:
        values = table.pivot(index="ds", columns="unique_id", values=column)
        return values.reindex(index=dates, columns=products.index).astype(float)

    launch = pd.Series(dates.searchsorted(products["launch"]), products.index)
    replaced = pd.Series(np.inf, products.index)
    if "predecessor" in products:
        replaced = (
            launch.groupby(products["predecessor"]).min().reindex(launch.index).fillna(np.inf)
        )
    # Were a driver unknown in just the periods that sold nothing, that would give them away.
    numbers = pd.get_dummies(plan.set_index(KEYS)) if args.drivers else pd.DataFrame()
    drivers = [wide(numbers.reset_index(), name).ffill() for name in numbers]
    y, attributes = wide(sales, "y").fillna(0).clip(lower=0), products[args.attributes]
    return Portfolio(y, drivers, attributes, launch.to_numpy(), replaced.to_numpy(), args.h)


def by_auto(
    tables: Tables, portfolio: Portfolio, today: int, args: argparse.Namespace
) -> tuple[np.ndarray, float, dict[str, float]]:
    """As `Boosting.forecast`; the seconds taken; and the shares of totals that 90% held."""
    (sales, products, plan), dates = tables, portfolio.sales.index
    announced = products[portfolio.launch <= today + args.h].reset_index()
    options = {"products": announced, "as_of": dates[today], "h": args.h, "gaps": "zero"}
    options |= {"drivers": args.drivers, "attributes": args.attributes}
    sales, started = sales[sales["ds"] <= dates[today]], time.perf_counter()
    options["prior"] = jaxdiff.learn(sales, **options)
    options["future"] = plan if args.drivers else None
    table = jaxdiff.forecast(sales, mean=True, **options).set_index(KEYS)
    seconds, (_, period, product) = time.perf_counter() - started, portfolio.cells(today)
    cells = pd.MultiIndex.from_arrays([products.index[product], dates[period]])

    sold = pd.Series(portfolio.y[period, product]).groupby(products.index[product]).sum()
    levels = {"products": (None, sold), "portfolio": ("all", pd.Series({"all": sold.sum()}))}
    if args.family:
        levels["families"] = args.family, sold.groupby(products[args.family].astype(str)).sum()
    held = {}
    for name, (sum_by, actual) in levels.items():
        totals = jaxdiff.forecast(sales, totals=True, sum_by=sum_by, **options)
        bounds = totals.groupby("unique_id").last().reindex(actual.index)
        held[name] = actual.between(bounds["auto-lo-90"], bounds["auto-hi-90"]).mean()
    return table.reindex(cells)[COLUMNS].to_numpy(float), seconds, held


def scores(portfolio: Portfolio, cells: np.ndarray, forecasts: np.ndarray) -> pd.DataFrame:
    """For products that were selling and for launches: the losses, and what 90% held."""
    (origin, period, product), p = cells, np.array(QUANTILES)
    y, quantiles = portfolio.y[period, product, None], forecasts[:, :-1]

    def pinball(errors: np.ndarray) -> np.ndarray:
        return np.maximum(p * errors, (p - 1) * errors).mean(1)

    small = portfolio.small_sale
    each = {
        "log loss": pinball(np.log((y + small) / (quantiles + small))),
        "volume loss": pinball(y - quantiles),
        "90% held": (quantiles[:, 0] <= y[:, 0]) & (y[:, 0] <= quantiles[:, -1]),
        "y": y[:, 0],
    }
    part = np.where(portfolio.launch[product] > origin, "launching", "selling")
    means = pd.DataFrame(each).groupby(part).mean(skipna=False)
    means["volume loss"] /= means.pop("y")
    return means.assign(periods=pd.Series(part).value_counts())


def miss(portfolio: Portfolio, cells: np.ndarray, means: np.ndarray) -> float:
    """The typical factor between the summed means and the portfolio's sales over the horizon."""
    origin, period, product = cells
    sums = pd.DataFrame({"mean": means, "y": portfolio.y[period, product]}).groupby(origin).sum()
    return float(np.exp(np.log(sums["mean"] / sums["y"]).abs().mean()))


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("sales", nargs="?")
    for name in ("--products", "--plan", "--family"):
        parser.add_argument(name)
    for name in ("--drivers", "--attributes"):
        parser.add_argument(name, nargs="+", default=[])
    parser.add_argument("--h", type=int, default=8)
    parser.add_argument("--dates", type=int, default=4)
    return parser.parse_args()


def main() -> None:
    args = arguments()
    warnings.simplefilter("ignore", jaxdiff.InputWarning)
    jaxdiff.enable_cache()
    tables = load(args)
    portfolio = as_portfolio(tables, args)
    last = len(portfolio.y) - 1 - args.h
    days = np.unique(np.linspace(last, 2 * last / 3, args.dates).astype(int))
    ours, seconds, held = zip(*(by_auto(tables, portfolio, day, args) for day in days), strict=True)
    started, peer = time.perf_counter(), Boosting(portfolio)
    forecasts = {"auto": np.vstack(ours), "LightGBM": np.vstack([peer.forecast(d) for d in days])}
    times = sum(seconds), time.perf_counter() - started

    cells = np.hstack([portfolio.cells(day) for day in days])
    table = pd.concat({name: scores(portfolio, cells, x) for name, x in forecasts.items()})
    print(f"{portfolio.y.shape[1]:,} products on {len(days)} dates, {args.h} periods ahead\n")
    print(table.swaplevel().sort_index().round(4).to_string())
    ratios = (table.loc["auto"] / table.loc["LightGBM"])[["log loss", "volume loss"]]
    print(f"\nauto over LightGBM:\n{ratios.round(3).to_string()}\n")
    for (name, x), spent in zip(forecasts.items(), times, strict=True):
        factor = miss(portfolio, cells, x[:, -1])
        print(f"{name}: summed means miss by a factor of {factor:.3f}; {spent:.0f} s in all")
    shares = ", ".join(f"{name} {x:.0%}" for name, x in pd.DataFrame(held).mean().items())
    print(f"auto's 90% intervals of the horizon's total held: {shares}")


if __name__ == "__main__":
    main()
