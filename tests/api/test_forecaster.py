import json
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import jaxdiff
from jaxdiff import Forecaster, InputError, InputWarning
from tests.samples import bass_sales, frame, noisy_panel

pytestmark = pytest.mark.usefixtures("brief_training_in_module")

SALES = noisy_panel(12)
MODELS = ["auto", "bass", "tigo-ets", "bass-ols", "bass-ekf", "analogues", "naive"]
FORMATS = Path(__file__).with_name("formats")
SLOW = frame(slow=np.random.default_rng(0).poisson(1.5, 60) + np.eye(60)[0])


@pytest.fixture(scope="module")
def every_model():
    products = pd.DataFrame({"unique_id": ["slow", "next"], "launch": [1, 1], "end": [70, None]})
    sales = pd.concat([SALES, SLOW])
    return Forecaster(MODELS, h=12, products=products).fit(sales), sales, products


def forbid_fitting(monkeypatch):
    for name in ("jaxdiff.forecasters.registry.fit", "jaxdiff.engine.driver.solve"):
        monkeypatch.setattr(name, None)


def test_it_gives_what_the_verbs_give(every_model):
    forecaster, sales, products = every_model
    table, fits = jaxdiff.forecast(sales, model=MODELS, products=products, mean=True, fits=True)
    ours, our_fits = forecaster.predict(12, mean=True, fits=True)
    assert_frame_equal(ours, table)
    assert_frame_equal(our_fits, fits)
    assert ours.attrs["summary"]["statuses"] == table.attrs["summary"]["statuses"]
    peaks = jaxdiff.peak(sales, products=products, prior=forecaster.prior, draws=20)
    assert_frame_equal(forecaster.peak(draws=20), peaks)
    assert peaks["calibrated"].all()


def test_predicting_fits_nothing_again(every_model, monkeypatch):
    forecaster = every_model[0]
    # `auto` fits its curve on first use, as short horizons may not need it.
    forecaster.predict(30)
    forbid_fitting(monkeypatch)
    assert len(forecaster.predict(40, totals=True)) == 14 * 40


def test_a_loaded_one_answers_alike_without_fitting(every_model, tmp_path, monkeypatch):
    forecaster = every_model[0]
    forecaster.save(tmp_path / "f.zip")
    forbid_fitting(monkeypatch)
    loaded = Forecaster.load(tmp_path / "f.zip")
    assert_frame_equal(loaded.predict(30, mean=True), forecaster.predict(30, mean=True))
    assert_frame_equal(loaded.fits(), forecaster.fits())
    assert_frame_equal(loaded.sample(3, paths=4), forecaster.sample(3, paths=4))
    assert loaded.prior == forecaster.prior


def test_paths_have_each_periods_quantiles(every_model):
    forecaster = every_model[0]
    paths, table = forecaster.sample(12, paths=2000), forecaster.predict(12, level=50)
    for model in MODELS:
        sales = paths[model].to_numpy().reshape(len(table), -1)
        low, high = (table[f"{model}-{end}-50"].to_numpy()[:, None] for end in ("lo", "hi"))
        known = ~np.isnan(low[:, 0])
        np.testing.assert_array_equal(np.isnan(sales).any(1), ~known)
        # Whole numbers and zeros tie, so a quantile lies between the strict and the loose share.
        for bound, share in ((low, 0.25), (high, 0.75)):
            assert (sales < bound)[known].mean(1).max() < share + 0.07, model
            assert (sales <= bound)[known].mean(1).min() > share - 0.07, model
    assert (paths.query("unique_id == 'slow' and ds > 70")["auto"] == 0).all()


def test_paths_depend_on_the_seed_and_the_series_alone():
    def paths(sales, h=5, count=600, seed=0):
        table = Forecaster("tigo-ets").fit(sales).sample(h, paths=count, seed=seed)
        return table.query("unique_id == 's0-0003' and path < 550")["y"].to_numpy()

    whole = paths(SALES)
    np.testing.assert_allclose(paths(SALES.query("unique_id == 's0-0003'"), 9, 700)[:2750], whole)
    assert not np.isclose(paths(SALES, seed=1), whole).any()


def test_fitted_values_of_a_curve_are_the_curve_with_its_seasons():
    seasons = np.tile([1.3, 0.9, 0.7, 1.1], 10)
    plain = bass_sales(0.005, 0.15, 1e5, 40)
    exact = Forecaster("bass").fit(plain)
    row = exact.fits().iloc[0]
    np.testing.assert_allclose(exact.fitted_values()["bass"], bass_sales(row.p, row.q, row.m, 40))
    values = Forecaster("bass", season_length=4).fit(plain * seasons).fitted_values()
    np.testing.assert_allclose(values["y"], plain * seasons)
    np.testing.assert_allclose(values["bass"], plain * seasons, rtol=0.05)
    np.testing.assert_allclose(values["bass-residual"], values["y"] - values["bass"])


