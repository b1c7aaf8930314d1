import numpy as np
import pandas as pd
import pytest

import jaxdiff
from jaxdiff import InputError, cli, simulate
from jaxdiff.models.curves.registry import CURVES
from jaxdiff.verbs import simulate as simulation

BASS = {"p": 0.03, "q": 0.38, "m": 5000}


def bass_sales(periods, p, q, m):
    decay = np.exp(-(p + q) * np.arange(periods + 1))
    return m * np.diff(p * (1 - decay) / (p + q * decay))


def matrix(sales):
    return sales["y"].to_numpy().reshape(sales["unique_id"].nunique(), -1)


def test_without_noise_the_sales_are_the_stated_curve():
    sales, truth = simulate(2, length=20, parameters=BASS, noise=0, truth=True)
    assert list(sales.columns) == ["unique_id", "ds", "y"]
    assert sales["ds"].tolist() == [*range(1, 21)] * 2
    np.testing.assert_allclose(matrix(sales), [bass_sales(20, **BASS)] * 2, rtol=1e-10)
    np.testing.assert_allclose(truth["t_star"], np.log(0.38 / 0.03) / 0.41)


def test_the_truth_describes_each_series_where_only_some_parameters_are_stated():
    sales, truth = simulate(50, length=20, parameters={"m": (100, 200)}, noise=0, truth=True)
    assert truth["m"].between(100, 200).all()
    assert truth["m"].nunique() == truth["p"].nunique() == 50
    expected = [bass_sales(20, row.p, row.q, row.m) for row in truth.itertuples()]
    np.testing.assert_allclose(matrix(sales), expected, rtol=1e-9)


@pytest.mark.parametrize("model", list(CURVES))
def test_random_curves_sell_and_peak_inside_the_series(model):
    sales, truth = simulate(200, model=model, length=40, truth=True)
    y = matrix(sales)
    assert (y >= 0).all()
    assert 300 < np.median(y.max(1)) < 5000
    assert set(CURVES[model].parameters) < set(truth.columns)
    if CURVES[model].peaks:
        assert truth["t_star"].between(2, 40).mean() > 0.95


def test_each_kind_of_error_has_its_spread():
    curve, stated = bass_sales(8, **BASS), {"length": 8, "parameters": BASS}
    logs = matrix(simulate(4000, noise=0.2, **stated))
    np.testing.assert_allclose(np.log(logs / curve).std(0), 0.2, rtol=0.05)
    added = matrix(simulate(4000, errors="additive", noise=0.05, **stated))
    np.testing.assert_allclose((added - curve).std(0), 0.05 * curve.max(), rtol=0.05)
    counts = matrix(simulate(4000, errors="poisson", **stated))
    assert counts.dtype.kind == "i"
    np.testing.assert_allclose(counts.mean(0), curve, rtol=0.01)
    np.testing.assert_allclose(counts.var(0), curve, rtol=0.1)


def test_smoothing_its_own_simulation_recovers_independent_errors():
    stated = {"lam": 0.05, "kappa": 0.01, "t_center": 15, "m": 1e4, "alpha": 0.6, "beta": 0.2}
    y = matrix(simulate(3000, model="tigo-ets", length=12, parameters=stated, noise=0.1))
    curve = matrix(simulate(1, model="tigo-ets", length=12, parameters=stated, noise=0))[0]
    phi, steps = np.exp(-0.05), np.diff(np.log(curve))
    log_tau = steps[1] - phi * steps[0]
    first = (steps[0] - log_tau) / phi
    level, growth, errors = np.log(curve[0]) - first, (first - log_tau) / phi, []
    for log_y in np.log(y).T:
        growth = phi * growth + log_tau
        errors.append(log_y - level - growth)
        level, growth = level + growth + 0.6 * errors[-1], growth + 0.2 * errors[-1]
    np.testing.assert_allclose(np.cov(errors), 0.01 * np.eye(12), atol=0.001)
    assert np.log(y[:, -1]).std() > 0.3


@pytest.mark.parametrize("errors", ["log", "poisson"])
def test_a_series_depends_on_the_seed_but_not_on_the_others(errors, monkeypatch):
    few = simulate(10, length=(5, 30), errors=errors, seed=3)
    monkeypatch.setattr(simulation, "BLOCK_VALUES", 100)
    more = simulate(25, length=(5, 30), errors=errors, seed=3)
    pd.testing.assert_frame_equal(more.head(len(few)), few)
    assert not simulate(10, length=(5, 30), errors=errors, seed=4).equals(few)


def test_staggered_series_end_together_on_a_calendar_that_is_read_back():
    sales, truth = simulate(
        300, length=(3, 12), start="2024-01-15", freq="M", stagger=True, truth=True
    )
    dates = sales.groupby("unique_id", sort=False)["ds"]
    assert set(truth["n"]) == set(range(3, 13))
    assert dates.size().tolist() == truth["n"].tolist()
    assert dates.min().tolist() == truth["launch"].tolist()
    assert set(dates.max()) == {pd.Timestamp("2024-12-01")}
    found = jaxdiff.read(sales).attrs["summary"]
    assert (found["series"], found["missing"], found["first"]) == (300, 0, "2024-01-01")


