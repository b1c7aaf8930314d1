"""Drivers, attributes and relatives reach a model alike however it is run, and never too early."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import jaxdiff
from jaxdiff import InputError, InputWarning
from jaxdiff.cli import run
from jaxdiff.forecasters.network.relatives import Relatives
from jaxdiff.models.network.network import NEVER
from jaxdiff.verbs import job
from tests.batch.plans import DRIVERS, WEEKS, Planned, portfolio
from tests.batch.toy import assert_same_rows, interrupt, toy_run

pytestmark = pytest.mark.usefixtures("reader")
SALES, PRODUCTS, FUTURE = portfolio()
KNOWN = {"drivers": DRIVERS, "attributes": "size", "holidays": "US"}
GIVEN = {"products": PRODUCTS, "future": FUTURE}
ASKED = {"model": "reader", "h": 3, "level": None}


@dataclass(frozen=True)
class Read(jaxdiff.Fitted):
    plans: np.ndarray

    def distribution(self, h):
        return jaxdiff.NormalDistribution(self.plans[:, :h], 0 * self.plans[:, :h], "additive")


class Reader(jaxdiff.Method):
    """Forecasts the sum of the drivers, and learns what it was shown."""

    name = "reader"
    uses_drivers = learns_by_default = True
    needs_launch = False

    def learn(self, history, context):
        panel = history.panel
        return {
            "ids": sorted(panel.ids),
            "sales": np.nansum(panel.values),
            "drivers": np.nansum(panel.drivers.values),
        }

    def fit(self, series, context):
        ahead = (series.launch + series.length)[:, None] + np.arange(3)
        plans = np.nansum(series.panel.drivers.at(series.index[:, None], ahead), 2)
        return Read(plans + series.attribute("size")[:, None], status=np.zeros(len(series), int))


@pytest.fixture
def reader(restored_registry):
    jaxdiff.register(Reader())


def forecast(sales=SALES, **options):
    return jaxdiff.forecast(sales, **GIVEN | ASKED | options)


@pytest.mark.filterwarnings("ignore::jaxdiff.InputWarning")
@pytest.mark.parametrize("form", ["held", "streamed"])
@pytest.mark.parametrize(
    "more",
    [
        {},
        {"aggregate": "month"},
        {"as_of": WEEKS[17]},
        {"future": FUTURE.groupby("ds", as_index=False).first().drop(columns="unique_id")},
    ],
)
def test_partitions_give_what_memory_gives(form, more, tmp_path, monkeypatch):
    monkeypatch.setattr("jaxdiff.data.drivers.future._PART_ROWS", 50)
    source, data = SALES, GIVEN | {"future": FUTURE.iloc[5:], "drivers": DRIVERS} | more
    whole = toy_run(SALES, job=Planned(), data=data)
    if form == "streamed":
        SALES.to_parquet(source := tmp_path / "sales.parquet", row_group_size=50)
        data["future"].to_parquet(tmp_path / "future.parquet", row_group_size=20)
        data["future"] = tmp_path / "future.parquet"
        monkeypatch.setattr("jaxdiff.batch.runner.read_sales", None)
    summary = toy_run(source, tmp_path / "out.parquet", Planned(), data, partition_rows=100)
    assert summary.partitions > 4
    assert_same_rows(pd.read_parquet(tmp_path / "out.parquet"), whole)
    assert summary.warnings == whole.attrs["summary"]["warnings"]
    assert any("future values" in text for text in summary.warnings) == ("future" not in more)
    assert whole.predecessor.ge(0).any()


@pytest.mark.filterwarnings("ignore::jaxdiff.InputWarning")
@pytest.mark.parametrize("changed", [False, True])
def test_a_run_resumes_only_with_the_same_future(changed, tmp_path):
    path, out = tmp_path / "future.parquet", tmp_path / "out.parquet"
    FUTURE.to_parquet(path)
    options = {"job": Planned(), "data": {"products": PRODUCTS, "drivers": DRIVERS, "future": path}}
    interrupt(SALES, out, **options)
    FUTURE.assign(price=FUTURE.price + changed).to_parquet(path)
    summary = toy_run(SALES, out, **options)
    assert (summary.resumed == 0) == changed
    assert any("were not used" in note for note in summary.notes) == changed
    assert_same_rows(pd.read_parquet(out), toy_run(SALES, **options))


def test_an_output_may_not_replace_the_future(tmp_path):
    FUTURE.to_csv(path := tmp_path / "future.csv", index=False)
    with pytest.raises(InputError, match=r"future\.csv"):
        forecast(**KNOWN, future=path, output=path)


@pytest.mark.filterwarnings("ignore:The sales show no change")
def test_a_large_run_learns_what_learn_does(tmp_path, monkeypatch):
    """The plan has no part in it."""
    monkeypatch.setattr(job, "SAMPLE_SIZE", 15)
    prior = jaxdiff.learn(SALES, models="reader", h=3, products=PRODUCTS, **KNOWN)
    ids = set(prior.parts["reader"]["ids"])
    assert 10 < len(ids) < 30
    for more in ({}, {"output": tmp_path / "out.csv", "partition_rows": 100}):
        future = FUTURE.replace("flyer", "radio")
        forecast(**KNOWN, **more, future=future, save_prior=tmp_path / "prior.json")
        assert jaxdiff.Prior.load(tmp_path / "prior.json").to_json() == prior.to_json()


def test_a_prior_brings_its_drivers_and_refuses_others(tmp_path):
    prior = jaxdiff.learn(SALES, models="reader", products=PRODUCTS, **KNOWN)
    prior.save(path := tmp_path / "prior.json")
    table = forecast(prior=path)
    planned = FUTURE.merge(PRODUCTS).eval("total = price + promo + (kind != '') + size")
    rows = table.merge(planned).query("ds >= launch")
    assert len(rows) > 100
    np.testing.assert_allclose(rows.reader, rows.total)
    assert_frame_equal(forecast(prior=path, drivers=DRIVERS[::-1]), table)
    for name, other in (("drivers", "price"), ("attributes", []), ("holidays", "DE")):
        with pytest.raises(InputError, match=f"learnt with {name} .*leave {name} out"):
            forecast(prior=path, **{name: other})
    with pytest.raises(InputError, match=r"no column 'promo'.*in any prior"):
        forecast(SALES.drop(columns="promo"), prior=path)
    with pytest.warns(InputWarning, match="no 'kind=radio'"):
        forecast(prior=path, future=FUTURE.replace("flyer", "radio"))

    plain = jaxdiff.learn(SALES, models="reader")
    with pytest.raises(InputError, match="learnt with no drivers"):
        forecast(prior=plain, drivers=DRIVERS)


def test_a_model_with_no_use_for_them_says_so():
    with pytest.warns(InputWarning, match="naive makes no use of drivers or holidays"):
        jaxdiff.forecast(SALES, model="naive", drivers="price", holidays="US")


def test_the_command_line(tmp_path):
    tables = {"sales": SALES, "products": PRODUCTS, "future": FUTURE}
    for name, frame in tables.items():
        frame.to_csv(tmp_path / f"{name}.csv", index=False)
    files = [f"--{name}={tmp_path / name}.csv" for name in ("products", "future", "output")]
    words = "--model reader --h 3 --drivers price,promo,kind --attributes size --holidays US"
    assert run(["forecast", str(tmp_path / "sales.csv"), *files, *words.split()]) == 0
    table = pd.read_csv(tmp_path / "output.csv", parse_dates=["ds"])
    np.testing.assert_allclose(table.reader, forecast(**KNOWN).reader, rtol=1e-6)


def test_a_forecaster_keeps_its_plan_and_tries_others(tmp_path):
    future, dearer = FUTURE.copy(), FUTURE.assign(price=2 * FUTURE.price)
    forecaster = jaxdiff.Forecaster("reader", products=PRODUCTS, future=future, **KNOWN).fit(SALES)
    future["price"] = 1.0
    forecaster.save(tmp_path / "f.zip")
    for one in (forecaster, jaxdiff.Forecaster.load(tmp_path / "f.zip")):
        assert_frame_equal(
            one.predict(3, level=None, future=dearer), forecast(**KNOWN, future=dearer)
        )
        assert_frame_equal(one.predict(3, level=None), forecast(**KNOWN))
    with pytest.warns(InputWarning, match="gap in the future values"):
        forecaster.predict(3, future=FUTURE.iloc[1:])


def test_an_update_takes_new_labels_and_a_new_plan():
    late = SALES.ds == SALES.ds.max()
    sales = SALES.assign(kind=SALES.kind.mask(late, "radio"))
    forecaster = jaxdiff.Forecaster("reader", products=PRODUCTS, **KNOWN).fit(sales[~late])
    with pytest.warns(InputWarning, match="no 'kind=radio'"):
        forecaster.update(sales[late], future=FUTURE)
    assert_same_rows(forecaster.predict(3, level=None), forecast(sales, **KNOWN))


@pytest.mark.filterwarnings("ignore::jaxdiff.InputWarning")
def test_a_backtest_learns_from_what_its_date_knew(monkeypatch):
    shown, learn = [], Reader.learn
    monkeypatch.setattr(
        Reader,
        "learn",
        lambda self, history, context: shown.append(learn(self, history, context)) or {},
    )
    options = {"models": "reader", "h": 3, "level": None, "n_windows": 2, "step_size": 1}
    table = jaxdiff.backtest(SALES, products=PRODUCTS, **options, **KNOWN)
    today, last = table.cutoff.min(), table.cutoff.min() + pd.Timedelta(weeks=3)
    then = {
        "sales": SALES[SALES.ds <= today],
        "products": PRODUCTS[PRODUCTS.launch <= last],
        "future": SALES[(SALES.ds > today) & (SALES.ds <= last)].drop(columns="y"),
    }
    wanted = forecast(**then, **KNOWN)
    assert shown[0] == shown[-1]
    rows = table[table.cutoff == today].merge(wanted, on=["unique_id", "ds"], how="left")
    np.testing.assert_allclose(rows.reader_x, rows.reader_y)


def test_a_backtest_knows_of_a_successor_only_within_its_horizon(monkeypatch):
    steps, fit = {}, Reader.fit

    def spy(self, series, context):
        old = series.ids == "old"
        steps.update(zip(series.length[old], Relatives.of(series).successors[old, 0], strict=True))
        return fit(self, series, context)

    monkeypatch.setattr(Reader, "fit", spy)
    sales = pd.DataFrame({"unique_id": "old", "ds": WEEKS[:9], "y": np.arange(9.0) % 4 + 1})
    products = pd.DataFrame({"unique_id": ["new"], "launch": WEEKS[[8]], "predecessor": "old"})
    options = {"models": "reader", "h": 3, "n_windows": 3, "step_size": 1}
    jaxdiff.backtest(sales, products=products, **options)
    assert steps == {4: NEVER, 5: NEVER, 6: 3}