def test_one_step_values_give_the_fits_own_sse():
    forecaster = Forecaster(["tigo-ets", "naive"]).fit(SALES)
    values, fits = forecaster.fitted_values(), forecaster.fits()
    squares = np.log(values["y"] / values["tigo-ets"]).pow(2).groupby(values["unique_id"]).sum()
    np.testing.assert_allclose(squares, fits.query("requested == 'tigo-ets'")["sse"])
    np.testing.assert_allclose(values["naive"], values.groupby("unique_id")["y"].shift())


@pytest.mark.parametrize("cumulative", [False, True])
def test_updating_equals_fitting_all_rows(cumulative, tmp_path):
    sales = SALES.assign(ds=pd.Timestamp("2024-01-01") + pd.to_timedelta(7 * SALES["ds"], "D"))
    if cumulative:
        sales["y"] = sales.groupby("unique_id")["y"].cumsum()
    old = (SALES["ds"] <= 10) & (SALES["unique_id"] != "s0-0011")
    options = {"cumulative": cumulative, "by_age": True}
    Forecaster("bass", **options).fit(sales[old]).save(tmp_path / "f.zip")
    sales[~old].to_csv(tmp_path / "new.csv", index=False)
    updated = Forecaster.load(tmp_path / "f.zip").update(tmp_path / "new.csv")
    assert_frame_equal(updated.predict(), jaxdiff.forecast(sales, model="bass", **options))


def test_an_update_keeps_the_prior():
    forecaster = Forecaster("bass", prior="self").fit(SALES.query("ds <= 14"))
    prior = forecaster.prior
    table = forecaster.update(SALES.query("ds > 14")).predict()
    assert_frame_equal(table, jaxdiff.forecast(SALES, model="bass", prior=prior))


def test_a_row_given_again_replaces_or_adds():
    sales, again = frame(a=[5, 7], b=[1, 2]), frame(a=[5, 9])
    with pytest.warns(InputWarning, match="change 1 earlier value of 'a'"):
        replaced = Forecaster("naive").fit(sales).update(again)
    assert replaced.predict(1)["naive"].tolist() == [9, 2]
    summed = Forecaster("naive", duplicates="sum").fit(sales).update(again)
    assert summed.predict(1)["naive"].tolist() == [16, 2]


def test_bare_values_continue_one_series():
    dates = pd.date_range("2025-01-01", periods=3, freq="MS")
    forecaster = Forecaster("naive").fit(pd.Series([3, 4, 5], dates)).update([6, 8])
    assert forecaster.predict(1).loc[0, ["ds", "naive"]].tolist() == [pd.Timestamp("2025-06-01"), 8]
    with pytest.raises(InputError, match="only continue one"):
        Forecaster("naive").fit(SALES).update([1, 2])


@pytest.mark.parametrize(
    "split",
    [
        lambda y: (y[:5], y[5:]),
        lambda y: (y[:5], y[5:].reset_index(drop=True)),
        lambda y: (y[:5].to_frame("y"), y[5:].to_frame("y").reset_index(drop=True)),
        lambda y: (frame(a=y[:5]), frame(a=y)[5:].set_index("ds")["y"]),
    ],
)
def test_rows_without_times_or_ids_follow_the_earlier_ones(split, tmp_path):
    first, more = split(pd.Series([3.0, 8, 5, 9, 4, 7, 6, 2]))
    Forecaster("naive").fit(first).save(tmp_path / "f.zip")
    values = Forecaster.load(tmp_path / "f.zip").update(more).fitted_values()
    assert values["y"].tolist() == [3, 8, 5, 9, 4, 7, 6, 2]
    assert values["ds"].tolist() == list(range(1, 9))


@pytest.mark.parametrize("kind", ["int64", "int32", "category"])
def test_ids_keep_their_type(kind, tmp_path):
    sales = pd.DataFrame({"unique_id": [7, 7, 8, 8], "ds": [1, 2, 1, 2], "y": 5.0})
    (tmp_path / "new.csv").write_text("unique_id,ds,y\n007,3,6\n008,3,9\n009,3,2\n")
    forecaster = Forecaster("naive").fit(sales.astype({"unique_id": kind}))
    table = forecaster.update(tmp_path / "new.csv").predict(1)
    assert (table["unique_id"].tolist(), table["naive"].tolist()) == ([7, 8, 9], [6, 9, 2])
    assert table["unique_id"].dtype == kind


