import numpy as np
import pandas as pd
import pytest

import jaxdiff
from bench.scipy_fits import search
from tests.samples import ANSWERING, EXACT, FITS, bass_sales, frame, noisy_panel

CASES = [
    ("bass", "log"),
    ("bass", "additive"),
    ("tigo", "log"),
    ("gsg", "log"),
    ("gompertz", "log"),
    ("weibull", "log"),
    ("logistic", "additive"),
    ("trapezoid", "additive"),
]


def one(y, **options):
    return jaxdiff.fit(frame(a=y), **options).iloc[0]


@pytest.mark.parametrize("case", EXACT["fits"], ids=lambda case: case["name"])
def test_bass_fits_match_exact_values(case):
    found = one(case["y"], errors=case["errors"])
    names = ["p", "q", "m", "p_se", "q_se", "m_se", "sse", "t_star", "t_star_se"]
    expected = [case["p"], case["q"], case["m"], *case["se_pqm"], case["sse"], case["peak_time"]]
    np.testing.assert_allclose(
        found[names].to_numpy(float), [*expected, case["peak_se_delta_method"]], rtol=1e-5
    )


def test_the_regression_matches_exact_values():
    (case,), y = EXACT["regression"], np.array(FITS["iphone_quarterly_log"]["y"])
    found = one(y, model="bass-ols")
    expected = [case["p"], case["q"], case["m"], case["peak_time"], 46 * case["mse"]]
    np.testing.assert_allclose(
        found[["p", "q", "m", "t_star", "sse"]].to_numpy(float), expected, rtol=1e-8
    )
    total, steps = y.sum(), []
    for _ in range(3):
        steps.append(np.polyval(case["beta"][::-1], total))
        total += steps[-1]
    np.testing.assert_allclose(
        jaxdiff.forecast(frame(a=y), model="bass-ols", h=3)["bass-ols"], steps, rtol=1e-7
    )


def test_the_logistic_reaches_nists_certified_rat42_fit():
    x = [9, 14, 21, 28, 42, 57, 63, 70, 79]
    y = [8.93, 10.8, 18.59, 22.33, 39.35, 56.11, 61.73, 64.62, 67.08]
    found = jaxdiff.fit(
        pd.DataFrame({"unique_id": "rat42", "ds": x, "y": y}),
        model="logistic",
        gaps="missing",
        products=pd.DataFrame({"unique_id": ["rat42"], "launch": [1]}),
    ).iloc[0]
    assert (found.status, found.n, found.n_missing) == ("ok", 9, 70)
    assert found.max_sales == pytest.approx(72.462237576, rel=1e-7)
    assert found.growth_rate == pytest.approx(0.067359200066, rel=1e-7)
    assert found.sse == pytest.approx(8.0565229338, rel=1e-10)
    assert found.max_sales_se == pytest.approx(1.7340283401, rel=1e-5)


def share_as_good_as_scipy(sales, model, errors):
    found = jaxdiff.fit(sales, model=model, errors=errors).set_index("unique_id").sse
    best = {
        key: search(model, errors, rows.y.to_numpy(float))
        for key, rows in sales.groupby("unique_id")
    }
    return np.mean([found[key] <= sse * 1.001 for key, (sse, finite) in best.items() if finite])


@pytest.mark.parametrize(("model", "errors"), CASES)
def test_each_curve_is_as_good_as_ten_scipy_starts(model, errors):
    assert share_as_good_as_scipy(noisy_panel(6, noise=0.3), model, errors) == 1


@pytest.mark.parametrize(
    ("model", "errors"),
    [pytest.param(*x, marks=[pytest.mark.optimised] * (x[0] == "trapezoid")) for x in CASES],
)
def test_so_it_is_on_real_series(real_panel, model, errors):
    panels = [real_panel(name) for name in ("dell", "social", "names", "durables")]
    sales = pd.concat(p[p.unique_id.isin(p.unique_id.unique()[:6])] for p in panels)
    assert share_as_good_as_scipy(sales, model, errors) >= (0.95 if model == "trapezoid" else 0.99)


@pytest.mark.optimised
def test_smoothing_is_as_good_as_ten_scipy_starts_on_real_series(real_panel):
    names = real_panel("names")
    sales = names[names.unique_id.isin(names.unique_id.unique()[::12])]
    assert share_as_good_as_scipy(sales, "tigo-ets", "log") >= 0.9


