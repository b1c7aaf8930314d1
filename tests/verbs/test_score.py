import numpy as np
import pandas as pd
import pytest
from scipy import stats
from utilsforecast import losses
from utilsforecast.evaluation import evaluate

import jaxdiff
from jaxdiff import InputError, InputWarning

QUANTILES = {"-lo-90": 0.05, "-lo-50": 0.25, "": 0.5, "-hi-50": 0.75, "-hi-90": 0.95}


@pytest.fixture
def table():
    """Series of unequal lengths, so that the order of averaging matters."""
    rng = np.random.default_rng(0)
    rows = [
        (name, ds, cutoff)
        for name, length in {"x": 5, "y": 9, "z": 20}.items()
        for cutoff in range(1, length)
        for ds in range(cutoff + 1, min(cutoff + 4, length) + 1)
    ]
    frame = pd.DataFrame(rows, columns=["unique_id", "ds", "cutoff"])
    frame["y"] = 10 + 5 * np.sin(frame.ds)
    for model in "ab":
        centre = frame.y * rng.lognormal(0, 0.1, len(frame))
        for suffix, p in QUANTILES.items():
            frame[model + suffix] = centre * np.exp(0.1 * stats.norm.ppf(p))
        frame[f"{model}-mean"] = 1.02 * centre
    return frame


@pytest.fixture(scope="module")
def sales():
    rng = np.random.default_rng(1)
    months = pd.date_range("2020-01-01", periods=16, freq="MS")
    parts = [
        pd.DataFrame({"unique_id": name, "ds": months[late:], "y": rng.gamma(9, 3, 16 - late)})
        for name, late in {"old": 0, "middle": 3, "new": 7}.items()
    ]
    return pd.concat(parts, ignore_index=True)


def per_series(frame, loss):
    return loss.groupby([frame.unique_id, frame.cutoff]).mean().groupby("unique_id").mean()


def pinball(frame, model, scale=lambda x: x):
    errors = {p: scale(frame.y) - scale(frame[model + suffix]) for suffix, p in QUANTILES.items()}
    return sum(e * (p - (e < 0)) for p, e in errors.items()) / len(errors)


def scores(frame, **options):
    return jaxdiff.score(frame, **options).set_index(["model", *options.get("by", ()), "metric"])


def test_losses_are_averaged_over_steps_then_origins_then_series(table):
    found = scores(table, bands=[2])
    late = table[table.ds - table.cutoff > 2]
    expected = {
        "pinball": per_series(table, pinball(table, "a")),
        "log_pinball": per_series(table, pinball(table, "a", np.log)),
        "pinball_steps_3-4": per_series(late, pinball(late, "a")),
        "pinball_q0.5": per_series(table, abs(table.a - table.y) / 2),
        "mae": per_series(table, abs(table.a - table.y)),
        "bias": per_series(table, table["a-mean"] - table.y),
        "coverage_50": per_series(table, table.y.between(table["a-lo-50"], table["a-hi-50"])),
    }
    for metric, means in expected.items():
        assert found.loc["a", metric].tolist() == pytest.approx([means.mean(), means.sem()])
    squares = per_series(table, (table["a-mean"] - table.y) ** 2)
    assert found.value["a", "rmse"] == pytest.approx(np.sqrt(squares.mean()))


def test_differences_are_paired_by_series(table):
    found = scores(table, baseline="b")
    test = stats.ttest_rel(*(per_series(table, pinball(table, model)) for model in "ab"))
    value, se = found.loc["a", "pinball_vs_b"]
    assert value / se == pytest.approx(test.statistic)
    assert ("b", "pinball_vs_a") not in found.index


