"""Exports of shops, ERP systems, pivot tables and statistical offices, in several forms each."""

import datetime as dt
import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from jaxdiff.data.reading.columns import find_columns
from jaxdiff.errors import InputError
from jaxdiff.options.reading import ReadOptions

SALES = {"Fan": [4, 19, 47, 33], "Mop": [70, 52, 26, 11], "Pan": [8, 15, 61, 95]}
MONTHS = ["2022-11", "2022-12", "2023-01", "2023-02"]
DAYS = ["2023-05-01", "2023-05-08", "2023-05-15", "2023-05-22"]
WEEKS = ["2021-12-20", "2021-12-27", "2022-01-03", "2022-01-10"]
QUARTERS = ["2022Q3", "2022Q4", "2023Q1", "2023Q2"]
YEARS = ["2019", "2020", "2021", "2022"]


def expected(times, names=SALES):
    pairs = zip(names, SALES.values(), strict=True)
    return {name: dict(zip(times, values, strict=True)) for name, values in pairs}


def long(header, times, line="{id};{time};{y}"):
    rows = [
        line.format(id=name, time=time, y=y, code=510 + 7 * i, kind="AAB"[i], money=y * 2.75)
        for i, (name, values) in enumerate(SALES.items())
        for time, y in zip(times, values, strict=True)
    ]
    return "\n".join([header, *rows, ""])


def wide(times, first="Goods"):
    rows = [[first, *times], *([name, *values] for name, values in SALES.items())]
    return "".join(";".join(map(str, row)) + "\n" for row in rows)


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


CODES = ["510", "517", "524"]


@pytest.mark.parametrize("options", [{}, {"duplicates": "sum"}])
@pytest.mark.parametrize(
    ("header", "line", "names", "warning"),
    [
        ("Dag;Vare;Omsetning", "{time};{code};{y}", CODES, "numbers in 'Vare'"),
        ("Date;Vare;Qty", "{time};{code};{y}", CODES, "numbers in 'Vare'"),
        ("Vare;Date;Range;Qty", "{code};{time};{kind};{y}", CODES, "numbers in 'Vare'"),
        ("Range;Part Nr.;Date;Qty", "{kind};{code};{time};{y}", CODES, None),
        ("Range;Goods;Date;Qty", "{kind};{id};{time};{y}", SALES, None),
        ("Name;Date;Variant SKU;Qty", "#{y};{time};{id};{y}", SALES, "may be in 'Name'"),
        ("Name;Date;Goods;Qty", "#{time};{time};{id};{y}", SALES, None),
        ("Ticket;Date;Goods;Qty", "T{code}{time};{time};{id};{y}", SALES, None),
    ],
)
def test_the_id_is_what_tells_the_products_apart(read, options, header, line, names, warning):
    result = read(long(header, DAYS, line), **options)
    assert result.series == expected(DAYS, names)
    assert warning in result.warnings[0] if warning else not result.warnings


def as_frame(text):
    return pd.read_csv(io.StringIO(text), sep=";", parse_dates=["Date"])


@pytest.mark.parametrize("options", [{}, {"duplicates": "sum"}])
@pytest.mark.parametrize("form", [str, as_frame])
@pytest.mark.parametrize("own", ["id", "name", "Goods"])
@pytest.mark.parametrize("other", ["parent_sku", "Supplier SKU", "model_name"])
@pytest.mark.parametrize("cells", ["{kind}", "x{code}"])
def test_a_name_that_only_suggests_ids_yields(read, options, form, own, other, cells):
    text = long(f"{own};{other};Date;Qty", DAYS, "{id};" + cells + ";{time};{y}")
    result = read(form(text), **options)
    assert result.series == expected(DAYS)
    (warning,) = result.warnings
    assert f"from '{own}', though they may be in '{other}'" in warning
    assert read(form(text), id_col=own).warnings == []


def test_names_alone_choose_no_parent():
    columns = find_columns(["id", "parent_sku", "ds", "y"], ReadOptions())
    assert columns.id == "id" and "'parent_sku'" in columns.warnings[0]
    with pytest.raises(InputError, match="id_col"):
        find_columns(["toy", "parent_sku", "ds", "y"], ReadOptions())
    assert find_columns(["Variant SKU", "ds", "y"], ReadOptions()).id == "Variant SKU"