def test_bass_needs_one_start_even_for_two_humps_and_none_for_a_limit():
    rng, t = np.random.default_rng(0), np.arange(40)
    humps = np.exp(-(((t - rng.uniform(0, 40, (12, 2, 1))) / 4) ** 2)).sum(1) + 0.01
    sales = frame(**{f"s{i}": y * rng.lognormal(0, 0.2, 40) for i, y in enumerate(humps)})
    assert share_as_good_as_scipy(sales, "bass", "log") == 1
    logs = 0.1 * t + 0.002 * (t - 20) ** 2
    ends = jaxdiff.fit(frame(grows=np.exp(logs), falls=np.exp(logs[::-1])))
    line = np.polyfit(t, logs, 1, full=True)[1][0]
    np.testing.assert_allclose(ends.sse, line, rtol=1e-6)
    assert ends.iterations.max() <= 3


@pytest.mark.parametrize(("model", "errors"), [*CASES[:3], ("tigo-ets", "log")])
def test_the_same_alone_batched_shuffled_and_in_other_units(model, errors):
    sales = noisy_panel(150)

    def fitted(table):
        found = jaxdiff.fit(table, model=model, errors=errors).set_index("unique_id").sort_index()
        return found.select_dtypes("number")

    whole, last = fitted(sales), sales.unique_id.iloc[-1]
    pd.testing.assert_frame_equal(fitted(sales.sample(frac=1, random_state=0)), whole, rtol=1e-12)
    pd.testing.assert_frame_equal(
        fitted(sales[sales.unique_id == last]), whole.loc[[last]], rtol=1e-12
    )
    scaled = fitted(sales.assign(y=sales.y * 1e9))
    np.testing.assert_allclose(scaled.t_star, whole.t_star, rtol=1e-5)
    np.testing.assert_allclose(scaled.market_total, whole.market_total * 1e9, rtol=1e-5)


@pytest.mark.parametrize(("model", "errors"), CASES[:3])
def test_awkward_series_keep_their_rows_with_true_statuses(model, errors):
    sales = frame(
        good=FITS["iphone_quarterly_log"]["y"],
        short=[3, 5],
        zero=[0] * 8,
        flat=[5] * 8,
        doubling=[10, 20, 40, 80, 160, 320],
        growing=[840, 1470, 2110, 4000, 7590] if errors == "log" else 3 ** np.arange(7) + 5,
    )
    found = jaxdiff.fit(sales, model=model, errors=errors).set_index("unique_id")
    assert list(found.status) == ["ok", "too_short", "no_sales", *["not_identified"] * 3]
    assert found[["m", "t_star"]].iloc[1:].isna().all(axis=None)
    assert found.m["good"] == one(FITS["iphone_quarterly_log"]["y"], model=model, errors=errors).m


def test_a_series_that_only_falls_peaked_at_launch():
    y = 100 * np.exp(-0.5 * np.arange(6) + 0.01 * np.arange(6) ** 2)
    found = one(y)
    assert (found.status, found["flags"], found.q, found.t_star) == ("ok", "peak_at_launch", 0, 0)
    assert found.p == pytest.approx(-np.polyfit(np.arange(6), np.log(y), 1)[0], rel=1e-6)


def test_zeros_returns_and_gaps_follow_the_stated_rules():
    y = np.array([4, 9, 0, 30, -2, 2, 45, np.nan, 28, 0, 9])
    by_hand = np.array([4, 9, 2, 30, np.nan, 2, 45, np.nan, 28, 1, 9])
    found = one(y)
    assert (found.n, found.n_zero, found.n_negative, found.n_missing) == (9, 2, 1, 1)
    assert found.sse == pytest.approx(one(by_hand).sse)
    assert one(y, zeros="missing").sse == pytest.approx(one(np.where(y > 0, y, np.nan)).sse)


@pytest.mark.parametrize("lam", [-0.08, 0, 0.08])
def test_tigo_recovers_either_skew_and_none(lam):
    u = np.arange(1, 41) - 17.0
    bend = (np.expm1(-lam * u) + lam * u) / lam**2 if lam else u * u / 2
    found = one(50 * np.exp(-0.02 * bend), model="tigo")
    assert found.status == "ok"
    np.testing.assert_allclose(
        [found.lam, found.kappa, found.t_star, found.peak_sales], [lam, 0.02, 17, 50], atol=1e-7
    )