@pytest.mark.parametrize("totals", [False, True])
def test_utilsforecast_reads_a_backtest_unchanged_and_agrees(sales, totals):
    backtest = jaxdiff.backtest(sales, h=3, models=["naive"], min_train=4, totals=totals)
    metrics = [losses.mae, losses.mqloss, losses.coverage]
    theirs = evaluate(backtest, metrics, level=[50, 90])
    theirs = theirs.pivot(index=["unique_id", "cutoff"], columns="metric", values="naive")
    ours = jaxdiff.score(backtest, by=["unique_id", "cutoff"])
    ours = ours.pivot(index=["unique_id", "cutoff"], columns="metric", values="value")
    assert ours.index.equals(theirs.index)
    np.testing.assert_allclose(ours["mae"], theirs["mae"])
    np.testing.assert_allclose(ours["coverage_90"], theirs["coverage_level90"])
    # Their mqloss leaves the median out.
    np.testing.assert_allclose(ours["pinball"], (4 * theirs["mqloss"] + theirs["mae"] / 2) / 5)


def test_steps_and_ages_follow_the_calendar(sales):
    backtest = jaxdiff.backtest(sales, h=3, models=["naive"], min_train=4)
    counts = scores(backtest, by=["step"]).value["naive", :, "n_scored"]
    assert counts.to_dict() == {1: 26, 2: 23, 3: 20}
    ages = scores(backtest, by=["age"], sales=sales).value["naive", :, "n_series"]
    assert ages.to_dict() == {age: 1 + (age < 13) + (age < 9) for age in range(4, 16)}
    with pytest.warns(InputWarning, match="give sales"):
        assert jaxdiff.score(backtest, by="age").age.min() == 1


def test_a_backtest_by_age_needs_no_sales_for_its_ages(sales, tmp_path):
    numbered = sales.assign(ds=sales.groupby("unique_id").cumcount() + 1)
    options = {"h": 3, "models": ["naive"], "min_train": 4}
    jaxdiff.backtest(numbered, output=tmp_path / "backtest.parquet", **options)
    for source in (jaxdiff.backtest(numbered, **options), tmp_path / "backtest.parquet"):
        assert jaxdiff.score(source, by="age").age.unique().tolist() == list(range(4, 16))


def test_a_model_gains_nothing_by_skipping_hard_rows(table):
    hard = abs(table.a - table.y) > 1
    with pytest.warns(InputWarning, match=f"a {hard.sum()}"):
        found = scores(table.assign(a=table.a.mask(hard), never=np.nan)).value
    assert found["a", "n_null"] == hard.sum()
    assert found["never", "n_null"] == len(table)
    assert ("never", "pinball") not in found.index
    assert found["b", "pinball"] == pytest.approx(scores(table[~hard]).value["b", "pinball"])


def test_log_losses_survive_zeros_and_ignore_the_unit(table):
    table.loc[table.ds == 3, ["y", "b"]] = 0.0
    scaled = table.copy()
    scaled.iloc[:, 3:] *= 1e9
    small, large = (scores(frame).value["a", "log_pinball"] for frame in (table, scaled))
    assert np.isfinite(small) and small == pytest.approx(large)


def test_files_in_and_out(table, tmp_path):
    table.to_csv(tmp_path / "backtest.csv", index=False)
    summary = jaxdiff.score(tmp_path / "backtest.csv", by="band", output=tmp_path / "s.parquet")
    written = pd.read_parquet(tmp_path / "s.parquet")
    assert list(written.columns) == ["model", "band", "metric", "value", "se"]
    assert (summary.series, summary.rows) == (3, len(written))
    np.testing.assert_allclose(written.value, jaxdiff.score(table).value)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda t: t.drop(columns="cutoff"), {}, "no column cutoff"),
        (lambda t: t.iloc[:0], {}, "no rows"),
        (lambda t: t.iloc[:, :4], {}, "no forecasts"),
        (lambda t: pd.concat([t, t]), {}, "two rows"),
        (lambda t: t.assign(note="x"), {}, "'note' holds no numbers"),
        (lambda t: t.assign(cutoff=t.cutoff + 1), {}, "after its cutoff"),
        (lambda t: t, {"by": "colour"}, "by is 'colour'"),
        (lambda t: t, {"baseline": "c"}, "use one of a, b"),
        (lambda t: t, {"bands": [0]}, "bands is 0"),
    ],
)
def test_faults_are_named(table, change, options, message):
    with pytest.raises(InputError, match=message):
        jaxdiff.score(change(table), **options)
