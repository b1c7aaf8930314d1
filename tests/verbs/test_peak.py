import numpy as np
import pandas as pd
import pytest

import jaxdiff
from tests.samples import ANSWERING, EXACT, FITS, bass_sales, frame, noisy_panel


def peak(sales, **options):
    return jaxdiff.peak(sales, prior="weak", **options).set_index("unique_id")


def test_von_matches_exact_values():
    cases = [case for case in EXACT["fits"] if case["errors"] == "log"]
    found = peak(frame(**{case["name"]: case["y"] for case in cases}), draws=0)
    np.testing.assert_allclose(found.von, [case["von_sigma_n"] for case in cases], rtol=1e-5)
    by_sigma = found.voice / (np.sqrt(2) * found.sigma)
    np.testing.assert_allclose(by_sigma, [case["von_sigma_n_minus_3"] for case in cases], rtol=1e-5)


def test_the_answering_machines_by_the_papers_method():
    found = peak(frame(a=ANSWERING), method="paper", draws=100_000, level=[95]).iloc[0]
    assert (found.t_star, found.von) == (
        pytest.approx(7.0755, abs=1e-4),
        pytest.approx(15.63, abs=5e-3),
    )
    np.testing.assert_allclose([found.t_star_mean, found.t_star_sd], [7.23, 0.93], atol=0.02)
    np.testing.assert_allclose(
        [found["t_star-lo-95"], found["t_star-hi-95"]], [5.75, 9.35], atol=0.04
    )
    assert found.verdict == "slack"
    assert found.draws < 100_000


def test_all_sixteen_published_iphone_values():
    years, quarters = FITS["iphone_yearly_log"]["y"], FITS["iphone_quarterly_log"]["y"]
    series = {f"y{n}": years[:n] for n in range(5, 13)} | {
        f"q{n}": quarters[:n] for n in range(18, 47, 4)
    }
    means = peak(frame(**series), method="paper", draws=100_000).t_star_mean.to_numpy()
    np.testing.assert_allclose(
        means[:8], [4.49, 5.54, 6.09, 6.63, 7.43, 7.93, 8.47, 9.02], atol=0.15
    )
    np.testing.assert_allclose(
        means[8:] / 4, [4.27, 5.10, 5.61, 6.15, 6.93, 7.42, 7.94, 8.47], atol=0.07
    )


def test_series_that_show_no_peak_are_told_why():
    reasons = {
        "no peak in sight": [
            [840, 1470, 2110, 4000, 7590],
            [2200, 3000, 4220, 6450, 8800],
            [10, 20, 40, 80, 160, 320],
            [5] * 8,
        ],
        "Peaked at launch": [[100, 60, 36, 22, 13, 8]],
        "Too short": [[1, 5, 9, 4]],
        "No sales": [[0] * 6],
        "Not significant": [[5, 30, 12, 60, 35]],
    }
    cases = [(reason, y) for reason, series in reasons.items() for y in series]
    found = peak(frame(**{f"s{i}": y for i, (_, y) in enumerate(cases)}), draws=50)
    assert (found.verdict == "wait").all()
    for (reason, _), told in zip(cases, found.reason, strict=True):
        assert reason in told


@pytest.mark.parametrize("periods", [8, 12, 20])
def test_the_refit_interval_holds_the_true_peak(periods):
    rng = np.random.default_rng(periods)
    log_ratio, truth = rng.uniform(2.5, 5, 2000), periods * rng.uniform(0.4, 0.9, 2000)
    p = log_ratio / truth / (1 + np.exp(log_ratio))
    curves = bass_sales(p[:, None], (p * np.exp(log_ratio))[:, None], 1e4, periods)
    sales = curves * np.exp(0.15 * rng.normal(size=curves.shape))
    found = peak(frame(**{f"s{i}": y for i, y in enumerate(sales)}), draws=400)
    assert (
        0.87 <= np.mean((found["t_star-lo-90"] <= truth) & (truth <= found["t_star-hi-90"])) <= 0.93
    )


@pytest.mark.parametrize("method", ["refit", "residual", "normal", "paper"])
def test_draws_depend_on_the_seed_and_the_id_alone(method, tmp_path):
    sales = noisy_panel(40)
    last = sales.unique_id.iloc[-1]

    def draws(table, seed):
        found = peak(table, method=method, draws=300, seed=seed, keep_draws=tmp_path / "d.parquet")
        kept = pd.read_parquet(tmp_path / "d.parquet")
        return found.loc[last], kept[kept.unique_id == last].reset_index(drop=True)

    (row, among), (_, alone) = draws(sales, 3), draws(sales[sales.unique_id == last], 3)
    pd.testing.assert_frame_equal(among, alone)
    assert not among.t_star.equals(draws(sales, 4)[1].t_star)
    assert (row.draws, row.t_star_mean) == (len(among), pytest.approx(among.t_star.mean()))
    assert row["von-hi-90"] == np.quantile(among.von, 0.95, method="inverted_cdf")
    if method != "paper":
        assert row.t_star_sd == pytest.approx(row.t_star_se, rel=0.2)


