"""The published comparisons, against the same steps taken one by one."""

import numpy as np
import pandas as pd
import pytest

import jaxdiff
from jaxdiff import InputError, cli

SALES = jaxdiff.simulate(12, length=20, noise=0.1)


def test_each_fold_is_forecast_from_the_other(tmp_path):
    SALES.to_csv(tmp_path / "sales.csv", index=False)
    words = ["--design", "whole-life", "--models", "tigo", "--scale-to", "100"]
    assert (
        cli.run(["compare", str(tmp_path / "sales.csv"), *words, "-o", str(tmp_path / "s.csv")])
        == 0
    )
    scores = pd.read_csv(tmp_path / "s.csv").set_index("metric")["value"]

    sales = SALES.assign(y=100 * SALES["y"] / SALES.groupby("unique_id")["y"].transform("max"))
    ids = np.random.default_rng(0).permutation(sorted(set(sales["unique_id"])))
    misses = []
    for new in (ids[::2], ids[1::2]):
        is_new, launches = sales["unique_id"].isin(new), pd.DataFrame({"unique_id": new})
        prior = jaxdiff.learn(sales[~is_new], models="tigo")
        ahead = jaxdiff.forecast(None, products=launches, model="tigo", prior=prior, h=20)
        ahead = ahead.merge(sales[is_new])
        misses += list(abs(ahead["y"] - ahead["tigo"]))
    assert len(misses) == len(sales)
    assert scores["mae"] == pytest.approx(np.mean(misses))


def test_a_rolling_comparison_has_two_bands():
    scores = jaxdiff.compare(SALES, models=["naive"], h=4).query("metric == 'mae'")
    assert scores["band"].tolist() == ["1-2", "3-4"]
    assert scores["value"].is_monotonic_increasing


def test_too_few_products_are_refused():
    with pytest.raises(InputError, match="needs 6 products or more"):
        jaxdiff.compare(SALES[:60])
