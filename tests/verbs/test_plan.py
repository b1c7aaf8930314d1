import io

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize

import jaxdiff
from jaxdiff import InputError

pytestmark = pytest.mark.filterwarnings("error::jaxdiff.InputWarning")

STATED = {"max_sales": 1000, "growth_periods": 12, "first_sales": 50}
MONTHS = [1, 2, 6, 12, 18, 24, 36]
# Bonett's four cases to his one decimal: max_sales is 1000, and the keys are the other two.
TABLE = {
    (12, 50): [50.0, 70.6, 247.2, 747.2, 963.8, 995.8, 999.9],
    (18, 50): [50.0, 63.0, 151.4, 435.6, 769.6, 935.3, 996.3],
    (12, 100): [100.0, 138.1, 409.5, 861.9, 982.5, 998.0, 1000.0],
    (18, 100): [100.0, 124.2, 273.6, 619.7, 875.8, 968.3, 998.3],
}
REGIONS = """region,scenario,launch,max_sales,first_sales
north,worst,2025-01-01,600,20
south,worst,2025-04-01,300,10
north,best,2025-01-01,1000,50
south,best,2025-04-01,500,30
"""


def logistic(t, most, periods, first):
    return most / (1 + (most / first - 1) * 81.0 ** (-(t - 1) / periods))


def bass_total(t, p, q, m):
    decay = np.exp(-(p + q) * t)
    return m * (1 - decay) / (1 + q / p * decay)


def sold(y, name="all"):
    return pd.DataFrame({"unique_id": name, "ds": np.arange(1, len(y) + 1), "y": y})


def noisy(n=20):
    t = np.arange(1, n + 1)
    return t, logistic(t, 700, 9, 40) + np.random.default_rng(0).normal(0, 12, n)


@pytest.mark.parametrize(("periods", "first"), TABLE)
def test_bonetts_table(periods, first):
    plan = jaxdiff.plan(max_sales=1000, growth_periods=periods, first_sales=first).set_index("ds")
    assert plan.index.tolist() == list(range(1, 37))
    np.testing.assert_allclose(plan.plan[MONTHS], TABLE[periods, first], atol=0.06, rtol=0)
    np.testing.assert_allclose(plan.plan, logistic(plan.index, 1000, periods, first))


def test_regions_are_summed_on_the_calendar_in_each_scenario(tmp_path):
    (tmp_path / "stated.csv").write_text(REGIONS)
    plan = jaxdiff.plan(tmp_path / "stated.csv", growth_periods=12, freq="M", h=6)
    total = plan.query("region == 'total' and scenario == 'best'")
    assert total.ds.tolist() == list(pd.date_range("2025-01-01", periods=6, freq="MS"))
    t = np.arange(1, 7)
    expected = logistic(t, 1000, 12, 50) + (t > 3) * logistic(t - 3, 500, 12, 30)
    np.testing.assert_allclose(total.plan, expected)
    np.testing.assert_allclose(total.cumulative, expected.cumsum())
    assert plan.scenario.unique().tolist() == ["worst", "best"]


def test_bass_splits_into_innovators_and_imitators():
    p, q, m = 0.03, 0.38, 5000
    plan = jaxdiff.plan(p=p, q=q, m=m, h=15)
    np.testing.assert_allclose(plan.cumulative, bass_total(plan.ds, p, q, m))
    innovators = [
        integrate.quad(lambda t: p * (m - bass_total(t, p, q, m)), end - 1, end)[0]
        for end in plan.ds
    ]
    np.testing.assert_allclose(plan.innovators, innovators)
    np.testing.assert_allclose(plan.imitators, plan.plan - innovators)
    assert jaxdiff.plan(p=p, q=0, m=m).imitators.max() < 1e-5


def test_period_one_replaces_first_sales_and_nothing_else():
    plan = jaxdiff.plan(**STATED, sales=sold([80.0]), h=5)
    np.testing.assert_allclose(plan.plan, logistic(np.arange(1, 7), 1000, 12, 80))
    assert set(plan.revised) == {"first_sales"}
    assert "identify max_sales" in " ".join(plan.attrs["summary"]["notes"])


