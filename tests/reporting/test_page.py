import re
import subprocess
import sys

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import jaxdiff
from jaxdiff import InputError
from jaxdiff.data.write import write_table
from jaxdiff.reporting import words
from jaxdiff.status import Flag, Status


def test_the_page_opens_on_the_forecast_and_what_needs_attention(tables, page_of):
    page = page_of(**tables)
    assert page.text.index("All products, next 3 months 1,020") < page.text.index("Needs attention")
    assert "The sums leave out 1 product with no forecast." in page.text
    assert "Peaks within 3 months soon in 2 months" in page.text
    assert "No estimate short Too few periods of sales to fit a curve" in page.text
    assert list(page.column("Outlook").items()) == [
        ("past", "Past its peak"),
        ("later", "Peaks later"),
        ("soon", "Peaks soon"),
        ("open", "Peaks later"),
        ("short", "No estimate"),
    ]
    assert page.column("Sold so far")["past"] == 39_000
    assert "Peaks within 8 months later in 8 months soon in 2" in page_of(**tables, soon=8).text


def test_each_product_has_one_conclusion_and_the_published_view_stands_apart(tables, page_of):
    page = page_of(**tables)
    assert page.cards["soon"]["conclusion"] == [
        "Expect about 240 over the next 3 months, and 80 next month (90% range: 40 to 160).",
        "It is expected to peak in 2024-02, 2 months from now. "
        "The peak's 90% range is 2024-01 to 2024-04.",
        "Neither the quantity nor the peak date is in unusual doubt.",
    ]
    assert "past its peak (a chance of over 99%): its best month was 2023-06" in page.card("past")
    assert "2024-03 or any time later. The doubt is about the peak date, not" in page.card("open")
    assert "9,000 (90% range: 800 or more)" in page.card("open")
    assert "“wait”, so the method would not rely" in " ".join(page.cards["open"]["published"])
    assert page.cards["soon"]["history"]["title"] == "How the peak estimate moved"


def test_time_to_the_peak_counts_missing_periods_too(tables, page_of):
    page = page_of(sales=tables["sales"], peaks=tables["peaks"].assign(n=8))
    assert "2 months from now" in page.card("soon")


def test_a_curves_peak_is_not_taken_for_the_best_period(tables, page_of):
    page = page_of(sales=tables["sales"], fits=tables["fits"])
    assert "as its curve has, but it sold best as lately as 2023-12." in page.card("past")
    tables["sales"].loc[2, "y"] = 9000
    page = page_of(sales=tables["sales"], fits=tables["fits"])
    assert page.cards["past"]["conclusion"] == ["It is past its peak: its best month was 2023-03."]
    assert "The fitted curve peaks in 2024-02, 2 months from now." in page.card("soon")
    assert page_of(fits=tables["fits"]).cards["past"]["conclusion"] == ["It is past its peak."]


def test_an_even_chance_is_not_called_past_the_peak(tables, page_of):
    page = page_of(peaks=tables["peaks"].assign(prob_peaked=0.5))
    assert page.column("Outlook")["past"] == "May have peaked"


def test_a_forecast_above_the_best_period_is_not_called_past_the_peak(tables, page_of):
    tables["forecast"].iloc[1, 2:] *= 100
    assert "may not have peaked yet, since the forecast rises above" in page_of(**tables).card(
        "past"
    )


def test_the_published_methods_failure_is_its_own(tables, page_of):
    tables["peaks"] = tables["peaks"].assign(status="not_identified", verdict="wait")
    del tables["fits"]
    page = page_of(**tables)
    assert (page.column("Outlook")["soon"], page.column("In doubt")["soon"]) == ("Peaks soon", "")
    assert "remarks" not in page.cards["soon"]


def test_without_calibration_wait_puts_a_coming_peak_in_doubt(tables, page_of):
    page = page_of(peaks=tables["peaks"].assign(verdict="wait", calibrated=False))
    assert [page.column("In doubt")[name] for name in ("past", "soon")] == ["", "Peak date"]
    assert "not calibrated" in page.card("soon")


def test_a_wide_interval_a_fault_and_a_failed_fit_put_the_quantity_in_doubt(tables, page_of):
    tables["fits"].loc[0, "flags"], tables["fits"].loc[1, "status"] = "outlier", "not_converged"
    tables["forecast"].loc[6, "bass-hi-90"] = 200
    page = page_of(**tables)
    assert list(page.column("In doubt").values()) == [
        "Quantity",
        "Both",
        "Quantity",
        "Peak date",
        "",
    ]
    assert (
        "Check the data past outlier" in page.text and "Widest ranges soon 40 to 200" in page.text
    )
    assert "The fit did not converge, so this is only a rough guide." in page.card("later")


