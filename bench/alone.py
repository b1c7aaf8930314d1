"""Forecasts and peaks of series that have no earlier products, on any panel of whole products.

    python bench/alone.py PANEL [--h 12] [--chronos]

Each series is cut at several ages, and forecast from its own sales alone: with the pretrained
prior, with the weak one, and by `naive`. `--chronos` adds Amazon's Chronos-2, which needs the
package chronos-forecasting and downloads its weights. The true peak is the best of a series' rows.
"""

import argparse
import warnings

import numpy as np
import pandas as pd
from accuracy import LEVELS, P, Series, columns, frame, read_folds, scored, show, spread_origins

import jaxdiff


def chronos_quantiles(young: Series, h: int) -> np.ndarray:
    from chronos import BaseChronosPipeline

    pipeline = BaseChronosPipeline.from_pretrained("amazon/chronos-2", device_map="cpu")
    quantiles = np.empty((len(young), h, len(P)))
    for some in np.array_split(np.argsort([len(y) for y in young]), len(young) // 50 + 1):
        scaled = [young[i] / young[i].max() for i in some]
        found = pipeline.predict_quantiles(scaled, h, quantile_levels=P.tolist())[0]
        quantiles[some] = [x[0].numpy() * young[i].max() for i, x in zip(some, found, strict=True)]
    return np.maximum(quantiles, 0).reshape(-1, len(P))


def forecast_scores(young: Series, whole: Series, h: int, chronos: bool) -> pd.DataFrame:
    """Each origin counts alike. The loss on sales is in percent of the series' best period."""

    def ours(model: str, prior: str) -> np.ndarray:
        table = jaxdiff.forecast(
            frame(young), model=model, prior=prior, h=h, level=LEVELS, by_age=True
        )
        return columns(table, model)

    forecasts = {prior: ours("auto", prior) for prior in ("pretrained", "weak")}
    forecasts["naive"] = ours("naive", "weak")
    if chronos:
        forecasts["chronos-2"] = chronos_quantiles(young, h)
    unknown = np.full(h, np.nan)
    truth = np.ravel(
        [np.append(y[len(x) :], unknown)[:h] for x, y in zip(young, whole, strict=True)]
    )
    floor, best = np.repeat([(y[y > 0].min() / 2, y.max()) for y in whole], h, 0).T
    rows = {}
    for name, quantiles in forecasts.items():
        error = (truth[:, None] - quantiles) / best[:, None]
        on_sales = 100 * np.maximum(P * error, (P - 1) * error).mean(1)
        scores = pd.DataFrame(scored(truth, quantiles, floor) | {"on_sales": on_sales}, dtype=float)
        rows[name] = scores[~np.isnan(truth)].groupby(lambda row: row // h).mean().mean()
    return pd.DataFrame(rows).T


def peak_scores(young: Series, whole: Series) -> pd.DataFrame:
    """Errors are in percent of the true peak period, where the published method gives a T*."""
    peaks = jaxdiff.peak(frame(young), prior="pretrained", draws=0, level=[90], by_age=True)
    truth, age = np.array([y.argmax() + 1 for y in whole]), np.array([len(y) for y in young])
    has_t_star = (peaks["status"] == "ok") & np.isfinite(peaks["t_star"])
    periods = {
        "pretrained": peaks["peak_period"],
        "t_star": np.maximum(np.ceil(peaks["t_star"]), 1),
    }
    errors = (100 * abs(pd.DataFrame(periods).div(truth, axis=0) - 1)).where(has_t_star)
    held = (peaks["peak_period-lo-90"] <= truth) & (truth <= peaks["peak_period-hi-90"])
    rows = {
        name: {"cover90": held[at].mean(), "has_t_star": has_t_star[at].mean()}
        | errors[at].mean().add_prefix("mean_").to_dict()
        | errors[at].median().add_prefix("median_").to_dict()
        for name, at in {"all ages": age > 0, "before the peak": age < truth}.items()
    }
    return pd.DataFrame(rows).T


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("panel")
    parser.add_argument("--h", type=int, default=12)
    parser.add_argument("--origins", type=int, default=6, help="in each series")
    parser.add_argument("--chronos", action="store_true")
    args = parser.parse_args()
    jaxdiff.enable_cache()
    series = [y for fold in read_folds(args.panel) for y in fold]
    origins = spread_origins(series, args.origins)
    young, whole = [series[i][:n] for i, n in origins], [series[i] for i, _ in origins]
    print(f"{args.panel}: {len(series)} series, {args.h} steps")
    with warnings.catch_warnings(action="ignore", category=jaxdiff.InputWarning):
        show("Pinball losses", forecast_scores(young, whole, args.h, args.chronos))
        show("The peak's interval and error", peak_scores(young, whole))


if __name__ == "__main__":
    main()