def test_a_first_period_above_the_maximum_scales_the_curve():
    plan = jaxdiff.plan(**STATED, sales=sold([1500.0]), h=5)
    np.testing.assert_allclose(plan.plan, 30 * logistic(np.arange(1, 7), 1000, 12, 50))


@pytest.mark.parametrize("unit", [1, 1e9])
def test_least_squares_agrees_with_scipy_however_wrong_the_statement(unit):
    t, y = noisy()
    best = optimize.least_squares(lambda x: logistic(t, *x, y[0]) - y, [700, 9], xtol=1e-14).x
    stated = pd.DataFrame({"scenario": ["low", "high"], "max_sales": [90 * unit, 9000 * unit]})
    plan = jaxdiff.plan(stated, growth_periods=40, first_sales=unit, sales=sold(y * unit))
    np.testing.assert_allclose(plan.max_sales, best[0] * unit, rtol=1e-5)
    np.testing.assert_allclose(plan.growth_periods, best[1], rtol=1e-5)
    np.testing.assert_array_equal(plan.y[:21], [*(y * unit), np.nan])


def test_least_absolute_error_agrees_with_a_simplex_search_and_resists_an_outlier():
    t, y = noisy()
    y[16] *= 2

    def loss(x):
        return abs(logistic(t, *x, y[0]) - y).sum()

    best = optimize.minimize(loss, [700, 9], method="Nelder-Mead", tol=1e-10)
    row = jaxdiff.plan(**STATED, sales=sold(y), loss="absolute").iloc[0]
    assert loss([row.max_sales, row.growth_periods]) == pytest.approx(best.fun, rel=1e-5)
    assert abs(row.max_sales - 700) < 15 < jaxdiff.plan(**STATED, sales=sold(y)).max_sales[0] - 700


def test_early_growth_revises_the_speed_and_keeps_the_stated_maximum():
    y = 20 * 1.3 ** np.arange(5)
    row = jaxdiff.plan(**STATED, sales=sold(y)).iloc[0]
    best = optimize.least_squares(lambda x: logistic(np.arange(1, 6), 1000, x, 20) - y, [12]).x
    assert (row.max_sales, row.revised) == (1000, "growth_periods,first_sales")
    assert row.growth_periods == pytest.approx(best[0], rel=1e-5)


def test_bass_is_revised_as_far_as_each_region_allows():
    y = np.diff(bass_total(np.arange(16), 0.01, 0.5, 8000))
    sales = pd.concat([sold(y, "old"), sold(y[:1], "new")])
    stated = pd.DataFrame({"region": ["old", "new", "unsold"]})
    rows = jaxdiff.plan(stated, p=0.03, q=0.3, m=5000, sales=sales).groupby("region").first()
    assert rows.revised.to_dict() == {"old": "p,q,m", "new": "p", "unsold": "", "total": ""}
    assert rows.loc["old", ["p", "q", "m"]].tolist() == pytest.approx([0.01, 0.5, 8000])
    assert rows.loc["new", ["plan", "q", "m"]].tolist() == pytest.approx([y[0], 0.3, 5000])


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (None, {}, "one set of assumptions"),
        (None, STATED | {"p": 0.1}, "one set of assumptions"),
        (None, {"p": 0.1, "q": 0.3}, "m is not stated"),
        (None, STATED | {"first_sales": 1000}, "below max_sales"),
        (None, STATED | {"growth_periods": "soon"}, "growth_periods is soon"),
        (None, STATED | {"max_sales": [1, 2]}, "table of scenarios"),
        (None, STATED | {"loss": "huber"}, "loss is 'huber'"),
        (None, STATED | {"season_length": 12}, "does not take season_length"),
        ("region,scenario\na,x\nb,x\na,y", STATED, "'b' has 0 rows in the scenario 'y'"),
        ("region\na\nTotal", STATED, "counted twice"),
        ("scenario,launch\nx,1\ny,3", STATED, "two launches"),
        ("region\na\nb", STATED | {"sales": sold([1.0, 2.0], "c")}, "The sales have 'c'"),
    ],
)
def test_faults_are_named(table, options, message):
    with pytest.raises(InputError, match=message):
        jaxdiff.plan(table and pd.read_csv(io.StringIO(table)), **options)
