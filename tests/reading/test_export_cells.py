"""Blank cells, status letters, legends, headers of two rows and a workbook's errors."""

import datetime as dt
import io
import zipfile

import openpyxl
import pandas as pd
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from jaxdiff.errors import InputError
from tests.reading.exports import (
    DAYS,
    FAN,
    MONTHS,
    SALES,
    YEARS,
    expected,
    long,
    wide,
)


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
