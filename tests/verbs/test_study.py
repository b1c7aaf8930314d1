import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import jaxdiff
from jaxdiff import InputError, InputWarning
from jaxdiff.verbs.peak.verdict import read_thresholds
from jaxdiff.verbs.study.regression import regress

SAMPLE = Path(__file__).with_name("study_v1.json")
COUNT = 40


def product(name, y, launch=1990):
    return pd.DataFrame({"unique_id": name, "ds": launch + np.arange(len(y)), "y": y})


@pytest.fixture(scope="module")
def sales():
    """Bass with more or less noise, so that VON does tell good fits from bad."""
    rng, parts = np.random.default_rng(0), []
    for i in range(COUNT):
        ratio, peak = rng.uniform(3, 5), rng.uniform(8, 14)
        decay = np.exp(-ratio / peak * np.arange(25))
        y = 1000 * np.diff((1 - decay) / (1 + np.exp(ratio) * decay))
        parts.append(product(f"p{i}", y * rng.lognormal(0, 0.01 * 1.08**i, 24), 1985 + i % 25))
    others = {"young": 1.5 ** np.arange(9), "fad": 0.7 ** np.arange(9), "dud": np.zeros(9)}
    return pd.concat(parts + [product(name, y) for name, y in others.items()], ignore_index=True)


@pytest.fixture(scope="module")
def products():
    i = np.arange(COUNT)
    facts = {"group": np.array(["tv", "phone", "oven"])[i % 3], "price": 1.0 + i % 7}
    return pd.DataFrame({"unique_id": [f"p{k}" for k in i]} | facts)


@pytest.fixture(scope="module")
def study(sales, products):
    return jaxdiff.study(sales, products=products, attributes=["group", "price"], by_age=True)


@pytest.fixture(scope="module")
def used(study, sales, products):
    fits = study.fits.query("use == 'ok'").merge(products)
    launch = fits.unique_id.map(sales.groupby("unique_id").ds.min())
    return fits.assign(since_2000=(launch >= 2000).astype(int))


def test_every_prefix_up_to_the_peak_is_fitted_as_peak_would(study, sales):
    one = sales.query("unique_id == 'p3'")
    true_peak, fits = one.y.argmax() + 1, study.fits.query("unique_id == 'p3'")
    assert fits.n.tolist() == list(range(5, true_peak + 1))
    alone, row = jaxdiff.peak(one[:8], draws=0, prior="weak").iloc[0], fits.set_index("n").loc[8]
    assert (row.t_star, row.von) == pytest.approx((alone.t_star, alone.von))
    assert row.deviation == pytest.approx(100 * abs(alone.t_star / true_peak - 1))


def test_products_without_a_usable_peak_are_left_out_and_counted(study):
    left_out = {"peak_not_shown": 1, "peaked_early": 1, "no_sales": 1}
    assert study.counts["products"] == {"ok": COUNT} | left_out
    assert study.attrs["summary"]["statuses"]["peak_not_shown"]["ids"] == ["young"]
    assert study.fits.unique_id.str.startswith("p").all()


@pytest.mark.parametrize(
    ("sample", "rows", "predictor", "formula"),
    [
        ("all", "n > 0", "log_von", "np.log(von) + C(group)"),
        ("all", "n > 0", "log_q_over_p", "np.log(q / p) + C(group)"),
        ("least_noise", "noise <= noise.quantile(0.25)", "log_voice", "np.log(voice) + C(group)"),
        ("group=tv", "group == 'tv'", "log_von", "np.log(von)"),
        ("price>4", "price > 4", "log_von", "np.log(von) + C(group)"),
    ],
)
def test_regressions_agree_with_statsmodels(study, used, sample, rows, predictor, formula):
    fits = used.query(rows)
    model = smf.ols(f"np.log(deviation) ~ {formula} + np.log(n) + price + since_2000", fits)
    plain = model.fit()
    clusters = {"groups": pd.factorize(fits.unique_id)[0]}
    clustered = model.fit(cov_type="cluster", cov_kwds=clusters, use_t=True)
    theirs = [plain.params, plain.bse, plain.pvalues, clustered.bse, clustered.pvalues]
    ours = study[(study["sample"] == sample) & (study.predictor == predictor)]
    np.testing.assert_allclose(
        ours.sort_values("estimate").loc[:, "estimate":"p_clustered"],
        pd.concat(theirs, axis=1).sort_values(0),
        rtol=1e-7,
    )
    assert ours.r_squared.iloc[0] == pytest.approx(plain.rsquared)