@pytest.mark.parametrize("flag", [flag.name.lower() for flag in Flag])
def test_every_flag_has_words(tables, page_of, flag):
    page = page_of(fits=tables["fits"].assign(flags=flag, t_star=np.nan))
    said = "No peak is in sight" if flag == "no_peak_in_sight" else words.FLAGS[flag]
    assert f"{said}." in page.card("past")


@pytest.mark.parametrize("status", [status.name.lower() for status in Status])
def test_every_status_has_words(tables, page_of, status):
    page = page_of(fits=tables["fits"].assign(status=status))
    sound = {"ok": "past its peak", "inactive": "stopped selling", "pre_launch": "not launched"}
    assert (sound | words.FAILURES)[status] in page.card("past")


@pytest.mark.parametrize("name", ["sales", "forecast", "fits", "peaks", "prefixes"])
def test_any_one_table_is_enough(tables, page_of, name):
    assert set(page_of(**{name: tables[name]}).cards) == set(tables["peaks"]["unique_id"])


def test_tables_without_rows_give_an_empty_portfolio(tables, page_of):
    empty = {name: table.iloc[:0] for name, table in tables.items() if name != "sales"}
    assert "0 products" in page_of(**empty).text


def test_prefixes_are_recognised_as_peaks_in_any_order(tables, page_of):
    page = page_of(peaks=tables["prefixes"].iloc[::-1])
    assert page.column("Peak")["soon"] == "2024-02-01"
    assert "Estimate" in page.layers("soon", "history")


@pytest.mark.parametrize("suffix", ["parquet", "csv"])
def test_files_give_the_page_that_frames_give(renamed, odd_ids, page_of, tmp_path, suffix):
    tables = renamed(odd_ids)
    paths = {name: tmp_path / f"{name}.{suffix}" for name in tables if name != "sales"}
    for name, path in paths.items():
        write_table(tables[name], path)
    assert page_of(sales=tables["sales"], **paths).html == page_of(**tables).html


def test_polars_frames_and_integer_ids_match_text_ids(renamed, page_of):
    numbered, named = renamed(range(5)), renamed("01234")
    mixed = named | {"peaks": pl.from_pandas(numbered["peaks"]), "sales": numbered["sales"]}
    assert page_of(**mixed, ids=[2, "0"]).html == page_of(**named, ids=["2", "0"]).html


@pytest.mark.parametrize(
    "convert",
    [
        lambda ds: ds.dt.to_period("M"),
        lambda ds: ds.dt.tz_localize("Asia/Tokyo"),
        lambda ds: ds.dt.date,
        lambda ds: (ds.dt.year * 12 + ds.dt.month - 2023 * 12).astype("Int64"),
    ],
)
def test_every_type_of_time_puts_the_peak_in_place(tables, page_of, convert):
    for table in tables.values():
        for name in {"ds", "cutoff", "peak_ds"} & set(table):
            table[name] = convert(table[name])
    page = page_of(**tables)
    assert re.search("peak in (2024-02|period 14), 2 (months|periods) from now", page.card("soon"))
    assert "Peak, 90%" in page.layers("soon")


def test_ids_and_the_title_are_text(renamed, odd_ids, page_of):
    page = page_of(**renamed(odd_ids), title="<b>Q1</b>")
    assert page.drawn == odd_ids
    assert page.html.count("<script") == page.html.count("</script") == 5
    assert "<!--" not in page.html and "<b>Q1" not in page.html


def test_the_page_refers_to_nothing_outside_itself(tables, backtest, page_of):
    page = page_of(**tables, backtest=backtest)
    assert "default-src 'none'" in page.html and "unsafe" not in page.html
    # The name of SVG's namespace looks like an address, and is none.
    text = page.html.replace('"http://www.w3.org/2000/svg"', "")
    assert not re.search(r'https?:|src=|url\(|@import|href="[^#]', text)


def test_a_backtest_shows_loss_and_coverage_with_the_best_model_first(backtest, page_of):
    page = page_of(backtest=backtest)
    titles = [chart["title"] for chart in page.data("backtest")]
    assert titles == ["Log pinball loss by step", "Coverage of 90% by step"]
    assert re.search(r"good .* 0 ± 0 100% 2 8 0 poor .* 1.5 ± 0 50% 2 8 0", page.text)
    assert "Needs attention" not in page.text
    scores = pd.concat([jaxdiff.score(backtest, by=["step"]), jaxdiff.score(backtest)])
    assert page_of(scores=scores).html == page.html


