"""Faulty rows meet the same end whatever the size of the input."""

import pandas as pd
import pytest

from jaxdiff import InputError
from tests.batch.toy import assert_same_rows, sales, toy_run

WHOLE, STREAMED = 10**6, 60
TIMES = {
    "stamps": lambda ds: ds,
    "dates": lambda ds: ds.dt.date,
    "text": lambda ds: ds.dt.strftime("%Y-%m-%d"),
    "numbers": lambda ds: ds.rank(method="dense").astype("Int64"),
}


def outcomes(frame, data, folder):
    """For each way to run, the table and the warnings, or None if the input is refused."""
    frame.to_parquet(folder / "in.parquet", row_group_size=50)
    for rows in (WHOLE, STREAMED):
        out = folder / f"{rows}.parquet"
        try:
            summary = toy_run(folder / "in.parquet", out, data=data, partition_rows=rows)
        except InputError:
            yield None
        else:
            yield pd.read_parquet(out), summary.warnings


@pytest.mark.parametrize("data", [{}, {"duplicates": "sum"}, {"cumulative": True}], ids=str)
@pytest.mark.parametrize("times", TIMES)
@pytest.mark.parametrize("lacks", ["unique_id", "ds", "unique_id y", "ds y", "unique_id ds y"])
def test_unlabelled_rows(lacks, times, data, tmp_path):
    frame = sales(15)
    if "cumulative" in data:
        frame["y"] = frame.sort_values("ds").groupby("unique_id").y.cumsum()
    frame = pd.concat([frame, frame[:6]], ignore_index=True).assign(ds=lambda f: TIMES[times](f.ds))
    frame.loc[len(frame) - 6 :, lacks.split()] = None
    whole, streamed = outcomes(frame.sample(frac=1, random_state=0), data, tmp_path)
    assert (whole is None) == (streamed is None)
    if lacks == "unique_id" and "duplicates" in data:
        assert "Left out 6 rows with no id" in streamed[1][0]
    if whole is not None:
        assert_same_rows(streamed[0], whole[0])
        assert streamed[1] == whole[1]


@pytest.mark.parametrize("case", ["order lines", "dashes", "mostly dashes"])
def test_rows_that_depend_on_the_rest(case, tmp_path):
    frame = sales(15)
    if case == "order lines":
        frame["order"] = frame.index
        frame = pd.concat([frame, frame[:5].assign(ds=pd.NaT)], ignore_index=True)
    else:
        fees = frame.assign(unique_id="-")
        frame = pd.concat([frame, fees[:70]] if case == "dashes" else [frame, fees, fees])
    whole, streamed = outcomes(frame, {"duplicates": "sum"}, tmp_path)
    assert_same_rows(streamed[0], whole[0])
    assert streamed[1] == whole[1]


@pytest.mark.parametrize("data", [{}, {"cumulative": True}], ids=str)
@pytest.mark.parametrize("form", ["file", "hive", "frame"])
@pytest.mark.parametrize("rows", [WHOLE, STREAMED])
def test_duplicates_name_the_column_that_tells_them_apart(rows, form, data, tmp_path):
    frame = pd.concat([sales(15).assign(store=store) for store in "NS"], ignore_index=True)
    frame.to_parquet(tmp_path / "in", partition_cols=["store"] if form == "hive" else None)
    source = frame if form == "frame" else tmp_path / "in"
    with pytest.raises(InputError, match="add 'store' to id_col"):
        toy_run(source, tmp_path / "out.parquet", data=data, partition_rows=rows)