def test_at_a_threshold_the_median_fit_is_expected_to_miss_by_the_accepted_deviation(study, used):
    formula = "np.log(deviation) ~ np.log(von) + np.log(n) + C(group) + price + since_2000"
    line = smf.ols(formula, used).fit()
    misses = {
        name: np.exp(line.predict(used.assign(von=von))).median()
        for name, von in study.thresholds.items()
    }
    assert misses == pytest.approx({"tight": 8, "medium": 10, "slack": 12}, rel=1e-4)


def test_one_product_has_no_clustered_errors():
    x = np.arange(9.0)
    table = regress(x**2, {"intercept": x**0, "x": x, "twice": 2 * x}, np.zeros(9))
    assert table.term.tolist() == ["intercept", "x"]
    assert table.estimate.tolist() == pytest.approx(np.polyfit(x, x**2, 1)[::-1])
    assert table.se_clustered.isna().all()


def test_peak_takes_a_study_or_its_file(study, sales, tmp_path):
    study.save(tmp_path / "study.json")
    young = sales.groupby("unique_id").head(8)
    verdicts = [
        jaxdiff.peak(young, draws=0, prior="weak", by_age=True, thresholds=given).verdict
        for given in (study.thresholds, study, tmp_path / "study.json", "2023")
    ]
    assert [verdict.equals(verdicts[0]) for verdict in verdicts] == [True, True, True, False]


def test_the_saved_format_is_kept(study, tmp_path):
    study.save(tmp_path / "study.json")
    new, old = (json.loads(path.read_text()) for path in (tmp_path / "study.json", SAMPLE))
    assert (list(new), list(new["regressions"][0])) == (list(old), list(old["regressions"][0]))
    assert read_thresholds(SAMPLE) == {"tight": 30.0, "medium": 20.0, "slack": 15.0}
    (tmp_path / "later.json").write_text(json.dumps(old | {"version": 2}))
    with pytest.raises(InputError, match="format version"):
        read_thresholds(tmp_path / "later.json")


def test_outputs_and_the_dropping_of_fits(sales, tmp_path):
    paths = {"output": tmp_path / "o.csv", "fits": tmp_path / "f.parquet", "save": tmp_path / "s"}
    limits = {"significant_only": True, "max_deviation": 30, "deviations": [5]}
    summary = jaxdiff.study(sales, by_age=True, **paths, **limits)
    used = pd.read_parquet(paths["fits"]).query("use == 'ok'")
    assert used.significant.all() and used.deviation.max() <= 30
    assert pd.read_csv(paths["output"]).n_fits[0] == len(used)
    assert list(read_thresholds(paths["save"])) == ["within-5"]
    assert summary.series == COUNT + 3


def test_no_thresholds_where_von_misleads(sales):
    # The cleanest products get a second, higher peak that no early fit could see.
    late = sales.unique_id.isin([f"p{i}" for i in range(COUNT // 2)])
    late &= sales.groupby("unique_id").cumcount() == 20
    with pytest.warns(InputWarning, match="no thresholds"):
        study = jaxdiff.study(sales.assign(y=sales.y.mask(late, 200)), by_age=True)
    with pytest.raises(InputError, match="VON did not help"):
        read_thresholds(study)


def test_the_papers_indicator_needs_no_products(sales):
    study = jaxdiff.study(sales, by_age=True, attributes="since_2000")
    assert "since_2000" in set(study["term"]) and not study.attrs["summary"]["warnings"]


def test_faults_are_named(sales, products):
    with pytest.raises(InputError, match=r"has 0 .*1 peak_not_shown"):
        jaxdiff.study(sales.query("unique_id == 'young'"))
    with pytest.raises(InputError, match="attributes names 'colour'"):
        jaxdiff.study(sales, by_age=True, attributes="colour")
    with pytest.raises(InputError, match="gives 'p0' no price"):
        jaxdiff.study(sales, by_age=True, products=products[1:], attributes="price")
    with pytest.raises(InputError, match="deviations is -1"):
        jaxdiff.study(sales, deviations=[-1])
