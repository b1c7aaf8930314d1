"""Exports name and number their periods in many ways."""

import numpy as np
import pandas as pd
import pytest

from jaxdiff.errors import InputError
from tests.reading.exports import DAYS, MONTHS, QUARTERS, SALES, WEEKS, YEARS, expected, long, wide

LABELS = [
    ("2019 год|2020 год|2021 год|2022 год", YEARS),
    ("2019 г.|2020 г.|2021 г.|2022 г.*", YEARS),
    ("2019년|2020년|2021년|2022년", YEARS),
    ("2019年度|2020年度|2021年度|2022年度", YEARS),
    ("2019 r.|2020 r.|2021 r.|2022 r.", YEARS),
    ("Año 2019|Año 2020|Año 2021|Año 2022", YEARS),
    ("2019. év|2020. év|2021. év|2022. év", YEARS),
    ("2022년 11월|2022년 12월|2023년 1월|2023년 2월", MONTHS),
    ("22년11월|22년12월|23년01월|23년02월", MONTHS),
    ("2022年11月份|2022年12月份|2023年1月份|2023年2月份", MONTHS),
    ("2022年十一月|2022年十二月|2023年一月|2023年二月", MONTHS),
    ("Ноябрь 2022 г.|Декабрь 2022 г.|Январь 2023 г.|Февраль 2023 г.", MONTHS),
    ("ноя.22|дек.22|янв.23|фев.23", MONTHS),
    ("lis 2022|gru 2022|sty 2023|lut 2023", MONTHS),
    ("Kasım 2022|Aralık 2022|Ocak 2023|Şubat 2023", MONTHS),
    ("Tháng 11/2022|Tháng 12/2022|Tháng 1/2023|Tháng 2/2023", MONTHS),
    ("XI 2022|XII 2022|I 2023|II 2023", MONTHS),
    ("2022-11-01|2022-12-01|Jan-23|2023-02", MONTHS),
    ("2022-11-15|2022-12-15|2023-01-15|Feb 2023", MONTHS),
    ("2022. 11.|2022. 12.|2023. 1.|2023. 2.", MONTHS),
    ("30/11/2022|31/12/2022|31/01/2023|Feb 2023", MONTHS),
    ("III кв. 2022|IV кв. 2022|I кв. 2023|II кв. 2023", QUARTERS),
    ("2022년 3분기|2022년 4분기|2023년 1분기|2023년 2분기", QUARTERS),
    ("2022年第三季度|2022年第四季度|2023年第一季度|2023年第二季度", QUARTERS),
    ("3e trimestre 2022|4e trimestre 2022|1er trimestre 2023|2e trimestre 2023", QUARTERS),
    ("2022-09-30|2022-12-31|2023-03-31|Q2 2023", QUARTERS),
    ("2021년 51주|2021년 52주|2022년 1주|2022년 2주", WEEKS),
    ("Semaine 51 2021|Semaine 52 2021|Semaine 1 2022|Semaine 2 2022", WEEKS),
    ("W/C 01/05/2023|W/C 08/05/2023|W/C 15/05/2023|W/C 22/05/2023", DAYS),
    ("w.e. 1 May 23|w.e. 8 May 23|w.e. 15 May 23|w.e. 22 May 23", DAYS),
    ("Week of May 1, 2023|Week of May 8, 2023|Week of May 15, 2023|Week of May 22, 2023", DAYS),
    ("Week Ending 05-01-23|Week Ending 05-08-23|Week Ending 05-15-23|1 W/E 05/22/23", DAYS),
    ("2023년 5월 1일|2023년 5월 8일|2023년 5월 15일|2023년 5월 22일", DAYS),
    ("1 мая 2023 г.|8 мая 2023 г.|15 мая 2023 г.|22 мая 2023 г.", DAYS),
    ("1.5.2023 - 7.5.2023|8.5.2023 - 14.5.2023|15.5.2023 - 21.5.2023|22.5.2023 - 28.5.2023", DAYS),
]


@pytest.mark.parametrize(("labels", "times"), LABELS, ids=range(len(LABELS)))
def test_time_labels_down_and_across(read, labels, times):
    labels = labels.split("|")
    assert read(long("Goods;When;Qty", labels)).series == expected(times)
    assert read(wide(labels)).series == expected(times)


