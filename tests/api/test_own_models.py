"""Models that users register. The manual's example is the one that learns."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from scipy import stats

import jaxdiff
from jaxdiff import InputError, InputWarning
from tests.samples import frame, noisy_panel
from tests.test_docs import examples

pytestmark = pytest.mark.usefixtures("restored_registry")
SALES, NAME = noisy_panel(12), "growth-by-age"


@pytest.fixture
def growth(restored_registry, request):
    page = Path(__file__).parents[2] / "docs" / "new-model.md"
    source, _ = next(examples(page.read_text("utf-8")))
    exec(source[: source.index("shape = ")], {"__name__": request.node.name})


def test_it_learns_into_a_prior_that_can_be_saved(growth, tmp_path):
    doubling = frame(**{f"s{i}": (i + 1) * 2.0 ** np.arange(8) for i in range(4)})
    jaxdiff.learn(doubling, models=NAME).save(tmp_path / "prior.json")
    table = jaxdiff.forecast([7, 10], model=NAME, prior=tmp_path / "prior.json", h=3)
    np.testing.assert_allclose(table[NAME], [20, 40, 80])
    with pytest.raises(InputError, match="needs earlier products"):
        jaxdiff.forecast([7, 10], model=NAME, prior="weak")


def test_partitions_the_end_and_totals_come_with_it(growth, tmp_path):
    last = SALES.query("unique_id == 's0-0000'")["ds"].max()
    products = pd.DataFrame({"unique_id": ["s0-0000"], "end": [last + 2]})
    options = {"model": NAME, "products": products, "totals": True, "h": 4}
    table = jaxdiff.forecast(SALES, **options)
    assert 0 < table[NAME][0] < table[NAME][1] == table[NAME][3]
    jaxdiff.forecast(SALES, **options, output=tmp_path / "out.parquet", partition_rows=100)
    stored = pd.read_parquet(tmp_path / "out.parquet").sort_values(["unique_id", "ds"])
    np.testing.assert_allclose(stored[NAME], table[NAME])


def test_it_is_saved_with_a_forecaster(growth, tmp_path, recwarn):
    forecaster = jaxdiff.Forecaster(NAME).fit(SALES)
    forecaster.save(tmp_path / "f.zip")
    assert_frame_equal(jaxdiff.Forecaster.load(tmp_path / "f.zip").fits(), forecaster.fits())
    assert forecaster.fits()["model"].eq(NAME).all()
    assert not [w for w in recwarn if w.category is InputWarning]


@dataclass
class Exponential(jaxdiff.ForecastDistribution):
    scale: np.ndarray
    h: int

    @property
    def shape(self):
        return len(self.scale), self.h

    def simulate(self, chosen, draws):
        return self.scale[chosen, None, None] * -stats.norm.logsf(draws.innovations)


@dataclass(frozen=True)
class FittedMean(jaxdiff.Fitted):
    means: pd.Series

    def distribution(self, h):
        return Exponential(self.means.to_numpy(), h)


class Mean(jaxdiff.Method):
    name = "mean"

    def fit(self, series, context):
        return FittedMean(pd.Series(np.nanmean(series.matrix(), 1)), status=np.zeros(len(series)))


def test_a_distribution_needs_only_to_simulate():
    jaxdiff.register(Mean())
    table = jaxdiff.forecast([5, 15], model="mean", h=4, level=50, mean=True, totals=True)
    gamma = stats.gamma(np.arange(1, 5), scale=10)
    for column, share in (("mean-lo-50", 0.25), ("mean", 0.5), ("mean-hi-50", 0.75)):
        np.testing.assert_allclose(table[column], gamma.ppf(share), rtol=0.08)
    np.testing.assert_allclose(table["mean-mean"], gamma.mean(), rtol=0.01)


def test_a_fit_that_is_no_arrays_is_fitted_again_and_says_so(tmp_path):
    jaxdiff.register(Mean())
    forecaster = jaxdiff.Forecaster("mean").fit(SALES)
    with pytest.warns(InputWarning, match="holds a Series"):
        forecaster.save(tmp_path / "f.zip")
    with pytest.warns(InputWarning, match="fitted again"):
        loaded = jaxdiff.Forecaster.load(tmp_path / "f.zip")
    assert_frame_equal(loaded.predict(), forecaster.predict())


def constant(name, value):
    @dataclass(frozen=True)
    class Fit(jaxdiff.Fitted):
        def distribution(self, h):
            sales = np.full((len(self.status), h), value)
            return jaxdiff.NormalDistribution(sales, 0 * sales, "additive")

        def describe(self):
            return {"label": np.full(len(self.status), name)}

    members = {"name": name, "fit": lambda _, series, context: Fit(status=np.zeros(len(series)))}
    jaxdiff.register(type("Constant", (Mean,), members)())


def test_classes_of_one_name_are_never_mixed_up(tmp_path):
    constant("one", 1.0)
    jaxdiff.Forecaster("one").fit(frame(a=[4, 5], unsold=[0, 0])).save(tmp_path / "f.zip")
    constant("hundred", 100.0)
    with pytest.warns(InputWarning, match="fitted again"):
        table, fits = jaxdiff.Forecaster.load(tmp_path / "f.zip").predict(1, fits=True)
    assert table["one"].tolist() == [1, 0]
    assert fits["label"].fillna("").tolist() == ["one", ""]


def test_what_it_builds_on_is_learnt_first():
    class Follower(Mean):
        name, builds_on = "follower", ("bass",)

        def learn(self, history, context):
            return {"products": context.prior.curve("bass", "log").products}

    jaxdiff.register(Follower())
    assert jaxdiff.learn(SALES, models="follower").parts["follower"] == {"products": 12}


@pytest.mark.parametrize(
    ("members", "cause"),
    [
        ({"name": "auto"}, "built-in"),
        ({"name": "peak"}, "built-in"),
        ({"name": "y"}, "another column"),
        ({"builds_on": ("mean",)}, "cannot build on"),
        ({"learn": lambda *_: {"x": np.ones(2)}}, "cannot be stored"),
        ({"fit": lambda *_: None}, "must return a Fitted"),
    ],
)
def test_a_faulty_model_is_told_its_fault(members, cause):
    with pytest.raises(InputError, match=cause):
        jaxdiff.register(type("Faulty", (Mean,), members)())
        jaxdiff.forecast(SALES, model="mean", prior="self")
