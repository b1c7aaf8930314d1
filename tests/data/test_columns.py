"""A per-period column goes from the reader to a job by its declaration alone."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

from jaxdiff.batch import run
from jaxdiff.data import columns
from jaxdiff.data.columns import EXCLUDE, PeriodColumn
from jaxdiff.data.load import load_panel, read_clean
from jaxdiff.data.panel import Panel
from jaxdiff.data.ragged import owners
from jaxdiff.data.usage import Usage
from jaxdiff.options import DataOptions, RunOptions
from jaxdiff.options.fields import option

PRICE = PeriodColumn("price", "prices", "float64", np.nan, "mean", "mean")
VISITS = PeriodColumn("visits", "visits", "float64", 0.0, "sum", "sum")
NAMED = {"price_col": "Tag", "visits_col": "Footfall", "exclude_col": "Out"}


@dataclass(frozen=True, kw_only=True)
class WithPrices(DataOptions):
    price_col: str | None = option("The column of prices.")
    visits_col: str | None = option("The column of visits.")


@pytest.fixture(autouse=True)
def declared(monkeypatch):
    monkeypatch.setattr(columns, "DECLARED", (EXCLUDE, PRICE, VISITS))


def months():
    """January to June, with two rows for February and none for May."""
    days = pd.to_datetime([f"2023-{month:02d}-01" for month in (6, 1, 2, 2, 3, 4)])
    return pd.DataFrame(
        {
            "unique_id": "a",
            "ds": days,
            "y": [6.0, 1, 2, 2, 3, 4],
            "Tag": [8.0, 10, 9, 11, 4, np.nan],
            "Footfall": [60, 10, 20, 5, 30, 40],
            "Out": [0, 0, 0, 0, 0, 1],
        }
    )


@pytest.mark.parametrize("form", ["frame", "csv"])
def test_duplicates_and_gaps_follow_the_declaration(form, tmp_path):
    months().to_csv(tmp_path / "in.csv", index=False, sep=";", decimal=",")
    source = months() if form == "frame" else tmp_path / "in.csv"
    panel = load_panel(source, WithPrices(duplicates="sum", **NAMED))
    np.testing.assert_equal(panel.columns.get(PRICE), [10, 10, 4, np.nan, np.nan, 8])
    np.testing.assert_equal(panel.columns.get(VISITS), [10, 25, 30, 40, 0, 60])
    np.testing.assert_equal(panel.values, [1, 4, 3, np.nan, np.nan, 6])
    np.testing.assert_equal(panel.drop_first(2).prefixes([0], [2]).columns.get(VISITS), [30, 40])


def test_aggregation_follows_the_declaration():
    options = WithPrices(duplicates="sum", aggregate="quarter", partial="keep", **NAMED)
    table = read_clean(months(), options)
    assert list(table.price) == pytest.approx([(31 * 10 + 28 * 10 + 31 * 4) / 90, 8])
    assert (list(table.visits), list(table.exclude)) == ([65, 100], [False, True])


def test_running_totals_leave_each_period_its_own_value():
    frame = pd.DataFrame({"ds": [1, 2, 4], "y": [1, np.nan, 7], "Tag": [5, 6, 8.0]})
    table = read_clean(frame, WithPrices(cumulative=True, price_col="Tag", freq="1"))
    np.testing.assert_equal(table[["y", "price"]].to_numpy().T, [[1, 2, 2, 2], [5, 6, np.nan, 8]])


@dataclass(frozen=True)
class Echo:
    """Returns each period's columns, and the visits of its sample."""

    sampled: float = 0.0
    verb = "echo"
    sample_size = 5
    attributes = ()
    sample_per_group = 0
    rows_per_value = 1.0
    usage = Usage()
    notes = ()

    def to_json(self):
        return {"sampled": self.sampled}

    @classmethod
    def from_json(cls, saved):
        return cls(**saved)

    def save_shared(self, learnt):
        pass

    def check_size(self, series, returned):
        pass

    def remarks(self, summary):
        return [], []

    def learn_shared(self, sample, on_cpu=False):
        return Echo(float(sample.columns.get(VISITS).sum()))

    def run(self, panel, progress):
        keys = {
            "unique_id": panel.ids.take(owners(panel.offsets)),
            "ds": panel.calendar.to_ds(panel.ordinals),
        }
        yield "main", pd.DataFrame(keys | panel.columns.by_name()).assign(sampled=self.sampled)


@pytest.mark.parametrize("form", ["frame", "parquet"])
def test_partitions_carry_the_columns(form, tmp_path):
    frame = pd.concat([months().assign(unique_id=f"p{n:02d}", Tag=n + 1.0) for n in range(30)])
    frame.to_parquet(tmp_path / "in.parquet", index=False, row_group_size=20)
    source = frame if form == "frame" else tmp_path / "in.parquet"
    options = WithPrices(duplicates="sum", aggregate="quarter", gaps="missing", **NAMED)
    where = RunOptions(output=tmp_path / "out.parquet", partition_rows=40)
    assert run(Echo(), source, options, where).partitions > 2
    table = pd.read_parquet(tmp_path / "out.parquet").sort_values(["unique_id", "ds"])
    assert list(table.price) == pytest.approx(np.repeat(np.arange(1, 31), 2))
    assert (list(table.visits), list(table.exclude)) == ([65, 100] * 30, [False, True] * 30)
    assert set(table.sampled) == {5 * 165}


def test_a_panel_of_one_series():
    panel, read = (
        Panel.of_values(np.array([3, np.nan, 5]), np.array([0, 3])),
        load_panel(pd.Series([3, None, 5]), WithPrices()),
    )
    for name in ("values", "offsets", "launch", "origin", "by_age", "first_ordinal"):
        np.testing.assert_equal(getattr(panel, name), getattr(read, name))
    assert (list(panel.ids), panel.excluded) == ([0], None)