def test_a_successor_is_not_merged_with_its_parent(read):
    rows = "".join(f"{name};P;{day};5\n" for name, day in zip("AABB", DAYS, strict=True))
    assert list(read("name;parent_sku;Date;Qty\n" + rows).series) == ["A", "B"]
    assert "may be in 'Goods'" in read("Goods;parent_sku;Date;Qty\n" + rows).warnings[0]


@pytest.mark.parametrize("form", [str, as_frame])
@pytest.mark.parametrize("other", ["units_in_stock", "Inventory Qty", "Units Returned"])
def test_stock_and_returns_are_no_rival_to_sales(read, form, other):
    text = long(f"SKU;Date;Sales;{other}", DAYS, "{id};{time};{y};{code}")
    assert read(form(text)).warnings == []


def test_a_column_that_tells_most_duplicates_apart_is_named(read):
    rows = [f"Fan;{store};{day};5\n" for store in ("North", "South") for day in DAYS]
    with pytest.raises(InputError, match="add 'Store' to id_col; that leaves 1 repeated row"):
        read("SKU;Store;Date;Qty\n" + "".join(rows) + rows[0])


def test_rows_summed_under_a_guessed_id_name_the_alternatives(read):
    once = long("Vare;Date;Range;Qty", DAYS, "{code};{time};{kind};{y}")
    twice = once + once.partition("\n")[2]
    (warning,) = read(twice, duplicates="sum").warnings
    assert "from 'Range', though they may be in 'Vare'" in warning and "id_col" in warning
    unworded = twice.replace(";A;", ";;").replace(";B;", ";;")
    assert "'Vare' names the products" in read(unworded, duplicates="sum").warnings[0]


@pytest.mark.parametrize("typed", [False, True])
@pytest.mark.parametrize("units", ["Units Ordered", "OrderQty", "Shipped", "Stückzahl"])
def test_money_is_not_taken_over_units_in_silence(read, typed, units):
    text = long(f"SKU;Date;{units};Sales", DAYS, "{id};{time};{y};{money}")
    source = pd.read_csv(io.StringIO(text), sep=";", parse_dates=["Date"]) if typed else text
    assert f"from 'Sales', though they may be in '{units}'" in read(source).warnings[0]
    assert read(source, target_col="sales").warnings == []


def test_articles_summed_into_their_product_are_named(read):
    text = long("Product;Barcode;Date;Qty", DAYS, "{kind};{code};{time};{y}")
    assert "may be in 'Barcode'" in read(text, duplicates="sum").warnings[0]


def test_units_are_taken_before_a_price(read):
    result = read(long("SKU;Date;Line price;Line qty", DAYS, "{id};{time};{money};{y}"))
    assert result.series == expected(DAYS)
    assert "'Line price'" in result.warnings[0]


def test_a_second_column_of_dates_is_named(read):
    text = long("SKU;Order Date;Ship Date;Qty", DAYS, "{id};{time};{time};{y}")
    assert "times from 'Order Date', though they may be in 'Ship Date'" in read(text).warnings[0]


def test_summing_is_advised_only_where_nothing_tells_rows_apart(read):
    text = "SKU;Date;Note;Qty\n" + "".join(
        f"Fan;{day};{{{side}}};{y}\n" for day in DAYS for side, y in ((0, 5), (1, 8))
    )
    for notes in (("North", "South"), (1, 2)):
        with pytest.raises(InputError, match="add 'Note' to id_col") as caught:
            read(text.format(*notes))
        assert "sum" not in str(caught.value)
    for notes in (("same", "same"), (1.5, 2.25)):
        with pytest.raises(InputError, match="duplicates='sum'"):
            read(text.format(*notes))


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


@pytest.mark.parametrize(
    ("lines", "told"),
    [
        ("71;{0};9.5;Fan;1\n71;;;Mop;2\n72;{1};4.5;Mop;3\n72;;;Fan;4", "same 'Order'"),
        ("71;{0};9.5;Fan;1\n72;{1};4.5;Mop;3\n71;;9.5;Mop;2\n72;;4.5;Fan;4", "same 'Order'"),
        ("71;{0};9.5;Fan;1\n;;;Mop;2\n72;{1};4.5;Mop;3\n;;;Fan;4", "line above"),
    ],
)
def test_an_order_states_its_date_once(read, lines, told):
    result = read("Order;Date;Paid;Item;Qty\n" + lines.format(*DAYS), duplicates="sum")
    assert result.series == {"Fan": {DAYS[0]: 1, DAYS[1]: 4}, "Mop": {DAYS[0]: 2, DAYS[1]: 3}}
    assert told in result.told


