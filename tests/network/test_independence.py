"""What is learnt from the input must not depend on the future, or on how the run is split."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import jaxdiff

pytestmark = pytest.mark.usefixtures("brief_training")


def test_later_sales_do_not_reach_a_backtest_in_which_auto_learns(frame, products):
    sales = frame(products(24, 3)[:, :40])
    sales["ds"] += sales["unique_id"] % 6
    later = sales["ds"] > 36
    changed = sales.assign(y=sales["y"] * np.where(later, 3 + sales["unique_id"] % 4, 1))
    # The priors are learnt at 28, the first origin, and again at 32.
    options = {"h": 2, "as_of": 40, "n_windows": 11, "mean": True}
    first, second = (jaxdiff.backtest(table, **options) for table in (sales, changed))
    weak = jaxdiff.backtest(sales, **options, prior="weak")
    assert "happened by 28, 32" in " ".join(first.attrs["summary"]["notes"])
    before = first["cutoff"] <= 36
    assert_frame_equal(first[before].drop(columns="y"), second[before].drop(columns="y"))
    assert not np.isclose(first["auto"], weak["auto"])[before].any()
    assert not np.isclose(first["auto"], second["auto"])[~before].any()


@pytest.mark.parametrize(("verb", "options"), [("forecast", {"h": 6}), ("peak", {"draws": 30})])
def test_partitions_and_order_change_nothing(verb, options, frame, products, tmp_path):
    sales = frame([y[: 48 - 2 * i] for i, y in enumerate(products(20, 4))])
    whole = getattr(jaxdiff, verb)(sales, **options)
    assert "learnt from 20" in " ".join(whole.attrs["summary"]["notes"])
    sales.sample(frac=1, random_state=0).to_parquet(tmp_path / "in.parquet")
    where = {"output": tmp_path / "out.parquet", "partition_rows": 150}
    assert getattr(jaxdiff, verb)(tmp_path / "in.parquet", **options, **where).partitions > 2
    keys = [name for name in ("unique_id", "ds") if name in whole]
    split = pd.read_parquet(where["output"]).sort_values(keys, ignore_index=True)
    assert_frame_equal(split, whole, check_dtype=False, rtol=1e-9)


def test_a_series_has_the_same_forecast_at_every_place_in_a_tile(frame, products):
    copies = frame(products(1, 5)[:, :20].repeat(600, 0))
    table = jaxdiff.forecast(copies, h=13, prior="pretrained")
    assert len(table.drop(columns="unique_id").drop_duplicates()) == 13