@pytest.mark.parametrize(
    ("name", "labels", "options", "times"),
    [
        ("Week", "202151 202152 202201 202202", {}, WEEKS),
        ("YearWeek", "202318 202319 202320 202321", {}, DAYS),
        ("Period", "202201 202202 202203 202204", {"freq": "W"}, "2022-01-03"),
        ("Fiscal Wk", "202201 202202 202203 202204", {}, "2022-01-03"),
        ("Week", "2022-01 2022-02 2022-03 2022-04", {}, "2022-01-03"),
        ("KW", "51/2021 52/2021 1/2022 2/2022", {}, WEEKS),
        ("ISO week", "2021.51 2021.52 2022.01 2022.02", {}, WEEKS),
        ("Cal. year / week", "51.2021 52.2021 01.2022 02.2022", {}, WEEKS),
        ("When", "2023-18 2023-19 2023-20 2023-21", {}, DAYS),
        ("When", "18.2023 19.2023 20.2023 21.2023", {}, DAYS),
        ("Period", "3/2022 4/2022 1/2023 2/2023", {"freq": "Q"}, QUARTERS),
        ("Period", "2022-3 2022-4 2023-1 2023-2", {"freq": "QS"}, QUARTERS),
        ("Quarter", "3.2022 4.2022 1.2023 2.2023", {}, QUARTERS),
        ("Period", "2022.3 2022.4 2023.1 2023.2", {"freq": "Q"}, QUARTERS),
        ("Period", "3/22 4/22 1/23 2/23", {"freq": "Q"}, QUARTERS),
        ("YYYYWW", "202201 202202 202203 202204", {}, "2022-01-03"),
        ("Week", "23-18 23-19 23-20 23-21", {}, DAYS),
        ("Quarter", "III/2022 IV/2022 I/2023 II/2023", {}, QUARTERS),
        ("Quarter", "202203 202204 202301 202302", {}, QUARTERS),
    ],
)
def test_the_name_or_freq_says_what_a_number_counts(read, name, labels, options, times):
    if isinstance(times, str):
        times = pd.date_range(times, periods=4, freq="7D").strftime("%Y-%m-%d")
    assert read(long(f"SKU;{name};Qty", labels.split()), **options).series == expected(times)


def test_weeks_stored_as_numbers_have_lost_their_zeros(read):
    rows = [["Week", "Qty"], [9.2020, 1], [10.2020, 5], [11.2020, 3]]
    assert list(read({"s": rows}).series["Qty"]) == ["2020-02-24", "2020-03-02", "2020-03-09"]
    frame = pd.DataFrame({"Week": [2020.09, 2020.10, 2020.11], "Qty": [1, 5, 3]})
    assert list(read(frame).series["Qty"]) == ["2020-02-24", "2020-03-02", "2020-03-09"]


def test_a_slip_among_months_does_not_make_them_weeks(read):
    with pytest.raises(InputError, match=r"'2022-13'.* not a real month"):
        read(long("SKU;Period;Qty", ["2022-10", "2022-11", "2022-12", "2022-13"]))


def test_a_month_among_its_days_is_refused(read):
    with pytest.raises(InputError, match="periods of one length"):
        read(wide(["2023-01-01", "2023-01-02", "2023-01-03", "Jan 2023"]))


def test_years_in_the_names_of_one_measure(read):
    assert read(wide([f"Units {year}" for year in YEARS])).series == expected(YEARS)


@pytest.mark.parametrize("options", [{}, {"layout": "rows", "duplicates": "sum", "id_col": "What"}])
@pytest.mark.parametrize(
    ("parts", "year", "first", "last"),
    [
        ("10月;11月;12月", "年度", "2021-10", "2022-12"),
        ("10월;11월;12월", "When", "2021-10", "2022-12"),
        ("Окт;Ноя;Дек", "Год", "2021-10", "2022-12"),
        ("1;2;3", "Jahr", "2021-01", "2022-03"),
        ("M01;M02;M03", "Year", "2021-01", "2022-03"),
        ("W1;W2;W3", "Year", "2021-01-04", "2022-01-17"),
        ("1분기;2분기;3분기", "기준", "2021Q1", "2022Q3"),
    ],
)
def test_a_column_of_years_beside_their_parts(read, options, parts, year, first, last):
    rows = "Fan;5;9;4;2021\nMop;7;2;6;2021\nFan;8;1;30;2022\nMop;3;3;2;2022\n"
    fan = read(f"What;{parts};{year}\n{rows}", **options).series["Fan"]
    assert (len(fan), fan[first], fan[last]) == (6, 5, 30)