def test_a_backtest_may_be_a_file_or_a_stream_that_is_read_once(backtest, page_of, tmp_path):
    expected = page_of(backtest=backtest).html
    for suffix in ("parquet", "csv"):
        write_table(backtest, path := tmp_path / f"backtest.{suffix}")
        assert page_of(backtest=path).html == expected
    assert page_of(backtest=pa.Table.from_pandas(backtest).to_reader(3)).html == expected


def test_sales_are_read_with_the_verbs_options(tables, page_of):
    sales = tables["sales"].rename(columns={"y": "shipped"}).assign(price=3)
    page = page_of(sales=sales, target_col="shipped", as_of="2023-02-01")
    assert page.column("Sold so far")["past"] == 2000


def test_faults_name_their_remedy_and_leave_the_old_page(tables, backtest, page_of, tmp_path):
    before = page_of(peaks=tables["peaks"])
    peaks, forecast = tables["peaks"], tables["forecast"]
    faults = {
        "nothing to report": {},
        "no column 'peak_period'": {"peaks": forecast},
        "another kind of table": {"forecast": backtest},
        "No table has the product 'gone'": {"peaks": peaks, "ids": ["soon", "gone"]},
        "several rows": {"peaks": pd.concat([peaks, peaks])},
        "more than numbers": {"peaks": peaks.assign(von="high")},
        "period numbers": tables | {"forecast": forecast.assign(ds=np.tile([13, 14, 15], 5))},
        "such as aggregate": tables | {"aggregate": "quarter"},
        "by unique_id": {"scores": jaxdiff.score(backtest, by=["unique_id"])},
        "charts is -1": {"peaks": peaks, "charts": -1},
        "no option 'peak'": {"sales": tables["sales"], "peak": peaks},
        "There is no file": {"fits": tmp_path / "absent.parquet"},
    }
    for message, arguments in faults.items():
        with pytest.raises(InputError, match=message):
            page_of(**arguments)
    with pytest.raises(InputError, match=r"end its name in \.html"):
        jaxdiff.report(tmp_path / "sales.csv", peaks=peaks)
    assert list(tmp_path.iterdir()) == [before.path]
    assert before.path.read_text("utf-8") == before.html


@pytest.mark.parametrize("first", ["pass", "import jaxdiff.reporting.plots"])
def test_the_verb_is_callable_whatever_was_imported_first(first, tmp_path):
    code = f"""
import inspect, sys, pandas, jaxdiff
{first}
sales = pandas.DataFrame(dict(unique_id="a", ds=[1, 2, 3], y=[2, 5, 3]))
jaxdiff.report("one.html", sales=sales)
from jaxdiff import report
report("two.html", sales=sales)
assert "peaks" in inspect.signature(jaxdiff.report).parameters
assert "jax" not in sys.modules and "matplotlib" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True)
    assert (tmp_path / "one.html").read_bytes() == (tmp_path / "two.html").read_bytes()


def test_a_real_forecast_reaches_the_page(page_of, tmp_path):
    age = np.arange(1, 13)
    y = 1000 * np.exp(-(((age - 7) / 4) ** 2)) * (1 + 0.03 * np.cos(3 * age))
    sales = pd.DataFrame({"unique_id": "kettle", "ds": age + 2000, "y": y})
    fits = tmp_path / "fits.parquet"
    forecast = jaxdiff.forecast(sales, model="bass", h=3, prior="weak", fits=fits)
    peaks = jaxdiff.peak(sales, draws=0, prior="weak")
    page = page_of(sales=sales, forecast=forecast, fits=fits, peaks=peaks)
    assert "its best year was 2007" in page.card("kettle")
    assert page.column("Next year")["kettle"] == pytest.approx(forecast["bass"][0], rel=1e-4)


@pytest.mark.parametrize("high", [500, np.inf])
def test_an_open_ended_interval_is_a_caution_whatever_the_verdict(tables, page_of, high):
    page = page_of(peaks=tables["peaks"].assign(**{"peak_period-hi-90": high}))
    assert page.column("In doubt")["soon"] == "Peak date"
    assert re.search("period 13 of its life (to period 500|or any time later)", page.card("soon"))


def test_a_launch_that_cannot_be_forecast_is_told_when_and_why(page_of):
    sales = pd.DataFrame({"unique_id": "old", "ds": pd.date_range("2024-01-01", periods=9), "y": 5})
    products = pd.DataFrame({"unique_id": ["near", "far"], "launch": ["2024-01-11", "2024-03-01"]})
    forecast, fits = jaxdiff.forecast(sales, model="naive", h=3, products=products, fits=True)
    page = page_of(sales=sales, forecast=forecast, fits=fits, products=products)
    assert page.card("near").startswith("It launches on 2024-01-11. There is nothing to forecast")
    assert page.cards["far"]["conclusion"] == [
        "No sales are expected over the next 3 days.",
        "It launches on 2024-03-01.",
    ]