PORTFOLIO = {
    "length": (5, 80),
    "start": "2023-01-02",
    "stagger": True,
    "elasticity": (-3, -1),
    "uplift": (0.2, 1),
    "season": 0.3,
    "families": 2,
    "generations": 3,
    "cannibalisation": (0.3, 0.9),
    "truth": True,
    "products": True,
}


def test_the_truth_gives_the_sales_with_their_drivers_season_and_successors():
    sales, truth, products = simulate(12, noise=0, **PORTFOLIO)
    assert products["family"].tolist() == (["f1"] * 3 + ["f2"] * 3) * 2
    assert products["predecessor"].fillna("").tolist()[:6] == ["", "s1", "s2", "", "s4", "s5"]
    replaced = products.dropna().set_index("predecessor")["launch"]
    for row in truth.itertuples():
        own = sales[sales["unique_id"] == row.unique_id]
        expected = bass_sales(row.n, row.p, row.q, row.m)
        expected *= (own["price"] / own["price"].iloc[0]) ** row.elasticity
        expected *= np.where(own["promo"], 1 + row.uplift, 1)
        expected *= np.exp(0.3 * np.cos(2 * np.pi * (own["ds"].dt.day_of_year - 335) / 365.25))
        if row.unique_id in replaced:
            assert replaced[row.unique_id] > row.launch
            weeks = (own["ds"] >= replaced[row.unique_id]).cumsum()
            expected *= 1 - row.cannibalisation * weeks.clip(upper=4) / 4
        np.testing.assert_allclose(own["y"], expected, rtol=1e-7)
    assert truth["elasticity"].between(-3, -1).all()
    assert 0.05 < sales["promo"].mean() < 0.2


def test_a_portfolio_is_the_same_in_blocks_and_on_the_command_line(tmp_path, monkeypatch):
    few = simulate(6, life=30, **PORTFOLIO)
    monkeypatch.setattr(simulation, "BLOCK_VALUES", 350)
    monkeypatch.chdir(tmp_path)
    line = (
        "simulate --n-series 12 --life 30 --length 5:80 --start 2023-01-02 --stagger --season 0.3 "
        "--elasticity -3:-1 --uplift 0.2:1 --families 2 --generations 3 --cannibalisation 0.3:0.9 "
        "-o 0.parquet --truth 1.parquet --products 2.parquet"
    )
    assert cli.run(line.split()) == 0
    for number, table in enumerate(few):
        pd.testing.assert_frame_equal(pd.read_parquet(f"{number}.parquet").head(len(table)), table)
    assert few[1]["t_star"].max() < 30


@pytest.mark.parametrize(("suffix", "load"), [("parquet", pd.read_parquet), ("csv", pd.read_csv)])
def test_files_hold_what_is_returned(suffix, load, tmp_path, monkeypatch):
    monkeypatch.setattr(simulation, "BLOCK_VALUES", 100)
    sales, truth = simulate(25, length=(5, 30), truth=True)
    paths, seen = [tmp_path / f"{name}.{suffix}" for name in ("sales", "truth")], []
    summary = simulate(
        25, length=(5, 30), output=paths[0], truth=paths[1], progress=lambda *now: seen.append(now)
    )
    assert (summary.series, summary.rows, seen[-1]) == (25, len(sales), (25, 25))
    assert sorted(tmp_path.iterdir()) == paths
    pd.testing.assert_frame_equal(load(paths[0]), sales)
    pd.testing.assert_frame_equal(load(paths[1]), truth)


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"n_series": 0}, "n_series"),
        ({"n_series": 10**8}, "give output"),
        ({"model": "auto"}, "use one of bass"),
        ({"length": (9, 5)}, "length"),
        ({"length": 10**6}, "length"),
        ({"noise": -1}, "noise"),
        ({"parameters": {"z": 1}}, "use p, q, m"),
        ({"parameters": {"m": "big"}}, "m is 'big'"),
        ({"parameters": {"m": -5}}, "values of m"),
        ({"model": "tigo-ets", "errors": "poisson"}, "log errors"),
        ({"stagger": True}, "give length a range"),
        ({"freq": "W"}, "give start"),
        ({"start": "soon"}, "use a date"),
        ({"start": "1800", "freq": "Y", "length": 400}, "300 years"),
        ({"uplift": -2}, "from -1 to 100"),
        ({"season": 0.2}, "give start"),
        ({"cannibalisation": 0.2}, "give generations"),
        ({"generations": 2}, "give stagger"),
        ({"generations": 3, "stagger": True, "length": (5, 9)}, "multiple of 3"),
        ({"lenght": 5}, "is it 'length'"),
    ],
)
def test_faults_are_named(options, named):
    with pytest.raises(InputError, match=named):
        simulate(**options)


def test_a_failed_simulation_leaves_no_file(tmp_path):
    with pytest.raises(InputError):
        simulate(parameters={"m": -5}, output=tmp_path / "a.parquet", truth=tmp_path / "b.csv")
    assert not list(tmp_path.iterdir())