def test_years_are_never_a_period_of_sales(read):
    with pytest.raises(InputError, match="'When' holds years"):
        read("What;aa;bb;When\nFan;5;9;2021\nFan;8;1;2022\n", layout="rows", duplicates="sum")


def test_a_launch_year_beside_ages_is_no_time(read):
    text = "SKU;Launch year;Month;Qty\n" + "".join(f"Fan;2020;{i};{i * i}\n" for i in (1, 2, 3))
    assert list(read(text).series["Fan"]) == ["1", "2", "3"]


@pytest.mark.parametrize("label", ["{}", "P{:02}"])
@pytest.mark.parametrize("last", [12, 13, 52])
def test_period_numbers_that_start_again(read, label, last):
    labels = [label.format(n) for n in (last - 1, last, 1, 2)]
    right = expected([str(n) for n in range(last - 1, last + 3)])
    result = read(long("SKU;Period;Qty", labels) + f"Tub;{labels[3]};6\n")
    assert result.series == right | {"Tub": {str(last + 2): 6}}
    assert "start again at 1 in column 'Period', row 4" in result.warnings[0]
    assert read(wide(labels)).series == right


def test_a_frame_whose_numbers_start_again_is_refused(read):
    frame = pd.DataFrame({"sku": "Fan", "week": [51, 52, 1, 2], "qty": SALES["Fan"]})
    with pytest.raises(InputError, match=r"start again.*in_order"):
        read(frame)
    assert list(read(frame, in_order=True).series["Fan"]) == ["1", "2", "3", "4"]
    assert list(read(frame.rename(columns={"week": "ds"})).series["Fan"]) == ["51", "52", "1", "2"]


def numbered(name, numbers):
    return pd.DataFrame({"sku": "Fan", name: numbers, "qty": np.arange(len(numbers)) % 5 + 1})


@pytest.mark.parametrize("last", [12, 13, 52])
@pytest.mark.parametrize("typed", [False, True])
def test_numbers_sorted_as_text_do_not_start_again(read, last, typed):
    numbers = sorted(range(1, last + 1), key=str)
    frame = numbered("Period", numbers)
    result = read(frame if typed else frame.to_csv(index=False))
    assert (result.frame["ds"].tolist(), result.warnings) == (numbers, [])


def test_a_fall_among_uneven_steps_is_only_named(read):
    result = read(numbered("Week", [47, 48, 52, 1, 4]).to_csv(index=False))
    assert result.frame["ds"].tolist() == [47, 48, 52, 1, 4]
    assert "fall to 1" in result.warnings[0]


def test_a_year_without_its_first_period_starts_again_if_numbers_repeat(read):
    result = read(numbered("Month", [*range(1, 13), 2, 3]).to_csv(index=False))
    assert result.frame["ds"].tolist() == [*range(1, 13), 14, 15]


@pytest.mark.parametrize("typed", [False, True])
@pytest.mark.parametrize("count", [15, 39])
def test_thirteen_periods_a_year_are_no_weeks(read, typed, count):
    frame = numbered("Fiscal Period", [202101 + i // 13 * 100 + i % 13 for i in range(count)])
    source = frame if typed else frame.to_csv(index=False)
    with pytest.raises(InputError, match=r"13 periods a year.*in_order"):
        read(source)
    assert read(source, in_order=True).frame["ds"].tolist() == list(range(1, count + 1))
    assert "2021-01-11" in read(source, freq="W").series["Fan"]


def counters(header):
    days = [(week, day) for week in (1, 2, 3) for day in (2, 3, 4)]
    return header + "".join(f"\n{week};{day};{week * day + 9}" for week, day in days)


def test_counters_within_the_month_are_no_times(read):
    result = read(counters("Week of the month;Day of week;Parcels"))
    assert list(result.series["Parcels"]) == list("123456789")
    assert "in order" in result.warnings[0]


def test_a_guessed_counter_is_not_summed_on_our_advice(read):
    text = counters("Uke;Dag;Pakker")
    with pytest.raises(InputError, match=r"'Uke' is no time.*in_order") as caught:
        read(text, target_col="Pakker")
    assert "sum" not in str(caught.value)
    assert "in order" in " ".join(read(text, target_col="Pakker", duplicates="sum").warnings)
    assert len(read(text, target_col="Pakker", in_order=True).series["Pakker"]) == 9