def test_an_update_takes_options_for_reading_and_may_be_empty(tmp_path):
    sales = frame(a=[5, 7]).assign(ds=pd.to_datetime(["2025-05-19", "2025-05-26"]))
    (tmp_path / "new.csv").write_text("unique_id,ds,y\na,02/06/2025,9\n")
    forecaster = Forecaster("naive").fit(sales).update(sales[:0])
    assert forecaster.update(tmp_path / "new.csv", dayfirst=True).predict(1)["naive"][0] == 9
    with pytest.raises(InputError, match="cannot change cumulative"):
        forecaster.update(sales, cumulative=True)


def test_no_output_replaces_an_input(tmp_path):
    SALES.to_csv(path := tmp_path / "sales.csv", index=False)
    forecaster = Forecaster("naive").fit(path)
    for write in (lambda: forecaster.predict(output=path), lambda: forecaster.save(path)):
        with pytest.raises(InputError, match="would change the input"):
            write()


def test_today_moves_only_when_told():
    forecaster = Forecaster("naive", as_of=2, by_age=False).fit(frame(a=[5, 7, 9, 11]))
    with pytest.raises(InputError, match="new as_of"):
        forecaster.update(frame(b=[1]))
    assert forecaster.update(None, as_of=3).predict(1)["naive"].tolist() == [9]
    assert forecaster.update([15], as_of=5).fitted_values()["y"].tolist() == [5, 7, 9, 11, 15]


def test_a_refused_update_changes_nothing_and_the_callers_frame_is_not_kept():
    sales = frame(a=[5, 7, 9])
    forecaster = Forecaster("naive").fit(sales)
    sales.loc[2, "y"] = 1000
    with pytest.raises(InputError, match="write them alike"):
        forecaster.update(pd.DataFrame({"unique_id": "a", "ds": pd.to_datetime(["2025"]), "y": 1}))
    assert forecaster.update(None).predict(1)["naive"].tolist() == [9]


def test_it_must_be_fitted_first():
    with pytest.raises(InputError, match="not fitted yet"):
        Forecaster().predict()


def rewritten(source, target, change):
    with zipfile.ZipFile(source) as old, zipfile.ZipFile(target, "w") as new:
        for name in old.namelist():
            new.writestr(name, change(name, old.read(name)))
    return target


def test_the_sample_of_version_1_opens_whole(monkeypatch):
    forbid_fitting(monkeypatch)
    loaded = Forecaster.load(FORMATS / "forecaster-1.zip")
    expected = pd.read_parquet(FORMATS / "forecaster-1.parquet")
    table = loaded.predict(14, level=80, mean=True)
    assert_frame_equal(table[expected.columns], expected, check_dtype=False, rtol=1e-6)


def test_a_fit_that_cannot_be_restored_is_made_again(tmp_path):
    forecaster = Forecaster(["bass", "naive"]).fit(SALES)
    forecaster.save(tmp_path / "f.zip")
    older = rewritten(
        tmp_path / "f.zip",
        tmp_path / "older.zip",
        lambda name, content: content.replace(b'"last_state"', b'"renamed"'),
    )
    with pytest.warns(InputWarning, match="no usable fit of bass, so"):
        assert_frame_equal(Forecaster.load(older).predict(), forecaster.predict())


def test_damaged_foreign_and_later_files_are_refused(tmp_path):
    path = tmp_path / "f.zip"
    Forecaster("naive").fit(SALES).save(path)

    def later(name, content):
        return json.dumps(json.loads(content) | {"version": 2}) if "json" in name else content

    def with_objects(name, content):
        np.save(tmp_path / "objects.npy", np.array([{}]), allow_pickle=True)
        return (tmp_path / "objects.npy").read_bytes() if name.endswith(".npy") else content

    (tmp_path / "cut.zip").write_bytes(path.read_bytes()[:-200])
    for bad, cause in (
        (tmp_path / "none.zip", "Cannot read"),
        (tmp_path / "cut.zip", "damaged"),
        (rewritten(path, tmp_path / "later.zip", later), "upgrade jaxdiff"),
        (rewritten(path, tmp_path / "objects.zip", with_objects), "allow_pickle=False"),
    ):
        with pytest.raises(InputError, match=cause):
            Forecaster.load(bad)