def test_a_refit_with_no_optimum_counts_as_the_latest(tmp_path):
    found = peak(frame(a=ANSWERING), keep_draws=tmp_path / "d.parquet", level=[50, 99]).iloc[0]
    assert (
        0.02
        < found.share_no_peak
        == np.isinf(pd.read_parquet(tmp_path / "d.parquet").t_star).mean()
    )
    assert np.isfinite([found["t_star-hi-50"], found.t_star_sd]).all()
    assert found["t_star-hi-99"] == found["peak_period-hi-99"] == np.inf


def test_thresholds_deviation_and_the_caveat_follow_the_calendar():
    sales = frame(a=ANSWERING)
    yearly = peak(sales.assign(ds=sales.ds + 2003), draws=50).iloc[0]
    expected = np.exp(6.5017 - 0.5832 * np.log(15.62738) - 1.1177 * np.log(7) - 0.5759)
    assert yearly.expected_deviation == pytest.approx(expected, rel=1e-5)
    assert yearly.peak_ds == 2003 + yearly.peak_period
    assert "carry over" not in yearly.reason
    assert not yearly.calibrated
    monthly = peak(
        sales.assign(ds=pd.date_range("2020-01-01", periods=7, freq="MS")), draws=0
    ).iloc[0]
    assert "do not carry over" in monthly.reason
    assert "VON too low" in peak(sales, draws=0, thresholds=2020).reason.iloc[0]
    assert (
        peak(sales, draws=0, thresholds={"ok": 5, "good": 15, "best": 16}).verdict.iloc[0] == "good"
    )


def test_a_peak_long_ago_is_told():
    found = peak(frame(a=bass_sales(0.02, 0.6, 1e4, 16) * np.tile([1.02, 0.98], 8)), draws=50).iloc[
        0
    ]
    assert "long ago" in found.reason
    assert (found.prob_peaked, found.peak_period) == (1, 6)


def test_a_prefix_row_is_the_row_of_the_shorter_series():
    y = FITS["iphone_yearly_log"]["y"]
    prefixes = peak(frame(a=y), prefixes=True, draws=100)
    assert list(prefixes.cutoff) == list(range(1, 13))
    found = prefixes[prefixes.cutoff == 8].drop(columns="cutoff")
    pd.testing.assert_frame_equal(found, peak(frame(a=y[:8]), draws=100), check_dtype=False)


def test_take_off_keeps_dates_on_the_users_calendar():
    sales = frame(a=ANSWERING)
    found = peak(sales.assign(ds=sales.ds + 1981), takeoff=1, draws=0).iloc[0]
    assert found.t_star == pytest.approx(FITS["answering_2to7_log"]["peak_time"], rel=1e-5)
    assert (found.n_slow, found.peak_period, found.peak_ds) == (1, 10, 1992)


def test_von_is_given_for_another_curve_and_refused_without_one():
    sales = noisy_panel(1, shortest=30)
    found = peak(sales, model="gompertz", draws=100).iloc[0]
    assert found.voice == pytest.approx(found.rho - 1 - np.log(found.rho))
    assert found["t_star-lo-90"] < found.t_star < found["t_star-hi-90"]
    with pytest.raises(jaxdiff.InputError, match="not 'logistic'"):
        peak(sales, model="logistic")


def test_a_neighbours_fixed_market_changes_no_draw():
    products = pd.DataFrame({"unique_id": ["b"], "m": [1e5]})
    beside = peak(frame(a=ANSWERING, b=ANSWERING), products=products).loc["a"]
    alone = peak(frame(a=ANSWERING)).loc["a"]
    assert beside.share_no_peak == alone.share_no_peak > 0
    assert beside.t_star_mean == pytest.approx(alone.t_star_mean, rel=1e-4)


def test_one_products_fixed_parameter_leaves_the_draws_of_another_alone():
    """The other only falls, so its draws start at q = 0."""
    noise = np.random.default_rng(0).lognormal(0, 0.3, 12)
    sales = frame(
        falls=100 * 0.9 ** np.arange(12) * noise[::-1] ** np.linspace(1, 0.5, 12), b=noise
    )
    sales.loc[sales.unique_id == "falls", "y"] *= np.exp(0.01 * (np.arange(12) - 5.5) ** 2)
    options = {"draws": 200, "prior": "weak"}
    alone = jaxdiff.peak(sales, **options).iloc[0]
    beside = jaxdiff.peak(
        sales, products=pd.DataFrame({"unique_id": ["b"], "m": [50.0]}), **options
    )
    assert alone.q == 0
    assert beside.t_star_mean[0] == pytest.approx(alone.t_star_mean, rel=1e-3)
    assert alone.t_star_mean > 0.05