@pytest.mark.parametrize("options", [{}, {"duplicates": "sum"}])
def test_lines_with_no_product_are_left_out_and_counted(read, options):
    result = read(long("SKU;Date;Qty", DAYS) + f";{DAYS[1]};1\n;{DAYS[1]};2\n", **options)
    assert result.series == expected(DAYS)
    assert "2 rows with no id in 'SKU' (row 14, 15)" in result.warnings[0]


def test_a_label_that_stands_once_holds_for_the_rows_below(read):
    lines = long("SKU;Date;Qty", DAYS).split("\n")
    text = "\n".join(line if i % 4 == 1 or not i else line[3:] for i, line in enumerate(lines))
    result = read(text)
    assert result.series == expected(DAYS)
    assert "label above" in result.warnings[0]


FAN, MOP, PAN = (";".join(map(str, values)) for values in SALES.values())
BOTH, ALL, HEAD = "74;71;73;44", "82;86;134;139", ";".join(MONTHS)
PIVOTS = {
    "tabular": f"Room;Item;{HEAD}\nHall;Fan;{FAN}\n;Mop;{MOP}\nHall Total;;{BOTH}\n"
    f"Cellar;Pan;{PAN}\nCellar Total;;{PAN}\nGrand Total;;{ALL}",
    "German": f"Raum;Ware;{HEAD}\nFlur;Fan;{FAN}\n;Mop;{MOP}\nFlur Ergebnis;;{BOTH}\n"
    f"Keller;Pan;{PAN}\nKeller Ergebnis;;{PAN}\nGesamtergebnis;;{ALL}",
    "total in the inner column": f"Room;Item;{HEAD}\nHall;Fan;{FAN}\n;Mop;{MOP}\n;Total;{BOTH}\n"
    f"Cellar;Pan;{PAN}\n;Total;{PAN}",
    "named in the inner column": f"Room;Item;{HEAD}\nHall;Fan;{FAN}\n;Mop;{MOP}\n"
    f";Hall Total;{BOTH}\nCellar;Pan;{PAN}\n;Cellar Total;{PAN}",
    "outline": f"Room;Item;{HEAD}\nHall;;{BOTH}\n;Fan;{FAN}\n;Mop;{MOP}\nCellar;;{PAN}\n;Pan;{PAN}",
    "compact": f"Goods;{HEAD}\nCellar;{PAN}\nPan;{PAN}\nHall;{BOTH}\nFan;{FAN}\nMop;{MOP}",
    "sums below": f"Goods;{HEAD}\nFan;{FAN}\nMop;{MOP}\nHall;{BOTH}\nPan;{PAN}\nCellar;{PAN}",
    "nested": f"Goods;{HEAD}\nHouse;{ALL}\nHall;{BOTH}\nFan;{FAN}\nMop;{MOP}\nPan;{PAN}",
    "sum of all": f"Goods;{HEAD}\nFan;{FAN}\nMop;{MOP}\nPan;{PAN}\nEverything;{ALL}",
    "unnamed sum": f"Goods;{HEAD}\nFan;{FAN}\nMop;{MOP}\nPan;{PAN}\n;{ALL}",
}


@pytest.mark.parametrize("text", PIVOTS.values(), ids=PIVOTS)
def test_subtotals_are_not_counted_twice(read, text):
    result = read(text)
    assert result.series == expected(MONTHS)
    assert "Left out" in result.told


@pytest.mark.parametrize("form", ["tabular", "outline", "total in the inner column"])
def test_a_pivot_s_groups_can_be_part_of_the_id(read, form):
    names = ["Hall / Fan", "Hall / Mop", "Cellar / Pan"]
    assert read(PIVOTS[form], id_col="Room,Item").series == expected(MONTHS, names)


