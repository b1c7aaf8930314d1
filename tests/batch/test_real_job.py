"""A real verb, streamed and resumed, gives the tables of a run in memory."""

import pandas as pd
import pytest

import jaxdiff
from jaxdiff.forecasters.preparation import Preparation
from jaxdiff.options.verbs import ForecastOptions
from jaxdiff.verbs.forecast import ForecastJob
from tests.batch.toy import assert_same_rows, sales


def test_a_resumed_forecast_equals_one_in_memory(source, tmp_path):
    call = {"model": "bass", "h": 3, "season_length": 4}
    expected = jaxdiff.forecast(sales(), fits=tmp_path / "whole.parquet", **call)
    call |= {"output": tmp_path / "out", "fits": tmp_path / "fits.parquet", "partition_rows": 150}

    def press_ctrl_c(done, total):
        if done > total * 0.6:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        jaxdiff.forecast(source, progress=press_ctrl_c, **call)
    summary = jaxdiff.forecast(source, **call)
    assert 0 < summary.resumed < summary.partitions
    assert summary.failed == expected.attrs["summary"]["failed"]
    assert_same_rows(pd.read_parquet(tmp_path / "out"), expected)
    assert_same_rows(*(pd.read_parquet(tmp_path / f"{name}.parquet") for name in ("fits", "whole")))


@pytest.mark.parametrize(("fits", "resumes"), [(None, False), (True, True)])
def test_work_that_learnt_no_curve_is_not_resumed_to_save_a_prior(fits, resumes):
    plain, saving = (
        ForecastJob(ForecastOptions(fits=fits, save_prior=path), Preparation()).to_json()
        for path in (None, "prior.json")
    )
    assert (plain == saving) == resumes
