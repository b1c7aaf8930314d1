"""`best`, against the candidates' own runs."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from scipy.stats import lognorm

import jaxdiff
from jaxdiff import InputError, InputWarning, cli
from tests.samples import bass_sales, close, frame

CURVES = ["bass", "gompertz"]
BEST = {"model": "best", "candidates": CURVES}


def lives():
    rng, t = np.random.default_rng(0), np.arange(1, 31)
    decay = 12 * np.exp(-0.2 * t)
    shapes = {"bass": bass_sales(0.01, 0.3, 5000, 30), "gompertz": 900 * decay * np.exp(-decay)}
    return frame(
        **{
            f"{name} {n}": y[:n] * np.exp(0.05 * rng.normal(size=n))
            for name, y in shapes.items()
            for n in (24, 30)
        }
    )


SALES = lives()


def by_aicc(fits, free):
    k = free + 1
    return fits["aic"] + 2 * k * (k + 1) / (fits["n"] - k - 1)


@pytest.mark.parametrize("criterion", ["aicc", "backtest"])
def test_each_series_gets_the_curve_that_made_it_and_that_curves_results(criterion):
    table, fits = jaxdiff.forecast(SALES, **BEST, criterion=criterion, h=3, fits=True)
    assert fits["model"].tolist() == ["bass", "bass", "gompertz", "gompertz"]
    for curve in CURVES:
        own = SALES[SALES["unique_id"].str.startswith(curve)]
        alone, own_fits = jaxdiff.forecast(own, model=curve, h=3, fits=True)
        close(table[table["unique_id"].str.startswith(curve)].iloc[:, 2:], alone.iloc[:, 2:])
        rows = fits[fits["model"] == curve].reset_index(drop=True)
        assert_frame_equal(rows[own_fits.columns], own_fits)


def test_aicc_is_of_the_likelihood_of_the_sales_in_every_verb():
    fits = jaxdiff.fit(SALES, **BEST)
    for curve in CURVES:
        close(fits[f"aicc_{curve}"], by_aicc(jaxdiff.fit(SALES, model=curve), 3))
    first, y = fits.iloc[0], SALES["y"][:24]
    median = bass_sales(first["p"], first["q"], first["m"], 24)
    likelihood = lognorm.logpdf(y, np.sqrt(first["sse"] / 24), scale=median).sum()
    close(first["aicc_bass"], -2 * likelihood + 2 * 4 + 2 * 4 * 5 / (24 - 4 - 1), 1e-6)
    ahead = jaxdiff.forecast(SALES, **BEST, fits=True)[1]
    assert_frame_equal(ahead.filter(like="aicc"), fits.filter(like="aicc"))


def test_a_fixed_parameter_is_not_counted():
    products = pd.DataFrame({"unique_id": ["bass 24"], "q": [0.3]})
    fits = jaxdiff.fit(SALES, **BEST, products=products)
    alone = jaxdiff.fit(SALES, model="bass", products=products)
    close(fits["aicc_bass"], by_aicc(alone, np.array([2, 3, 3, 3])))
    close(fits["aicc_gompertz"], jaxdiff.fit(SALES, **BEST)["aicc_gompertz"])


def test_the_backtests_scores_are_those_of_the_verb():
    fits = jaxdiff.fit(SALES, **BEST, criterion="backtest", holdout=3)
    table = jaxdiff.backtest(SALES, models=CURVES, h=3, min_train=20)
    table = table[table["cutoff"] >= table.groupby("unique_id")["ds"].transform("max") - 3]
    misses = table[CURVES].sub(table["y"], axis=0).abs().groupby(table["unique_id"]).mean()
    close(fits[["mae_bass", "mae_gompertz"]], misses)


@pytest.mark.parametrize("criterion", ["aicc", "backtest"])
def test_a_choice_in_a_backtest_uses_only_the_past(criterion):
    """The series follows Bass and then fades slowly, so the choice changes with the origin."""
    y = SALES["y"][SALES["unique_id"] == "bass 30"].to_numpy()
    later = np.arange(1, 41)
    sales = frame(turning=np.append(y[:20], y[19] * np.exp(-0.1 * later)))
    options, chosen = {"candidates": CURVES, "criterion": criterion, "h": 2}, set()
    table = jaxdiff.backtest(sales, models="best", **options)
    for cutoff in (20, 58):
        then, fits = jaxdiff.forecast(sales[:cutoff], model="best", **options, fits=True)
        close(table[table["cutoff"] == cutoff][then.columns[1:]], then.iloc[:, 1:])
        chosen.add(fits["model"][0])
    assert chosen == set(CURVES)


def test_a_series_too_short_to_score_gets_the_first_candidate():
    sales = pd.concat([SALES, frame(young=[10, 30, 55, 70, 72])])
    table, fits = jaxdiff.forecast(sales, model="best", candidates=CURVES[::-1], fits=True)
    assert fits["flags"].str.contains("fallback").tolist() == [False] * 4 + [True]
    assert fits["model"].iloc[-1] == "gompertz"
    assert table["best"].notna().all()


def test_the_candidates_learn_from_a_history():
    young = {"h": 2, "history": SALES, "level": None}
    found = jaxdiff.forecast([40, 55], **BEST, **young)
    close(found["best"], jaxdiff.forecast([40, 55], model="bass", **young)["bass"])


def test_a_forecaster_partitions_and_the_command_line_give_the_same(tmp_path, monkeypatch, recwarn):
    monkeypatch.chdir(tmp_path)
    table, fits = jaxdiff.forecast(SALES, **BEST, fits=True)
    jaxdiff.Forecaster(**BEST).fit(SALES).save("saved.zip")
    loaded = jaxdiff.Forecaster.load("saved.zip")
    assert [str(each.message) for each in recwarn] == []
    assert_frame_equal(loaded.predict(), table)
    own = jaxdiff.Forecaster("bass").fit(SALES[:54]).fitted_values()
    close(loaded.fitted_values()["best"][:54], own["bass"])
    SALES.to_parquet("sales.parquet")
    line = "forecast sales.parquet --model best --candidates bass,gompertz --partition-rows 30"
    assert cli.run([*line.split(), "-o", "out.parquet", "--fits", "fits.parquet"]) == 0
    assert_frame_equal(
        pd.read_parquet("fits.parquet").sort_values("unique_id", ignore_index=True), fits
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"candidates": ["bass", "naive"]}, "'naive', which is no curve"),
        ({"candidates": ["tigo-ets", "trapezoid"]}, "one kind of errors"),
        ({"candidates": ["bass", "trapezoid"], "errors": "log"}, "'trapezoid' has no log errors"),
        ({"fixed": {"shape": 2}}, "'shape', which best cannot fix"),
        ({"holdout": 3}, "holdout is for the criterion backtest"),
        ({"model": "bass"}, "candidates belongs to the model 'best'"),
    ],
)
def test_what_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        jaxdiff.fit(SALES, **BEST | options)


def test_a_column_that_no_candidate_has_is_named():
    with pytest.warns(InputWarning, match="Nothing uses the column 'shape'"):
        jaxdiff.fit(SALES, **BEST, products=pd.DataFrame({"unique_id": ["bass 24"], "shape": [2]}))
