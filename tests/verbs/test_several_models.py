import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import jaxdiff
from tests.samples import frame, noisy_panel

SALES = pd.concat([noisy_panel(5), frame(growing=2.0 ** np.arange(9))])


def test_each_models_columns_and_rows_are_those_of_its_own_run():
    models = ["naive", "bass", "trapezoid"]
    table, fits = jaxdiff.forecast(SALES, model=models, h=3, fits=True)
    assert fits["requested"].tolist() == models * 6
    for model in models:
        alone, own_fits = jaxdiff.forecast(SALES, model=model, h=3, fits=True)
        assert_frame_equal(table[alone.columns], alone)
        rows = fits[fits["requested"] == model].reset_index(drop=True)
        assert_frame_equal(rows[own_fits.columns], own_fits)


def test_a_series_counts_once_and_fails_if_any_model_does():
    summary = jaxdiff.forecast(SALES, model=["naive", "bass"]).attrs["summary"]
    assert summary["series"] == 6
    assert summary["statuses"]["not_identified"] == {"count": 1, "ids": ["growing"]}


def test_the_report_shows_the_chosen_one(tmp_path):
    table, fits = jaxdiff.forecast(SALES, model=["naive", "bass"], fits=True)
    page = jaxdiff.report(tmp_path / "r.html", sales=SALES, forecast=table, fits=fits, model="bass")
    assert "naive" in page.read_text("utf-8")


@pytest.mark.parametrize("models", [["bass", "naive"], ["naive", "bass"]])
def test_nothing_has_moved_since_the_same_run(models, tmp_path):
    jaxdiff.forecast(SALES, model=models, fits=tmp_path / "fits.csv")
    again = jaxdiff.forecast(SALES, model=models, fits=True, since=tmp_path / "fits.csv")[0]
    assert [again.attrs["summary"]["since"][key] for key in ("moved", "new", "gone")] == [0, 0, 0]


def test_errors_that_no_model_has_are_named():
    with pytest.warns(jaxdiff.InputWarning, match="leave errors out"):
        jaxdiff.forecast(SALES, model=["naive", "bass-ols"], errors="log")
