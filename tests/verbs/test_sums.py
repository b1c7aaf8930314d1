"""`sample` and `sum_by`, against sums made with pandas."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from scipy import stats

import jaxdiff
from jaxdiff.batch import sums as stored_sums
from jaxdiff.forecasters.correlation import CORRELATION, Correlation, Family
from jaxdiff.forecasters.draws import Draws, Streams
from jaxdiff.verbs import sums

WEEKS = pd.date_range("2024-01-07", periods=20, freq="W")
IDS = [f"p{i:02d}" for i in range(12)]
SALES = pd.DataFrame(
    {
        "unique_id": np.repeat(IDS, 20),
        "ds": np.tile(WEEKS, 12),
        "y": np.random.default_rng(0).normal(500, 10, 240).round(),
    }
)
PRODUCTS = pd.DataFrame(
    {"unique_id": IDS, "brand": [*"abab" * 2, "a", "a", None, " "], "size": [1, 1, 2] * 4}
)
BRANDS = PRODUCTS[["unique_id", "brand"]]
BRAND_OF = pd.Series([*"abab" * 2, "a", "a", "(no brand)", "(no brand)"], IDS)
NAIVE = {"model": "naive", "h": 3}


def ordered(table):
    keys = [name for name in ("unique_id", "cutoff", "ds", "path") if name in table]
    return table.sort_values(keys, ignore_index=True)


def test_draws_are_normal_with_the_stated_correlations():
    hashes, families = np.arange(3, dtype=np.uint64), np.array([[7], [7], [8]], np.uint64)
    streams = Streams(hashes, families, np.tile([0.2, 0.3], (3, 1)))
    blocks = [Draws.keyed(streams, 5, range(low, low + 512), 4) for low in range(0, 8192, 512)]
    normals = np.concatenate([block.innovations for block in blocks], -1)
    uniform = np.concatenate([block.uniform for block in blocks], -1)
    scores = np.concatenate([stats.norm.ppf(uniform)[:, None], normals], 1).reshape(15, -1)
    assert stats.kstest(scores[:5].ravel(), "norm").pvalue > 0.01
    between = [[1, 0.5, 0.2], [0.5, 1, 0.2], [0.2, 0.2, 1]]
    np.testing.assert_allclose(np.cov(scores), np.kron(between, np.eye(5)), atol=0.05)


@pytest.mark.parametrize("totals", [False, True])
def test_the_portfolio_is_the_sum_of_the_products_paths(totals):
    options = NAIVE | {"totals": totals}
    added = jaxdiff.sample(SALES, paths=512, **options).groupby(["ds", "path"])["y"].sum()
    paths = jaxdiff.sample(SALES, paths=512, sum_by="all", **options)
    assert list(paths.columns) == ["unique_id", "ds", "path", "y"]
    np.testing.assert_allclose(paths["y"], added, rtol=1e-6)
    table = jaxdiff.forecast(SALES, sum_by="all", mean=True, **options)
    assert list(table["unique_id"]) == ["all"] * 3
    highs = np.quantile(added.unstack(), 0.95, 1, method="hazen")
    np.testing.assert_allclose(table["naive-hi-90"], highs, rtol=1e-6)
    means = jaxdiff.forecast(SALES, mean=True, **options).groupby("ds")["naive-mean"].sum()
    np.testing.assert_allclose(table["naive-mean"], means, rtol=1e-12)


def test_a_familys_spread_follows_the_priors_correlation():
    learnt = Correlation(0.2, {"brand": Family(0.4, 0.0)}).to_json()
    options = NAIVE | {"h": 1, "prior": jaxdiff.Prior(parts={CORRELATION: learnt})}
    each = jaxdiff.sample(SALES, paths=4000, **options).groupby("unique_id")["y"].std()
    sd = each[BRAND_OF == "a"].to_numpy()
    paths = jaxdiff.sample(SALES, paths=4000, products=BRANDS, sum_by="brand", **options)
    expected = np.sqrt(0.6 * sd.sum() ** 2 + 0.4 * sd @ sd)
    assert paths.query("unique_id == 'a'")["y"].std() == pytest.approx(expected, rel=0.04)


def test_a_later_launch_shares_the_portfolios_luck_by_date():
    later = WEEKS[-1] + pd.Timedelta(weeks=3)
    parts = {CORRELATION: Correlation(0.9).to_json(), "naive": {"first_sales": 900.0, "sd": 1.0}}
    products = pd.DataFrame({"unique_id": ["new"], "launch": [later]})
    paths = jaxdiff.sample(SALES, products=products, prior=jaxdiff.Prior(parts=parts), **NAIVE)
    new, old = (
        paths[paths["unique_id"] == x]["y"].to_numpy().reshape(3, -1) for x in ("new", "p00")
    )
    assert (new[:2] == 0).all()
    assert np.corrcoef(new[2], old[2] - old[1])[0, 1] > 0.8


def test_every_level_adds_up_whatever_the_chunks(monkeypatch):
    options = NAIVE | {"products": PRODUCTS, "sum_by": ["all", "brand", "size"], "paths": 5}
    table = jaxdiff.sample(SALES, **options)
    wide = table.pivot(index=["ds", "path"], columns="unique_id", values="y")
    assert list(table["unique_id"].unique()) == [
        *("(no brand)/1", "(no brand)/2", "(no brand)", "a/1", "a/2", "a", "b/1", "b/2", "b", "all")
    ]
    np.testing.assert_allclose(wide["a/1"] + wide["a/2"], wide["a"], rtol=1e-6)
    np.testing.assert_allclose(wide[["a", "b", "(no brand)"]].sum(axis=1), wide["all"], rtol=1e-6)
    for size in (1, 5):
        parts = [slice(low, min(low + size, 12)) for low in range(0, 12, size)]
        monkeypatch.setattr(sums, "chunks", lambda costs, parts=parts: parts)
        assert_frame_equal(jaxdiff.sample(SALES, **options), table)


@pytest.mark.filterwarnings("ignore:Nothing uses")
@pytest.mark.parametrize(
    ("verb", "options"),
    [
        ("forecast", NAIVE | {"sum_by": ["all", "brand", "size"], "mean": True, "totals": True}),
        ("forecast", NAIVE | {"sum_by": "size"}),
        ("sample", NAIVE | {"paths": 3}),
        ("sample", NAIVE | {"paths": 3, "sum_by": ["brand", "unique_id"]}),
        ("backtest", {"models": "naive", "h": 2, "n_windows": 2, "sum_by": "brand"}),
    ],
)
def test_partitions_and_a_forecaster_give_the_same(verb, options, tmp_path, monkeypatch):
    monkeypatch.setattr(stored_sums, "BYTES_PER_GROUP", 15_000)
    whole = getattr(jaxdiff, verb)(SALES, products=PRODUCTS, **options)
    SALES.sample(frac=1, random_state=0).to_parquet(source := tmp_path / "sales.parquet")
    run = {"output": tmp_path / "out.parquet", "partition_rows": 70}
    summary = getattr(jaxdiff, verb)(source, products=PRODUCTS, **options, **run)
    assert (summary.partitions > 2, summary.series, summary.rows) == (True, 12, len(whole))
    assert_frame_equal(ordered(pd.read_parquet(run["output"])), ordered(whole))
    if verb != "backtest":
        fitted = jaxdiff.Forecaster("naive", products=PRODUCTS).fit(SALES)
        method = getattr(fitted, {"forecast": "predict"}.get(verb, verb))
        assert_frame_equal(method(**{k: x for k, x in options.items() if k != "model"}), whole)


def test_an_interrupted_sum_is_resumed(tmp_path):
    def interrupt(done, total):
        if done > 0.6 * total:
            raise KeyboardInterrupt

    options = NAIVE | {"sum_by": "all"}
    SALES.to_parquet(source := tmp_path / "sales.parquet")
    run = {"output": tmp_path / "out.parquet", "partition_rows": 50}
    with pytest.raises(KeyboardInterrupt):
        jaxdiff.forecast(source, progress=interrupt, **options, **run)
    assert jaxdiff.forecast(source, **options, **run).resumed
    assert_frame_equal(pd.read_parquet(run["output"]), jaxdiff.forecast(SALES, **options))


def test_numbers_stay_numbers_unless_a_product_has_none():
    def ids(products):
        table = jaxdiff.forecast(SALES, products=products, sum_by="Size", **NAIVE)
        return table["unique_id"].unique().tolist()

    sizes = PRODUCTS[["unique_id", "size"]]
    assert (ids(sizes), ids(sizes[1:])) == ([1, 2], ["(no size)", "1", "2"])


def test_a_product_with_no_forecast_is_named_and_spoils_nothing():
    coming = pd.DataFrame({"unique_id": ["x", "y"], "brand": ["a", "c"], "launch": "2024-05-26"})
    options = NAIVE | {"sum_by": "brand", "fits": True}
    with pytest.warns(jaxdiff.InputWarning, match=r"leave out 2 of the products \('x', 'y'\)"):
        table, fits = jaxdiff.forecast(SALES, products=pd.concat([BRANDS, coming]), **options)
    assert_frame_equal(table[:9], jaxdiff.forecast(SALES, products=BRANDS, **options)[0])
    assert table[9:]["naive"].isna().all()
    assert list(fits["unique_id"][fits["flags"].str.contains("not_in_sum")]) == ["x", "y"]


def test_series_by_age_are_summed_by_step(tmp_path):
    sales = SALES.assign(ds=np.tile(np.arange(1, 21), 12))
    sales = sales[sales["ds"] <= 8 + np.repeat(np.arange(12), 20)]
    options = NAIVE | {"sum_by": "all", "mean": True}
    table = jaxdiff.forecast(sales, **options)
    assert list(table["ds"]) == [20, 21, 22]
    means = jaxdiff.forecast(sales, mean=True, **NAIVE)["naive-mean"].to_numpy().reshape(12, 3)
    np.testing.assert_allclose(table["naive-mean"], means.sum(0))
    assert "by age" in table.attrs["summary"]["notes"][-1]
    jaxdiff.forecast(sales, output=tmp_path / "out.parquet", partition_rows=40, **options)
    assert_frame_equal(pd.read_parquet(tmp_path / "out.parquet"), table)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sum_by": "brand"}, "no products table"),
        ({"sum_by": "colour", "products": PRODUCTS}, "only the columns"),
        ({"sum_by": ["all", "brand"], "products": BRANDS.assign(brand="all")}, "the id 'all'"),
        ({"sum_by": ["brand", "size"], "products": PRODUCTS.replace("b", "a/1")}, "the id 'a/1'"),
        ({"paths": 100_001}, "100,000"),
        ({"paths": 100_000, "h": 101}, "lower h or paths"),
        ({"paths": 100_000, "h": 100}, "120,000,000 rows"),
    ],
)
def test_a_refusal_comes_before_any_learning(options, message, monkeypatch):
    monkeypatch.delattr("jaxdiff.verbs.job.Job.learn_shared")
    with pytest.raises(jaxdiff.InputError, match=message):
        jaxdiff.sample(SALES, **options)
