"""`stock`, against the forecast's totals and the sampled paths."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from scipy import stats

import jaxdiff
from jaxdiff import cli
from tests.samples import noisy_panel
from tests.verbs.test_sums import BRANDS, IDS, SALES, WEEKS

NAIVE = {"model": "naive", "lead_time": 3, "service_level": 98}
ENDING = BRANDS.assign(end=WEEKS[-1] + pd.Timedelta(weeks=6))


def test_the_cover_of_a_random_walk_is_the_textbooks():
    table = jaxdiff.stock(SALES, products=ENDING[["unique_id", "end"]], **NAIVE)
    fits = jaxdiff.fit(SALES, model="naive")
    assert list(table.columns[:4]) == ["unique_id", "ds", "lead_time", "service_level"]
    assert set(table["ds"]) == {WEEKS[-1] + pd.Timedelta(weeks=3)}
    np.testing.assert_allclose(table["lead_time_demand"], 3 * fits["last_sales"])
    for periods, safety in (
        (3, table["safety_stock"]),
        (3, table["stock_needed"] - 3 * fits["last_sales"]),
        (6, table["last_buy"] - 6 * fits["last_sales"]),
    ):
        sd = fits["sigma"] * np.linalg.norm(np.arange(periods + 1))
        np.testing.assert_allclose(safety, stats.norm.ppf(0.98) * sd, rtol=0.1)


def test_a_last_buy_with_no_stated_end_covers_the_rest_of_the_life():
    sales = noisy_panel(2, shortest=30, longest=30).query("ds <= 20")
    table = jaxdiff.stock(sales, model="bass", service_level=0.9)
    paths = jaxdiff.sample(sales, model="bass", h=120, paths=1000)
    lives = paths.groupby(["unique_id", "path"])["y"].sum().unstack()
    np.testing.assert_allclose(table["last_buy"], lives.quantile(0.9, axis=1), rtol=0.02)


def test_sales_with_no_end_in_sight_have_no_last_buy():
    table = jaxdiff.stock(SALES, products=ENDING[["unique_id", "end"]][2:], **NAIVE)
    assert table["last_buy"].isna().tolist() == [True] * 2 + [False] * 10
    assert "no last_buy for 2 of the products ('p00', 'p01')" in table.attrs["summary"]["notes"][-1]


def test_products_may_have_their_own_lead_time_and_level():
    own = pd.DataFrame({"unique_id": IDS[:2], "lead_time": [7, None], "service_level": [None, 0.6]})
    table = jaxdiff.stock(SALES, products=own, **NAIVE)
    for row, options in enumerate(({"lead_time": 7}, {"service_level": 60}, {})):
        assert_frame_equal(table.iloc[[row]], jaxdiff.stock(SALES, **NAIVE | options).iloc[[row]])


def test_a_familys_stock_covers_its_paths_and_pools_the_risk():
    options = {"products": ENDING, "sum_by": ["all", "brand"]}
    table = jaxdiff.stock(SALES, **options, **NAIVE).set_index("unique_id")
    paths = jaxdiff.sample(SALES, model="naive", h=6, paths=2048, totals=True, **options)
    highs = paths.groupby(["unique_id", "ds"])["y"].quantile(0.98).unstack().loc[table.index]
    mean = table["lead_time_demand"]
    np.testing.assert_allclose(table["safety_stock"], highs.iloc[:, 2] - mean, rtol=0.15)
    np.testing.assert_allclose(table["last_buy"] - 2 * mean, highs.iloc[:, 5] - 2 * mean, rtol=0.15)
    each = jaxdiff.stock(SALES, **NAIVE)
    assert mean["all"] == pytest.approx(each["lead_time_demand"].sum())
    assert table["safety_stock"]["all"] < 0.6 * each["safety_stock"].sum()


@pytest.mark.filterwarnings("ignore:Nothing uses")
@pytest.mark.parametrize("sum_by", [(), ("brand",)])
def test_the_command_in_partitions_and_a_forecaster_give_the_same(sum_by, tmp_path):
    whole = jaxdiff.stock(SALES, products=ENDING, sum_by=sum_by, **NAIVE)
    fitted = jaxdiff.Forecaster("naive", products=ENDING).fit(SALES)
    assert_frame_equal(fitted.stock(lead_time=3, service_level=0.98, sum_by=sum_by), whole)
    sales, products, output = (str(tmp_path / f"{name}.parquet") for name in "spo")
    SALES.to_parquet(sales)
    ENDING.to_parquet(products)
    flags = ["--model=naive", "--lead-time=3", "--service-level=98", "--partition-rows=70"]
    flags += [f"--sum-by={name}" for name in sum_by]
    assert cli.run(["stock", sales, "--products", products, "-o", output, *flags]) == 0
    assert_frame_equal(pd.read_parquet(output).sort_values("unique_id", ignore_index=True), whole)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"service_level": 100}, "as 0.98 or 98"),
        ({"service_level": 2}, "as 0.98 or 98"),
        ({"lead_time": 0}, "lead_time is 0"),
        ({"products": BRANDS[["unique_id"]][3:4].assign(lead_time=1.5)}, "For 'p03' in products"),
    ],
)
def test_a_bad_level_or_lead_time_is_refused(options, message):
    with pytest.raises(jaxdiff.InputError, match=message):
        jaxdiff.stock(SALES, **NAIVE | options)