def test_a_sum_in_another_layout_or_rounded_is_named(read):
    sums = dict(zip(MONTHS, BOTH.split(";"), strict=True))
    text = long("SKU;Date;Qty", MONTHS).replace(
        "Fan", "".join(f"Hall;{month};{y}\n" for month, y in sums.items()) + "Fan", 1
    )
    assert "'Hall' as a series" in read(text).warnings[0]
    rounded = PIVOTS["nested"].replace("House;" + ALL, "").replace("74;", "74.1;")
    assert "'Hall' as a series" in read(rounded).warnings[0]


def by_rows(values):
    months = pd.period_range("2022-01", periods=len(values[0]), freq="M").astype(str)
    names = pd.Index([f"P{i}" for i in range(len(values))], name="SKU")
    return pd.DataFrame(values, names, months).reset_index()


SMALL = {
    f"{rows} of mean {mean}": np.random.default_rng(rows).poisson(mean, (rows, 4))
    for rows, mean in ((2000, 1), (2000, 3), (20_000, 5))
} | {"three": np.array([[1, 2, 3, 0, 0, 0], [1, 0, 1, 0, 0, 0], [0, 2, 2, 0, 0, 0]])}


@pytest.mark.parametrize("pack", [1, 100])
@pytest.mark.parametrize("values", SMALL.values(), ids=SMALL)
def test_sums_by_chance_are_products(read, values, pack):
    frame = by_rows(values * pack)
    for result in (read(frame), read(frame.to_csv(index=False))):
        assert (len(result.series), result.warnings) == (len(values), [])


def test_sums_by_chance_within_true_groups_are_products(read):
    groups = SMALL["2000 of mean 3"].reshape(50, 40, 4)
    values = np.concatenate([groups.sum(axis=1, keepdims=True), groups], axis=1).reshape(-1, 4)
    result = read(by_rows(values).to_csv(index=False))
    assert list(result.series) == [f"P{i}" for i in range(len(values)) if i % 41]


def test_a_lone_sum_in_a_large_table_is_kept_and_named(read):
    values = np.random.default_rng(0).integers(100, 900, (30, 6))
    values[7] = values[8] + values[9]
    result = read(by_rows(values).to_csv(index=False))
    assert len(result.series) == 30 and "'P7' as a series" in result.warnings[0]


def test_multiples_of_one_curve_and_twins_are_products(read):
    rows = [f"P{k};{k * 3};{k * 8};{k * 5};{k}" for k in (1, 2, 3, 3, 6)]
    text = "\n".join([f"Goods;{HEAD}", *(f"{i}{row}" for i, row in enumerate(rows))])
    result = read(text)
    assert (len(result.series), result.warnings) == (5, [])


@pytest.mark.parametrize(
    "cells",
    [
        "4 p;19 e;47;33",
        "4;19 b;47;33",
        "4 bep;19 b;47 u;33",
        "4(p);19 [r];47ᴱ;33 E",
        "4p;19;47r;33",
    ],
)
def test_status_letters(read, cells):
    result = read(wide(YEARS).replace(FAN, cells) + "Tub;: c;:;[x];5\n")
    assert result.series == expected(YEARS) | {"Tub": {"2022": 5}}
    assert "status letters" in result.told


def test_a_scale_is_no_status_letter(read):
    assert list(read("Qty\n900 m\n1.2 b\n2 b\n").series["Qty"].values()) == [9e8, 1.2e9, 2e9]
    with pytest.raises(InputError, match="'5 cr'"):
        read(wide(YEARS).replace("47", "5 cr"))


def test_a_scale_in_brackets_is_no_status_letter(read):
    result = read("Year;Qty\n2020;900 (k)\n2021;1.2 (m)\n2022;2[bn]\n2023;3 (B)\n")
    assert list(result.series["Qty"].values()) == [9e5, 1.2e6, 2e9, 3e9]
    assert read(wide(YEARS).replace("47", "47 (b)")).series == expected(YEARS)
    for cell in ("47 (k)", "47 [M]", "47 (mln)"):
        with pytest.raises(InputError, match="not a finite number"):
            read(wide(YEARS).replace("47", cell))


def test_status_letters_in_columns_of_their_own(read):
    text = "Area;2020;;2021;;2022;\nNorth;4;;9;b;7;p\nSouth;3;e;5;;6;\n"
    assert read(text).series["North"] == {"2020": 4, "2021": 9, "2022": 7}


