"""Rolling forecasts of `auto` beside other models, on any panel of whole products.

    python bench/accuracy.py PANEL [--h 12] [--models auto tigo-ets lightgbm ets] [--history N]

PANEL is any file that `jaxdiff.read` understands. Its series are dealt into two folds, and each is
the history of the other. `lightgbm` and `ets` (statsforecast's AutoETS) need the bench extra.
`--extras` also checks `auto`'s totals, means and remaining market, and the calibrated peak.
`--whole-lives` says that each series stopped selling where its rows end: `auto` is told so, and the
periods after that are scored as zeros. The remaining market is always scored against the rest of a
series' rows, which is fair only where those are whole lives.
"""

import argparse
import hashlib
import warnings
from statistics import NormalDist

import numpy as np
import pandas as pd

import jaxdiff

LEVELS = [50, 90]
QUANTILES = {"-lo-90": 0.05, "-lo-50": 0.25, "": 0.5, "-hi-50": 0.75, "-hi-90": 0.95}
P = np.array(list(QUANTILES.values()))
Series = list[np.ndarray]
Origins = list[tuple[int, int]]
"""Pairs of a series' position and the number of its periods seen."""


def frame(series: Series) -> pd.DataFrame:
    ids = np.repeat(np.arange(len(series)), [len(y) for y in series])
    ages = np.concatenate([np.arange(len(y)) + 1 for y in series])
    return pd.DataFrame({"unique_id": ids, "ds": ages, "y": np.concatenate(series)})


def read_folds(path: str) -> tuple[Series, Series]:
    """Each series from its first sale, with returns and gaps as zeros, since not all peers mask."""
    found = {
        hashlib.sha256(str(key).encode()).digest(): np.trim_zeros(
            rows["y"].fillna(0).clip(lower=0).to_numpy(float), "f"
        )
        for key, rows in jaxdiff.read(path).groupby("unique_id", observed=True)
    }
    series = [found[key] for key in sorted(found) if len(found[key]) >= 8]
    return series[::2], series[1::2]


def spread_origins(series: Series, count: int) -> Origins:
    """`count` in each series, evenly through its life and staggered between series."""
    shares = (np.arange(count) + np.random.default_rng(0).random((len(series), 1))) / count
    return [(i, 1 + int(x * (len(y) - 1))) for i, y in enumerate(series) for x in shares[i]]


def logs(y: np.ndarray) -> np.ndarray:
    """A zero counts as half the smallest sale so far."""
    return np.log(np.maximum(y, np.fmin.accumulate(np.where(y > 0, y, np.nan)) / 2))


def describe(y: np.ndarray) -> np.ndarray:
    """[age, feature] for boosting, from the sales up to each age. The first is the log level."""
    z = pd.Series(logs(y))
    level = z.ewm(halflife=1.5).mean()
    relative = [z.shift(lag) for lag in range(3)] + [z.cummax(), np.log(y.cumsum())]
    relative += [z.ewm(halflife=life).mean() for life in (4, 12)]
    own = [z.index + 1, np.log(y.cumsum()), z.diff().abs().ewm(halflife=6).mean()]
    return np.column_stack([level, *own, *(x - level for x in relative)])


def lightgbm_quantiles(history: Series, young: Series, h: int) -> np.ndarray:
    """One model per quantile, of the log change from the level, with the step as a feature."""
    import lightgbm

    rows, changes = [], []
    for y in history:
        x, z = describe(y), logs(y)
        for step in range(1, min(h + 1, len(y))):
            rows.append(np.column_stack([x[:-step], np.full(len(y) - step, step)]))
            changes.append(z[step:] - x[:-step, 0])
    data = lightgbm.Dataset(np.vstack(rows), np.concatenate(changes))
    last = np.repeat([describe(y)[-1] for y in young], h, 0)
    wanted = np.column_stack([last, np.tile(np.arange(1, h + 1), len(young))])
    settings = {"objective": "quantile", "num_leaves": 16, "min_data_in_leaf": 150}
    settings |= {"learning_rate": 0.1, "num_threads": 1, "verbose": -1}
    found = [lightgbm.train(settings | {"alpha": p}, data, 80).predict(wanted) for p in P]
    return np.exp(np.sort(np.transpose(found)) + last[:, :1]).reshape(len(young), h, len(P))


def ets_quantiles(young: Series, h: int) -> np.ndarray:
    """AutoETS on the logs. A series too short for it gets a random walk with steps of 0.5."""
    from statsforecast.models import AutoETS

    walk = 0.5 * np.sqrt(np.arange(1, h + 1))[:, None] * [NormalDist().inv_cdf(p) for p in P]
    forecasts = []
    for z in map(logs, young):
        if len(z) < 8:
            forecasts.append(z[-1] + walk)
            continue
        with warnings.catch_warnings(action="ignore"):
            found = AutoETS(model="AZN").forecast(z, h, level=LEVELS)
        forecasts.append(np.column_stack([found[key[1:] or "mean"] for key in QUANTILES]))
    return np.exp(forecasts)


def columns(table: pd.DataFrame, name: str) -> np.ndarray:
    return table[[name + suffix for suffix in QUANTILES]].to_numpy(float)


def scored(truth: np.ndarray, quantiles: np.ndarray, floor: np.ndarray) -> dict[str, np.ndarray]:
    error = np.log(np.maximum(truth, floor)[:, None] / np.maximum(quantiles, floor[:, None]))
    inside = (quantiles[:, 0] <= truth) & (truth <= quantiles[:, -1])
    return {"loss": np.maximum(P * error, (P - 1) * error).mean(1), "cover90": inside}


