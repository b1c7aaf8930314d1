"""`norton-bass`, against SciPy and a plain NumPy version. Most chains share one size of kernel."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import jaxdiff
from bench import scipy_generations as peer
from jaxdiff import InputError, InputWarning, cli
from jaxdiff.engine import kernels, trace_cache
from tests.samples import close

MODEL = "norton-bass"
# IBM's mainframes in use, by year: Bass and Bass, as given in the R package `diffusion`.
IBM = {
    "SIU1": [190, 560, 1000, 1680, 2542, 2640, 2350, 1820, 1170, 750, 455, 303, 203, 170, 49,
             29, 14, 6, 4, 4, 3],
    "SIU2": [880, 2510, 4725, 7720, 10940, 13090, 13330, 9977, 6896, 4646, 3297, 2916, 2384,
             2079, 1676, 1397, 1107, 894, 829],
    "SIU3": [625, 4398, 9750, 15834, 20622, 22157, 20730, 18177, 13022, 10395, 8328, 7577, 6470,
             5881],
    "SIU4": [1290, 4819, 11738, 23227, 28415, 31405, 31424, 32518, 32098],
}  # fmt: skip
IBM_SALES = pd.concat(
    pd.DataFrame({"unique_id": name, "ds": 1 + 5 * g + np.arange(len(y)), "y": y})
    for g, (name, y) in enumerate(IBM.items())
)
IBM_PRODUCTS = pd.DataFrame({"unique_id": list(IBM), "predecessor": [None, *list(IBM)[:-1]]})


def chains_of_several_lengths():
    parts = []
    for generations, last_age in ((2, (6, 14)), (3, (6, 14)), (4, (4, 14)), (4, (-2, -1))):
        sales, products = peer.simulate(
            2, generations, 0, "proportional", 0.5, last_age, seed=len(parts)
        )
        parts.append(
            [table.replace("^c", "abcd"[len(parts)], regex=True) for table in (sales, products)]
        )
    return (pd.concat(tables, ignore_index=True) for tables in zip(*parts, strict=True))


SALES, FAMILIES = chains_of_several_lengths()
PRODUCTS = FAMILIES.drop(columns="family")
GIVEN = {"model": MODEL, "products": PRODUCTS}


def fit_ibm(products=IBM_PRODUCTS, **options):
    return jaxdiff.fit(IBM_SALES, model=MODEL, products=products, gaps="missing", **options)


def ordered(table):
    keys = [name for name in ("unique_id", "cutoff", "ds", "path") if name in table]
    return table.sort_values(keys, ignore_index=True)


def test_ibm_with_one_q():
    fits = fit_ibm()
    assert fits[["chain", "generation", "n"]].to_numpy().tolist() == [
        ["SIU1", g, n] for g, n in enumerate([21, 19, 14, 9], 1)
    ]
    assert fits["sse"].sum() == pytest.approx(140_489_062.6, abs=0.1)
    np.testing.assert_allclose(fits[["p", "q"]], [[0.080323, 0.432173]] * 4, rtol=1e-5)
    np.testing.assert_allclose(fits["m"], [3367.66, 13907.48, 14423.01, 6706.27], rtol=1e-5)


def test_ibm_with_a_q_each():
    fits = fit_ibm(q_per_generation=True)
    assert fits["sse"].sum() == pytest.approx(138_604_720.9, abs=0.1)
    np.testing.assert_allclose(fits["p"], 0.082758, rtol=1e-5)
    np.testing.assert_allclose(fits["q"], [0.150052, 0.368899, 0.463777, 0.408502], rtol=5e-5)
    np.testing.assert_allclose(fits["m"], [4576.08, 14771.08, 11794.67, 7608.22], rtol=5e-5)


@pytest.mark.parametrize("each", [False, True])
def test_chains_of_several_lengths_reach_scipys_sse(each):
    fits = jaxdiff.fit(SALES, **GIVEN, q_per_generation=each).merge(FAMILIES)
    launched = FAMILIES[FAMILIES["launch"] <= 100]
    for family, chain in peer.chains_in(SALES, launched).items():
        rows = fits[fits["family"] == family][: len(chain.tau)]
        assert rows["sse"].sum() <= peer.fit(chain, each, 2) * (1 + 1e-7)
        levels = peer.levels(
            rows["p"].iloc[0], rows["q"].to_numpy(), rows["m"], chain.tau, len(chain.y.T)
        )
        close(rows["sse"], np.nansum((levels - chain.y) ** 2, 1), 1e-7)


def test_real_chains_reach_scipys_sse():
    """`bench/generations.py` does this for every chain, and with a q each too."""
    if not (folder := os.environ.get("JAXDIFF_TEST_DATA")):
        pytest.skip("JAXDIFF_TEST_DATA does not name a folder of real data")
    for name, sales, products in peer.real_chains(Path(folder)):
        # These two share a size of kernel.
        if (products := products[products["family"].isin(["safari", "DE|safari"])]).empty:
            continue
        sales = sales[sales["unique_id"].isin(products["unique_id"])]
        given = products.drop(columns="family")
        fits = jaxdiff.fit(sales, model=MODEL, products=given, gaps="missing")
        (chain,) = peer.chains_in(sales, products).values()
        assert fits["sse"].sum() == pytest.approx(peer.fit(chain, starts=10), rel=1e-6), name


def test_standard_errors_are_the_sandwich_of_the_errors_model():
    forecaster = jaxdiff.Forecaster(MODEL, products=PRODUCTS[:2]).fit(
        SALES.query("unique_id < 'a1'")
    )
    fits, (chain,) = forecaster.fits(), peer.chains_in(SALES, FAMILIES[:2]).values()
    ((_, fitted),) = forecaster._state.fitted.parts[0].fits[MODEL].routes
    noise, unit, (g, t) = fitted.estimates.noise, np.nanmax(chain.y), np.nonzero(chain.y >= 0)
    x = np.array([fits["p"][0], fits["q"][0], *fits["m"]])

    def levels(x):
        return peer.levels(x[0], x[1], x[2:], chain.tau, len(chain.y.T))[g, t]

    slopes = np.array([(levels(x + d) - levels(x - d)) / (2 * d.sum()) for d in np.diag(1e-6 * x)])
    sd = unit * noise.sd(levels(x) / unit)
    errors = np.outer(sd, sd) * (g[:, None] == g) * noise.autocorrelation ** abs(t[:, None] - t)
    weights = np.linalg.pinv(slopes.T)
    assert noise.power > 0 < noise.autocorrelation
    found = fits["p_se"][0], fits["q_se"][0], *fits["m_se"]
    np.testing.assert_allclose(found, np.sqrt(np.diag(weights @ errors @ weights.T)), rtol=0.02)


def test_exact_levels_are_continued_into_an_announced_generation():
    tau, markets = np.array([0, 9, 20, 32]), np.array([100, 300, 200, 150.0])
    levels, (g, t) = (
        peer.levels(0.03, 0.4, markets, tau, 42),
        np.nonzero(np.arange(42) >= tau[:, None]),
    )
    every = pd.DataFrame({"unique_id": g, "ds": t + 1, "y": levels[g, t]})
    products = pd.DataFrame(
        {"unique_id": range(4), "predecessor": [None, 0, 1, 2], "launch": tau + 1}
    )
    past, stated = every[every["ds"] <= 30], products.assign(m=[None, None, None, 150])
    forecaster = jaxdiff.Forecaster(MODEL, products=stated).fit(past)
    close(forecaster.predict(12)[MODEL], levels[:, 30:].ravel(), 1e-5)
    close(forecaster.fitted_values()[MODEL], past["y"], 1e-6)
    assert forecaster.fits()["status"].tolist() == ["ok"] * 3 + ["pre_launch"]

    table, fits = jaxdiff.forecast(past, model=MODEL, products=products, fits=True)
    assert fits["flags"].tolist() == [""] * 3 + ["market_assumed"]
    assumed = peer.levels(0.03, 0.4, [300], tau[1:2], 30)[0, -1] / 2
    assumed += peer.levels(0.03, 0.4, [200], tau[2:3], 30)[0, -1] / 2
    close(fits["m"], [100, 300, 200, assumed], 1e-6)
    for score, column in ((-1.645, "-lo-90"), (0, ""), (1.645, "-hi-90")):
        markets[3] = assumed * np.exp(0.8 * score)
        expected = peer.levels(0.03, 0.4, markets, tau, 42)[:, 30:]
        close(table[MODEL + column], expected.ravel(), 2e-3)


@pytest.mark.parametrize(
    "case",
    [
        {},
        {"noise": "proportional", "autocorrelation": 0.6},
        {"last_age": (1, 2)},
        {"last_age": (-2, 0)},
    ],
    ids=str,
)
def test_intervals_hold_what_they_say(case):
    sales, products = peer.simulate(250, 3, ahead=6, seed=5, **case)
    forecaster = jaxdiff.Forecaster(MODEL, products=products).fit(sales[sales["ds"] <= 100])
    with pytest.warns(InputWarning, match="family"):
        newest = forecaster.predict(6).merge(sales[sales["unique_id"].str.endswith("g3")])
    totals = sales.merge(products).groupby(["family", "ds"], as_index=False)["y"].sum()
    sums = forecaster.predict(6, sum_by="family").merge(
        totals.rename(columns={"family": "unique_id"})
    )
    for rows in (newest, sums):
        held = [
            rows["y"].between(rows[f"{MODEL}-lo-{x}"], rows[f"{MODEL}-hi-{x}"]) for x in (50, 90)
        ]
        assert np.mean(held[0]) == pytest.approx(0.5, abs=0.1)
        assert np.mean(held[1]) == pytest.approx(0.9, abs=0.06)


def test_paths_agree_with_the_quantiles_and_a_gain_is_the_predecessors_loss():
    products = IBM_PRODUCTS.assign(launch=[1, 6, 11, 16])
    forecaster = jaxdiff.Forecaster(MODEL, products=products, as_of=17).fit(IBM_SALES)
    table, paths = forecaster.predict(3, mean=True), forecaster.sample(3, paths=4000)
    rows = paths.groupby(["unique_id", "ds"])["y"]
    width = (table[f"{MODEL}-hi-90"] - table[f"{MODEL}-lo-90"]).to_numpy()
    for column, found in (
        ("-lo-90", rows.quantile(0.05)),
        ("", rows.median()),
        ("-mean", rows.mean()),
    ):
        assert (abs(found.to_numpy() - table[MODEL + column]) <= 0.06 * width).all(), column

    sales, products = peer.simulate(1, 2, last_age=(-1, -1), seed=1)
    products = products.drop(columns="family").assign(m=[None, 0])
    paths = jaxdiff.sample(sales, model=MODEL, products=products, q_per_generation=True, h=7)
    last = paths[paths["ds"] == 107].pivot(index="path", columns="unique_id", values="y")
    assert last.corr().iloc[0, 1] < -0.7


@pytest.mark.parametrize("stated", [True, False])
def test_a_backtest_is_the_forecast_of_its_day(stated):
    """It knows of a coming generation only if that launch is stated."""
    products = IBM_PRODUCTS.assign(launch=[1, 6, 11, 16]) if stated else IBM_PRODUCTS
    table = jaxdiff.backtest(IBM_SALES, models=MODEL, products=products, h=4, gaps="missing")
    for cutoff in (9, 14, 18):
        past = IBM_SALES[IBM_SALES["ds"] <= cutoff]
        known = products[: 1 + (cutoff + 4 * stated - 1) // 5]
        then = jaxdiff.forecast(past, model=MODEL, products=known, h=4)
        rows = table[table["cutoff"] == cutoff]
        assert set(rows["unique_id"]) == set(known["unique_id"])
        assert_frame_equal(
            rows[then.columns].reset_index(drop=True), rows[["unique_id", "ds"]].merge(then)
        )


@pytest.mark.parametrize(
    ("verb", "options"),
    [
        ("fit", {"model": MODEL, "q_per_generation": True}),
        ("forecast", {"model": MODEL, "h": 4, "mean": True}),
        ("sample", {"model": MODEL, "h": 4, "paths": 5}),
        ("stock", {"model": MODEL}),
        ("backtest", {"models": MODEL, "h": 3, "n_windows": 2}),
    ],
)
def test_partitions_chunks_and_order_change_nothing(verb, options, tmp_path, monkeypatch):
    run = getattr(jaxdiff, verb)
    whole = ordered(run(SALES, products=PRODUCTS, **options))
    SALES.sample(frac=1, random_state=0).to_parquet(source := tmp_path / "sales.parquet")
    stored = {"output": tmp_path / "out.parquet", "partition_rows": 200}
    assert run(source, products=PRODUCTS[::-1], **options, **stored).partitions > 2
    assert_frame_equal(ordered(pd.read_parquet(stored["output"])), whole, rtol=1e-9)

    def one_by_one(work, parts, progress):
        return (work(slice(i, i + 1)) for i in range(parts[-1].stop))

    for module in ("fit", "predicting", "backtest.job"):
        monkeypatch.setattr(f"jaxdiff.verbs.{module}.in_chunks", one_by_one)
    one, products = SALES[SALES["unique_id"] > "d1"], PRODUCTS[PRODUCTS["unique_id"] > "d1"]
    alone = ordered(run(one, products=products, **options))
    assert_frame_equal(alone, ordered(whole[whole["unique_id"] > "d1"]), rtol=1e-9)


def test_failed_chains_keep_their_rows_and_leave_the_others_alone():
    odd = {"short": [5, 9], "growing": 2.0 ** np.arange(12), "zeros": [0, 0, 0]}
    more = [
        pd.DataFrame({"unique_id": name, "ds": np.arange(101 - len(y), 101), "y": y})
        for name, y in odd.items()
    ]
    added = pd.DataFrame({"unique_id": ["next", "zeros"], "predecessor": ["short", "a0g2"]})
    table, fits = jaxdiff.forecast(
        pd.concat([SALES, *more]), model=MODEL, products=pd.concat([PRODUCTS, added]), fits=True
    )
    statuses = fits.set_index("unique_id")["status"][[*odd, "next"]]
    assert statuses.tolist() == ["too_short", "not_identified", "no_sales", "too_short"]
    first = table.groupby("unique_id")[MODEL].nth(0).set_axis(fits["unique_id"])
    close(first[list(odd)], [None, 4096, 0], 1e-3)
    alone = jaxdiff.forecast(SALES, **GIVEN)
    assert_frame_equal(ordered(table[table["unique_id"].isin(alone["unique_id"])]), ordered(alone))


def test_the_unit_changes_only_the_markets():
    fits, large = (jaxdiff.fit(SALES.assign(y=SALES["y"] * unit), **GIVEN) for unit in (1, 1e9))
    close(large[["p", "q", "q_se"]], fits[["p", "q", "q_se"]], 1e-7)
    close(large["m"] / 1e9, fits["m"], 1e-6)


def test_fixed_parameters_are_held_and_not_counted():
    fits = fit_ibm(IBM_PRODUCTS.assign(q=[None, 0.5, None, None]), fixed={"p": 0.05})
    close(fits[["p", "q", "p_se", "q_se"]], [[0.05, 0.5, None, None]] * 4)
    (chain,) = peer.chains_in(IBM_SALES, IBM_PRODUCTS.assign(family=0)).values()
    seen = ~np.isnan(chain.y)
    design = np.array([peer.levels(0.05, 0.5, m, chain.tau, 24)[seen] for m in np.eye(4)]).T
    markets, (sse,), *_ = np.linalg.lstsq(design, chain.y[seen])
    close(fits["m"], markets, 1e-5)
    close(fits["aic"], 63 * (np.log(2 * np.pi * sse / 63) + 1) + 2 * 5)


def test_a_forecaster_is_saved_and_updated(tmp_path, recwarn):
    forecaster = jaxdiff.Forecaster(MODEL, products=PRODUCTS, q_per_generation=True)
    forecaster.fit(SALES[SALES["ds"] < 100]).save(tmp_path / "saved.zip")
    loaded = jaxdiff.Forecaster.load(tmp_path / "saved.zip")
    assert [str(each.message) for each in recwarn] == []
    for method in ("predict", "sample", "fits", "fitted_values"):
        assert_frame_equal(getattr(loaded, method)(), getattr(forecaster, method)())
    expected = jaxdiff.forecast(SALES, **GIVEN, q_per_generation=True)
    assert_frame_equal(loaded.update(SALES[SALES["ds"] == 100]).predict(), expected)


def test_the_command_line(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    IBM_SALES.to_csv("sales.csv", index=False)
    IBM_PRODUCTS.to_csv("products.csv", index=False)
    line = f"fit sales.csv --model {MODEL} --products products.csv --gaps missing -o fits.csv"
    assert cli.run([*line.split(), "--q-per-generation", "--report", "fits.html"]) == 0
    close(pd.read_csv("fits.csv")["q"], fit_ibm(q_per_generation=True)["q"])


def test_a_kernel_runs_from_its_kept_trace_as_on_the_command_line(tmp_path, monkeypatch):
    expected = fit_ibm()
    others = {key: x for key, x in kernels.KERNELS.items() if "Assess" not in repr(key)}
    monkeypatch.setattr(kernels, "KERNELS", others)
    monkeypatch.setattr(trace_cache, "folder", tmp_path)
    assert_frame_equal(fit_ibm(), expected)
    assert list(tmp_path.glob("*-trace"))


def following(*predecessors):
    return {"products": IBM_PRODUCTS.assign(predecessor=predecessors)}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (following(None, "SIU1", "SIU2", "SIU2"), "branches at 'SIU2'.*'SIU3', 'SIU4'"),
        (following(None, "SIU4", "SIU2", "SIU3"), "'SIU4'.* form a loop"),
        ({"products": None}, "give products with a column predecessor"),
        ({"by_age": True}, "by age.*'SIU2'"),
        ({"errors": "log"}, "additive errors only"),
        ({"solver": "jaxopt"}, "no jaxopt solver"),
        ({"history": IBM_SALES}, "learns nothing"),
        ({"fixed": {"p": 0}}, "p is fixed at 0 for 'SIU1'"),
        ({"products": IBM_PRODUCTS.assign(q=[0.1, 0.2, None, None])}, "one q.*q_per_generation"),
        ({"model": "bass", "q_per_generation": True}, "belongs to the model 'norton-bass'"),
    ],
)
def test_what_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        jaxdiff.fit(IBM_SALES, **{"model": MODEL, "products": IBM_PRODUCTS} | options)


def test_verbs_that_have_no_use_for_it_say_so():
    for verb, option in (("peak", "model"), ("learn", "models")):
        with pytest.raises(InputError, match=MODEL):
            getattr(jaxdiff, verb)(IBM_SALES, **{option: MODEL})


def test_a_predecessor_that_is_not_there_is_named():
    with pytest.warns(InputWarning, match="'SIU3' the predecessor 'SIU7'"):
        fits = fit_ibm(**following(None, "SIU1", "SIU7", "SIU3"))
    assert fits["chain"].tolist() == ["SIU1", "SIU1", "SIU3", "SIU3"]


def test_an_old_product_that_is_only_listed_is_not_taken_for_a_launch():
    listed = pd.concat([pd.DataFrame({"unique_id": ["SIU0"]}), IBM_PRODUCTS], ignore_index=True)
    listed.loc[1, "predecessor"] = "SIU0"
    with pytest.warns(InputWarning, match="'SIU1' the predecessor 'SIU0'.*counts as none"):
        table = jaxdiff.forecast(IBM_SALES, model=MODEL, products=listed)
    assert table[MODEL][48:].isna().all()
    assert_frame_equal(table[:48], jaxdiff.forecast(IBM_SALES, model=MODEL, products=IBM_PRODUCTS))