LEGENDS = [
    "\nSpecial value\n:;not available\n\nFlags:\np;provisional\ne;estimated\n",
    "Key\n-;nothing sold\n*;provisional\n",
    "\n0;less than half a unit\n2022;first estimate\n",
    "..;not known\n1);without exports\n",
]


@pytest.mark.parametrize("legend", LEGENDS)
def test_a_legend_under_the_table(read, legend):
    columns = pd.DataFrame(SALES, pd.Index(YEARS, name="Year")).to_csv(sep=";")
    for table in (columns, wide(YEARS), long("SKU;Year;Qty", YEARS)):
        result = read(table + legend)
        assert result.series == expected(YEARS)
        assert "footnotes" in result.told


@pytest.mark.parametrize(
    ("header", "options"),
    [
        ("Car;Date;Built;Shipped;Change\n;;this month;this month;on last year", {}),
        ("Car;Date;Built;Shipped;Change\n;;this month;this month;on last year", {"header_row": 1}),
        ("Car;Date;Built;Shipped;\n;;Cars;Cars;Change", {}),
        ("Car;Date;Built;Shipped;Shipped\nCar;Date;Cars;Cars;Change", {}),
        (";;Built;Shipped;\nCar;Date;Cars;Cars;Change", {}),
        ("Car;Date;Factory;Dealers;\n;;Built;Shipped;Change", {}),
        ("Car;Date;Factory;Dealers;\n;;Built;Shipped;Change", {"header_row": 2}),
        ("Car;Date;Built;Shipped;Change\nWagen;Datum;Gebaut;Geliefert;Differenz", {}),
    ],
)
def test_two_rows_of_names(read, header, options):
    text = long(header, DAYS, "{id};{time};{code};{y};{money}")
    assert read(text, id_col="Car", target_col="Shipped", **options).series == expected(DAYS)


def test_two_rows_of_names_in_a_wide_table(read):
    text = wide(["Nov", "Dec", "Jan", "Feb"], "")
    assert read("Goods;2022;;2023;\n" + text).series == expected(MONTHS)
    columns = pd.DataFrame(SALES, YEARS).to_csv(sep=";")
    assert read("Year;Hall;;Cellar\n" + columns).series == expected(YEARS)


def test_a_workbook_s_errors_are_missing_with_a_warning(read):
    rows = [[], [None, "Year", "Fan"], [None, 2020, 4], [None, 2021, "#REF!"]]
    result = read({"Cover": [["Fans"]], "A & B": [*rows, [None, 2022, "#DIV/0!"], [None, 2023, 6]]})
    assert result.series == {"Fan": {"2020": 4, "2021": None, "2022": None, "2023": 6}}
    assert "'#REF!', '#DIV/0!') as missing, first in column 'Fan', row 4" in result.warnings[0]


def test_errors_in_an_opendocument_workbook(read):
    number = '<table:table-cell office:value-type="float" office:value="{}"/>'
    error = (
        '<table:table-cell office:value-type="string" office:string-value="" '
        'calcext:value-type="error"><text:p>#DIV/0!</text:p></table:table-cell>'
    )
    cells = [number.format(4), error, number.format(9), number.format(7)]
    rows = "".join(f"<table:table-row>{cell}</table:table-row>" for cell in cells)
    with zipfile.ZipFile(data := io.BytesIO(), "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        book.writestr("content.xml", f'<table:table table:name="s">{rows}</table:table>')
    result = read(data.getvalue())
    assert result.series == {"y": {"1": 4, "2": None, "3": 9, "4": 7}}
    assert "#DIV/0!" in result.warnings[0]


@pytest.mark.parametrize("numbered", [False, True])
def test_a_workbook_that_counts_days_from_1904(read, numbered):
    book = openpyxl.Workbook()
    book.epoch = CALENDAR_MAC_1904
    book.active.append(["Date", "Fan"])
    for day, y in zip(map(dt.date.fromisoformat, DAYS), SALES["Fan"], strict=True):
        book.active.append([(day - dt.date(1904, 1, 1)).days if numbered else day, y])
    book.save(data := io.BytesIO())
    assert read(data.getvalue()).series["Fan"] == expected(DAYS)["Fan"]