def test_smoothing_is_never_worse_than_its_curve_and_finds_alpha():
    rng, series = np.random.default_rng(0), {}
    for i in range(40):
        errors, t = 0.2 * rng.normal(size=120), np.arange(120)
        series[f"s{i}"] = np.exp(
            5 - (t - 60) ** 2 / 900 + errors + 0.5 * (np.cumsum(errors) - errors)
        )
    smoothed, plain = (jaxdiff.fit(frame(**series), model=m) for m in ("tigo-ets", "tigo"))
    assert (smoothed.sse <= plain.sse * 1.0001).all()
    assert smoothed.alpha.median() == pytest.approx(0.5, abs=0.1)
    assert smoothed.sigma.median() == pytest.approx(0.2, abs=0.015)


def test_parameters_can_be_fixed_for_all_or_per_series():
    from scipy.optimize import curve_fit

    sales = frame(known=ANSWERING, free=ANSWERING)
    products = pd.DataFrame({"unique_id": ["known"], "m": [150_000]})
    known, free = (row for _, row in jaxdiff.fit(sales, products=products).iterrows())
    best, covariance = curve_fit(
        lambda _, p, q: np.log(bass_sales(p, q, 150_000, 7)),
        None,
        np.log(ANSWERING),
        [0.005, 0.4],
        xtol=1e-14,
    )
    np.testing.assert_allclose([known.p, known.q, known.m], [*best, 150_000], rtol=1e-5)
    np.testing.assert_allclose([known.p_se, known.q_se], np.sqrt(np.diag(covariance)), rtol=1e-3)
    assert np.isnan(known.m_se)
    assert free.m == pytest.approx(FITS["answering_7_log"]["m"], rel=1e-5)

    borrowed = one(ANSWERING[:2], fixed={"p": 0.01, "q": 0.5})
    expected = np.exp(np.mean(np.log(ANSWERING[:2] / bass_sales(0.01, 0.5, 1, 2))))
    assert (borrowed.status, borrowed.m) == ("ok", pytest.approx(expected))


@pytest.mark.parametrize(
    "options", [{}, {"errors": "additive"}, {"model": "tigo", "prior": "weak"}]
)
def test_jaxopt_gives_the_same_opinion(options):
    sales = noisy_panel(8 if options else 600)
    ours, theirs = jaxdiff.fit(sales, **options), jaxdiff.fit(sales, solver="jaxopt", **options)
    assert (theirs.status == "ok").all()
    np.testing.assert_allclose(theirs[["sse", "t_star"]], ours[["sse", "t_star"]], rtol=1e-3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "arima"}, "no model 'arima'.*bass"),
        ({"model": "trapezoid", "errors": "log"}, "additive errors only"),
        ({"fixed": {"z": 1}}, "'z'.*p, q, m"),
        ({"fixed": {"m": -5}}, "m is fixed at -5"),
        ({"modle": "bass"}, "is it 'model'"),
        ({"prior": "nowhere.json"}, "Cannot read the prior"),
        ({"prior": "self"}, "too few series"),
    ],
)
def test_a_bad_call_names_its_cause(options, message):
    with pytest.raises(jaxdiff.InputError, match=message):
        one(ANSWERING, **options)


def test_a_fixed_market_that_is_already_sold_is_flagged():
    flags = [one(ANSWERING, fixed={"m": m})["flags"] for m in (30_000, 90_000)]
    assert flags == ["market_exceeded", ""]


def test_a_fixed_smoothing_rate_holds_and_none_gives_the_curve():
    sales = noisy_panel(2, shortest=40)
    products = pd.DataFrame({"unique_id": sales.unique_id.unique(), "alpha": [0.02, 0]})
    found = jaxdiff.fit(sales, model="tigo-ets", products=products)
    np.testing.assert_allclose(found.alpha, [0.02, 0], atol=2e-6)
    assert (found.beta <= found.alpha).all()
    assert found.sse[1] == pytest.approx(jaxdiff.fit(sales, model="tigo").sse[1], rel=1e-4)


def test_tigo_takes_a_known_market():
    free = one(FITS["iphone_quarterly_log"]["y"], model="tigo")
    held = one(FITS["iphone_quarterly_log"]["y"], model="tigo", fixed={"m": 0.9 * free.m})
    assert (held.status, held.m) == ("ok", pytest.approx(0.9 * free.m))
    assert free.sse < held.sse < 1.01 * free.sse


def test_the_filter_says_when_no_peak_is_in_sight():
    assert one([10, 20, 40, 80, 160, 320], model="bass-ekf").status == "not_identified"
