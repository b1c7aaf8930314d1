"""`since` with an earlier forecast, against pandas."""

import numpy as np
import pandas as pd
import pytest

import jaxdiff
from jaxdiff import InputError

WEEKS = pd.date_range("2024-01-07", periods=21, freq="W")
LAST = {"steady": 1, "small up": 3, "large down": 0.6, "=huge": 1.06, "new": 1}
SIZES = {"steady": 100, "small up": 10, "large down": 1000, "=huge": 5000, "gone": 50, "new": 30}
NOISE = 1 + 0.05 * (-1) ** np.arange(20)
RUN = {"model": "naive", "h": 4}


def sales_of(names, periods):
    ys = {x: SIZES[x] * np.append(NOISE, NOISE[-1] * LAST.get(x, 1))[:periods] for x in names}
    return pd.concat(pd.DataFrame({"unique_id": x, "ds": WEEKS[:periods], "y": ys[x]}) for x in ys)


THEN, NOW = sales_of(list(SIZES)[:5], 20), sales_of(LAST, 21)


@pytest.mark.parametrize(
    ("name", "options"),
    [("f.csv", {}), ("f.parquet", {}), ("f.parquet", {"partition_rows": 30}), ("folder/", {})],
)
def test_the_largest_moves_by_volume_and_the_sales_outside_their_interval(name, options, tmp_path):
    path = f"{tmp_path}/{name}"
    first = jaxdiff.forecast(THEN, output=path, since=path, **RUN)
    assert first.since is None
    summary, moved = jaxdiff.forecast(NOW, output=path, since=path, moved=True, **RUN, **options)

    then, now = (jaxdiff.forecast(sales, **RUN) for sales in (THEN, NOW))
    shared = [x[x["ds"].isin(then["ds"]) & x["ds"].isin(now["ds"])] for x in (then, now)]
    totals = [x.groupby("unique_id")["naive"].sum() for x in shared]
    expected = pd.concat(totals, axis=1, keys=["before", "after"]).loc[moved["unique_id"]]
    np.testing.assert_allclose(moved[["before", "after"]], expected)
    order = ["large down", "=huge", "gone", "new", "small up"]
    assert moved["unique_id"].tolist() == [*order, "steady"]
    since = summary.since
    assert [change["unique_id"] for change in since["changes"]] == order
    assert (since["moved"], since["new"], since["gone"]) == (3, 1, 1)

    latest = since["latest"]
    assert (latest["ds"], latest["compared"], latest["outside"]) == ("2024-05-26", 4, 2)
    assert [each["unique_id"] for each in latest["products"]] == ["large down", "small up"]
    earlier = then.query("unique_id == 'small up'").iloc[0]
    found = [latest["products"][1][x] for x in ("y", "lo", "hi")]
    assert found == pytest.approx([28.5, earlier["naive-lo-90"], earlier["naive-hi-90"]])
    assert "  large down: total 2,850 -> 1,710" in summary.lines()
    assert "In 2024-05-26, 2 of 4 sold outside their 90% interval" in summary.lines()


@pytest.mark.parametrize("totals", [(True, True), (True, False), (False, True)])
def test_running_totals_are_compared_over_the_shared_periods_too(totals, tmp_path):
    jaxdiff.forecast(THEN, output=(path := tmp_path / "then.parquet"), totals=totals[0], **RUN)
    table, moved = jaxdiff.forecast(NOW, since=path, moved=True, totals=totals[1], **RUN)
    assert moved.loc[0, ["before", "after"]].tolist() == pytest.approx([2850, 1710], rel=0.05)
    assert table.attrs["summary"]["since"]["latest"]["outside"] == 2


def test_a_csv_whose_medians_fall_is_no_running_total(tmp_path):
    then = jaxdiff.forecast(THEN, **RUN).assign(naive=np.tile([4, 3, 2, 1], 5))
    then.to_csv(path := tmp_path / "then.csv", index=False)
    moved = jaxdiff.forecast(NOW, since=path, moved=True, totals=True, **RUN)[1]
    assert set(moved["before"].dropna()) == {6}


def test_what_cannot_be_compared_is_said(tmp_path):
    path = tmp_path / "then.parquet"

    def notes(**options):
        return " ".join(
            jaxdiff.forecast(NOW, since=path, **RUN, **options).attrs["summary"]["notes"]
        )

    jaxdiff.forecast(THEN, output=path, level=None, **RUN)
    assert "has no interval, so the last period's sales are not compared" in notes()
    jaxdiff.forecast(THEN, output=path, sum_by="all", **RUN)
    assert "A sum has no sales of its own" in notes(sum_by="all")
    jaxdiff.forecast(THEN, output=path, as_of=WEEKS[9], **RUN)
    assert "No product has a period in both" in notes()
    jaxdiff.forecast(NOW, output=path, **RUN)
    assert "starts in the same period" in notes()
    with pytest.raises(InputError, match="for forecast an earlier forecast"):
        jaxdiff.fit(NOW, model="naive", since=path)
    with pytest.raises(InputError, match="needs since"):
        jaxdiff.forecast(NOW, moved=True, **RUN)


@pytest.mark.parametrize(
    ("sales", "options", "note"),
    [
        ([3, 4, 5], {}, "periods of another kind"),
        (THEN, {"aggregate": "month"}, "periods of another kind"),
        (THEN, {"totals": True}, "different options, such as totals"),
    ],
)
def test_a_forecast_of_another_kind_is_named_and_costs_no_run(sales, options, note, tmp_path):
    jaxdiff.forecast(sales, output=(path := tmp_path / "then.csv"), **options, **RUN)
    summary = jaxdiff.forecast(NOW, since=path, output=path, **RUN)
    assert note in " ".join(summary.notes)
    assert len(pd.read_csv(path)) == 20
