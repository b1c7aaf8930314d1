"""Which columns of an export hold the ids, the times and the sales."""

import io

import pandas as pd
import pytest

from jaxdiff.data.reading.columns import find_columns
from jaxdiff.errors import InputError
from jaxdiff.options.reading import ReadOptions
from tests.reading.exports import DAYS, SALES, expected, long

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