def run_fold(history: Series, test: Series, args: argparse.Namespace) -> list[pd.DataFrame]:
    h, origins = args.h, spread_origins(test, args.origins)
    young, (series, age) = [test[i][:n] for i, n in origins], np.transpose(origins)
    after = np.full(h, 0 if args.whole_lives else np.nan)
    truth = np.array([np.append(test[i][n:], after)[:h] for i, n in origins])
    floor = np.array([y[y > 0].min() / 2 for y in test])[series]
    own = [model for model in args.models if model not in ("lightgbm", "ets")]
    learnt = own + ["peak"] * args.extras or None
    prior = jaxdiff.learn(frame(history), models=learnt, h=h, whole_lives=args.whole_lives)
    options = {"prior": prior, "level": LEVELS, "by_age": True}
    steps = {"series": series.repeat(h), "age": age.repeat(h)}
    steps["step"] = np.tile(np.arange(1, h + 1), len(age))

    def by_step(model: str, truth: np.ndarray, quantiles: np.ndarray) -> pd.DataFrame:
        scores = scored(truth.ravel(), quantiles.reshape(-1, len(P)), floor.repeat(h))
        return pd.DataFrame(steps | scores | {"model": model})[~np.isnan(truth.ravel())]

    tables = []
    for model in args.models:
        if model == "lightgbm":
            quantiles = lightgbm_quantiles(history, young, h)
        elif model == "ets":
            quantiles = ets_quantiles(young, h)
        else:
            quantiles = columns(jaxdiff.forecast(frame(young), model=model, h=h, **options), model)
        if model in ("lightgbm", "ets") and all((y % 1 == 0).all() for y in history):
            quantiles = np.round(quantiles - 0.01)
        tables.append(by_step(model, truth, quantiles))
    if not args.extras:
        return tables

    sums = jaxdiff.forecast(frame(young), h=h, totals=True, mean=True, **options)
    totals = by_step("totals", truth.cumsum(1), columns(sums, "auto"))
    totals["sold_over_mean"] = truth.cumsum(1).ravel() / sums["auto-mean"]
    fits = jaxdiff.fit(frame(young), model="auto", prior=prior, by_age=True)
    rest = np.array([test[i][n:].sum() for i, n in origins])
    remaining = pd.DataFrame(scored(rest, columns(fits, "market_remaining"), floor))
    remaining["over_sold"] = fits["market_remaining"] / np.maximum(rest, floor)
    peaks = jaxdiff.peak(frame(young), draws=0, **options)
    best = np.array([y.argmax() + 1.0 for y in test])[series]
    peak = pd.DataFrame(scored(best, columns(peaks, "peak_period"), np.ones(len(best))))
    peak = peak.assign(model="peak", said=peaks["prob_peaked"], peaked=best <= age)
    return [*tables, totals, remaining.dropna().assign(model="remaining"), peak]


def show(title: str, table: pd.DataFrame) -> None:
    print(f"\n{title}\n{table.to_string(float_format='{:.3f}'.format)}")


def report(rows: pd.DataFrame, args: argparse.Namespace) -> None:
    """Losses are averaged within each series, and then over series."""
    rows = rows.astype({"cover90": float})
    main = rows[rows["model"].isin(args.models)]
    each = main.groupby(["model", "fold", "series"])[["loss", "cover90"]].mean()
    summary = each.groupby("model").mean().loc[args.models]
    gaps = each["loss"].unstack("model").sub(each["loss"][args.models[0]], axis=0)
    show("Pinball loss of log sales", summary.assign(gap=gaps.mean(), gap_se=gaps.sem()))
    for name, edges in (("age", [0, 4, 12, 36, np.inf]), ("step", [0, 1, 4, 12, np.inf])):
        groups = main.groupby(["model", pd.cut(main[name], edges)], observed=True)
        show(f"By {name}", groups["loss"].mean().unstack().loc[args.models])
    if not args.extras:
        return
    totals = rows[(rows["model"] == "totals") & rows["step"].isin([1, 4, 8, args.h])]
    totals = totals.groupby("step")[["loss", "cover90", "sold_over_mean"]].mean()
    show("Totals, and their means", totals)
    others = rows[rows["model"].isin(["remaining", "peak"])].groupby("model")
    others = others.agg({"loss": "mean", "cover90": "mean", "over_sold": "median"})
    show("The remaining market and the peak", others)
    peak = rows[rows["model"] == "peak"].astype({"peaked": float})
    bins = peak.groupby(pd.cut(peak["said"], [-1e-9, 0.1, 0.3, 0.5, 0.7, 0.9, 1]), observed=True)
    show("prob_peaked", bins[["said", "peaked"]].mean().assign(count=bins.size()))


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("panel")
    parser.add_argument("--h", type=int, default=12)
    parser.add_argument("--models", nargs="+", default=["auto", "tigo-ets", "lightgbm", "ets"])
    parser.add_argument("--history", type=int, help="use only this many earlier products")
    parser.add_argument("--origins", type=int, default=12, help="in each series")
    parser.add_argument("--extras", action="store_true")
    parser.add_argument("--whole-lives", action="store_true")
    args = parser.parse_args()
    if args.extras and "auto" not in args.models:
        parser.error("--extras checks auto, so name it in --models")
    jaxdiff.enable_cache()
    folds = read_folds(args.panel)
    tables = [
        table.assign(fold=fold)
        for fold in range(2)
        for table in run_fold(folds[1 - fold][: args.history], folds[fold], args)
    ]
    print(f"{args.panel}: {sum(map(len, folds))} series, {args.h} steps")
    report(pd.concat(tables, ignore_index=True), args)


if __name__ == "__main__":
    main()
