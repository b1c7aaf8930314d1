"""What only the whole input shows, however it is stored and split."""

import warnings

import numpy as np
import pandas as pd
import pytest

import jaxdiff
from jaxdiff.data.load import load_panel
from jaxdiff.errors import InputError, InputWarning
from jaxdiff.options import DataOptions

MONTHS = pd.date_range("2030-01-01", periods=8, freq="MS")


def table(series, times=MONTHS):
    rows = [
        (name, *row) for name, values in series.items() for row in zip(times, values, strict=False)
    ]
    return pd.DataFrame(rows, columns=["unique_id", "ds", "y"])


@pytest.fixture(params=["frame", "csv", "parquet", "partitions"])
def warnings_of(request, tmp_path):
    def warnings_of(frame, **options):
        frame.to_csv(tmp_path / "csv", index=False)
        frame.to_parquet(tmp_path / "parquet")
        if request.param == "partitions":
            options |= {"output": tmp_path / "out.csv", "overwrite": True, "partition_rows": 8}
            return jaxdiff.fit(tmp_path / "parquet", model="naive", **options).warnings
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", InputWarning)
            jaxdiff.read(frame if request.param == "frame" else tmp_path / request.param, **options)
        return [str(each.message) for each in caught if each.category is InputWarning]

    return warnings_of


SELLING = {"Fan": [4, 19, 47, 33, 38], "Mop": [70, 52, 26, 31, 20], "Big pan": [8, 15, 61, 95, 7]}


def test_ids_that_look_alike(warnings_of):
    (warning,) = warnings_of(table(SELLING | {"big  Pan": [1, 2]}))
    assert "'Big pan' and 'big  Pan'" in warning
    (warning,) = warnings_of(table(SELLING), products=pd.DataFrame({"unique_id": ["Fan", "MOP"]}))
    assert "'MOP' and 'Mop'" in warning


def test_zeros_for_periods_still_to_come(warnings_of):
    frame = table({name: [*values, 0, 0, 0] for name, values in SELLING.items()})
    (warning,) = warnings_of(frame)
    assert "as_of='2030-05-01'" in warning
    assert warnings_of(frame, as_of="2030-05-01") == []


def test_sales_that_ran_out_or_come_rarely_draw_no_warning(warnings_of):
    assert warnings_of(table({"Fan": [90, 50, 9, 2, 0, 0], "Mop": [0, 3, 0, 2, 0, 0]})) == []


def test_money_beside_units(warnings_of):
    frame = table(SELLING).rename(columns={"y": "Sales"}).assign(OrderQty=2)
    assert "'OrderQty'" in warnings_of(frame)[0]


@pytest.mark.parametrize("stored", [False, True])
def test_duplicates_in_typed_data_name_the_column_that_differs(stored, tmp_path):
    frame = pd.concat([table(SELLING).assign(shop=shop) for shop in ("N", "S")], ignore_index=True)
    frame.to_parquet(tmp_path / "s.parquet")
    with pytest.raises(InputError, match="add 'shop' to id_col") as caught:
        jaxdiff.read(tmp_path / "s.parquet" if stored else frame)
    assert "sum" not in str(caught.value)


@pytest.mark.parametrize("start", ["2023-01-02", "2023-01-29", "2023-04-12", "2023-07-22"])
@pytest.mark.parametrize("weeks", [(4, 4, 5), (4, 5, 4), (5, 4, 4)])
@pytest.mark.parametrize("freq", [None, "M"])
def test_fiscal_months_with_a_launch_inside_one(start, weeks, freq):
    starts = pd.Timestamp(start) + pd.to_timedelta(np.cumsum([0, *weeks * 12]) * 7, "D")
    later = starts[5:].delete(0).insert(0, starts[5] + pd.Timedelta(days=14))
    frame = pd.concat([table({"Fan": [5] * 37}, starts), table({"Mop": [3] * 32}, later)])
    panel = load_panel(frame, DataOptions(freq=freq))
    assert (panel.calendar.freq, np.diff(panel.offsets).tolist()) == ("M", [37, 32])
    assert panel.calendar.to_ds(panel.ordinals).tolist() == [*starts, *starts[5:]]


@pytest.mark.parametrize(
    ("freq", "launch", "first"),
    [
        ("MS", "2030-02-20", "2030-02-01"),
        ("ME", "2030-02-11", "2030-02-28"),
        ("W-MON", "2030-01-17", "2030-01-14"),
        ("W-SAT", "2030-01-09", "2030-01-12"),
    ],
)
def test_a_first_row_dated_at_the_launch(freq, launch, first):
    times = pd.date_range("2030-01-01", periods=8, freq=freq)
    later = times[2:].insert(0, pd.Timestamp(launch))
    clean = jaxdiff.read(
        pd.concat([table({"Fan": [5] * 8}, times), table({"Mop": [3] * 7}, later)])
    )
    assert (len(clean), clean["ds"][8]) == (15, pd.Timestamp(first))
    assert "as a launch" in " ".join(clean.attrs["summary"]["notes"])


def test_since_matches_ids_that_look_alike(tmp_path):
    earlier = pd.DataFrame({"unique_id": ["fan", "Mop ", "Tub"], "status": "too_short"})
    earlier.to_parquet(tmp_path / "then.parquet")
    fits = jaxdiff.fit(table(SELLING), model="naive", since=tmp_path / "then.parquet")
    since = fits.attrs["summary"]["since"]
    assert (since["moved"], since["new"], since["gone"]) == (2, 1, 1)


def test_doubts_about_a_history_and_about_the_sales_of_a_score_reach_the_caller():
    sound = jaxdiff.simulate(4, length=30, noise=0.02)
    totals = sound.assign(y=sound.groupby("unique_id")["y"].cumsum())
    with pytest.warns(jaxdiff.InputWarning, match="In history: .*cumulative"):
        jaxdiff.forecast(sound, model="naive", history=totals)
    table = jaxdiff.backtest(sound, models="naive", h=1)
    with pytest.warns(jaxdiff.InputWarning, match="In sales: .*cumulative"):
        jaxdiff.score(table, sales=totals)


def test_columns_of_products_that_nothing_uses_are_named(tmp_path):
    sales = jaxdiff.simulate(4, length=12)
    products = pd.DataFrame({"unique_id": ["s1"], "m": 9e4, "volume": 9e4, "colour": "red"})
    with pytest.warns(jaxdiff.InputWarning, match="columns 'volume', 'colour' of products"):
        jaxdiff.fit(sales, products=products)
    where = {"output": tmp_path / "out.parquet", "partition_rows": 20}
    summary = jaxdiff.forecast(sales, model="bass", products=products, **where)
    assert [text for text in summary.warnings if "column 'colour' of products" in text]
