"""A look-alike of each kind of export, and the table that must come out of it."""

import datetime as dt

import pytest

from jaxdiff.errors import InputError

TWO = {"Kite": {"2020": 1, "2021": 5, "2022": 9}, "Yoyo": {"2020": 4, "2021": 3, "2022": 2}}
BODY = "Kite,2020,1\nKite,2021,5\nKite,2022,9\nYoyo,2020,4\nYoyo,2021,3\nYoyo,2022,2\n"
LONG = "unique_id,ds,y\n" + BODY
WIDE = "2020,1,4\n2021,5,3\n2022,9,2\n"
ROWS = "Kite,1,5,9\nYoyo,4,3,2\n"

SAME = {
    "plain": LONG,
    "usual names": " PRODUCT ,Year,Units Sold\n" + BODY,
    "unknown names": "toy,when,pieces\n" + BODY,
    "no header": BODY,
    "titles": "Toy sales\nExported,2024-01-05\nRows,6\n\n" + LONG,
    "titles and unknown names": "Toy sales\nYear,2020\n\ntoy,when,pieces\n" + BODY,
    "footnotes": LONG + "\n* provisional\nSource: our shop, 2024\n",
    "total row": LONG + "Total,,24\n",
    "subtotals": LONG.replace("Yoyo,2020", "Kite Total,,15\nYoyo,2020"),
    "total series": LONG + "Total,2020,5\nTotal,2021,8\nTotal,2022,11\n",
    "repeated header": LONG.replace("Yoyo,2020", "unique_id,ds,y\nYoyo,2020"),
    "units row": "unique_id,ds,y\n,,(pcs)\n" + BODY,
    "blank rows and columns": "".join(f",{line},\n,,,,\n" for line in LONG.split()),
    "row numbers": "".join(f"{i or ''},{line}\n" for i, line in enumerate(LONG.split())),
    "wide": "Year,Kite,Yoyo\n" + WIDE,
    "wide, empty corner": ",Kite,Yoyo\n" + WIDE,
    "wide, newest first": "Year,Kite,Yoyo\n2022,9,2\n2021,5,3\n2020,1,4\n",
    "wide, totals": "Year,Kite,Yoyo,Total\n2020,1,4,5\n2021,5,3,8\n2022,9,2,11\nTotal,15,9,24\n",
    "wide, units": "Year,Kite,Yoyo\n,units,units\n" + WIDE,
    "wide, groups": ",Outdoor,Indoor\nYear,Kite,Yoyo\n" + WIDE,
    "wide, future rows": "Year,Kite,Yoyo\n" + WIDE + "2023,,\n",
    "rows": "Toy,2020,2021,2022\n" + ROWS,
    "rows, empty corner": ",2020,2021,2022\n" + ROWS,
    "rows, marked years": "Toy,FY2020,FY2021,FY2022*\n" + ROWS,
    "rows, from R": "Toy,X2020,X2021,X2022\n" + ROWS,
    "rows, groups": ",Actual,Actual,Plan\nToy,2020,2021,2022\n" + ROWS,
    "rows, totals": "Toy,2020,2021,2022,Total\nKite,1,5,9,15\nYoyo,4,3,2,9\nTotal,5,8,11,24\n",
    "statistics office": '"Data Source","Toy Indicators",\n\n"Last Updated Date","2024-06-28",\n\n'
    '"Name of toy","Code","Indicator","2019","2020","2021","2022",\n'
    '"Kite","KIT","Sold, all shops","","1","5","9",\n'
    '"Yoyo","YOY","Sold, all shops","","4","3","2",\n',
    "data bank": "Series Name,Toy Name,2020 [YR2020],2021 [YR2021],2022 [YR2022],2023 [YR2023]\n"
    "Sold,Kite,1,5,9,..\nSold,Yoyo,4,3,2,..\n,,,,,\nData from a database,,,,,\n"
    "Last Updated: 06/28/2024,,,,,\n",
    "entity and code": "Entity,Code,Year,Toys bought\n"
    + BODY.replace("e,", "e,K,").replace("o,", "o,Y,"),
    "spaces": LONG.replace(",", "   "),
    "markdown": "| Year | Kite | Yoyo |\n|---|---|---|\n| 2020 | 1 | 4 |\n| 2021 | 5 | 3 |\n"
    "| 2022 | 9 | 2 |\n",
}


@pytest.mark.parametrize("text", SAME.values(), ids=SAME)
def test_an_ordinary_file_gives_the_result_of_a_clean_one(read, text):
    assert read(text).series == TWO


def test_what_is_left_out_is_told(read):
    told = read("Toy sales\n\n" + LONG + "Total,,24\nSource: us\n").told
    assert "(row 1): 'Toy sales'" in told
    assert "totals (row 10)" in told
    assert "footnotes (row 11)" in told


def test_search_interest_export(read):
    result = read(
        "Category: Toys\n\nWeek,Yoyó: (Spain),Kite: (Spain)\n2023-01-01,<1,7\n2023-01-08,3,9\n"
    )
    assert result.series["Yoyó: (Spain)"] == {"2023-01-01": 0.5, "2023-01-08": 3}
    assert "<1 is 0.5" in result.told


def test_a_row_per_product_with_facts_before_the_id_and_padding(read):
    text = '"1","2","KEY","X1","X2","X3"\n2013-06-08,2014-01-04,a,1,NA,3\n'
    text += "2013-09-07,2014-02-01,b,6e-04,NA,NA\n"
    assert read(text, id_col="key").series == {"a": {"1": 1, "2": None, "3": 3}, "b": {"1": 6e-4}}


@pytest.mark.parametrize("header", ["Sales\n", ""])
def test_a_bare_column(read, header):
    assert list(read(header + "3\n8\n20\n").series.values()) == [{"1": 3, "2": 8, "3": 20}]


def test_a_bare_column_with_decimal_commas(read):
    assert read("Absatz\n3,5\n8,25\n20\n").series == {"Absatz": {"1": 3.5, "2": 8.25, "3": 20}}


def test_ragged_columns_with_no_time(read):
    assert read("a,b\n7,4\n5,\n").series == {"a": {"1": 7, "2": 5}, "b": {"1": 4}}


def test_numbered_series_are_not_taken_for_periods(read):
    assert read("Date,P1,P2\n2024-01,1,2\n2024-02,3,4\n").series["P2"] == {
        "2024-01": 2,
        "2024-02": 4,
    }
    assert read("ds,101,102\n2024-01,1,2\n2024-02,3,4\n").series["102"] == {
        "2024-01": 2,
        "2024-02": 4,
    }


@pytest.mark.parametrize(
    "text",
    [
        "Year,Q1,Q2,Q3,Q4\n2020,,,1,2\n2021,3,4,,\n",
        "Quarter,2020,2021\nQ1,,3\nQ2,,4\nQ3,1,\nQ4,2,\n",
        "Year,Quarter,Sales\n2020,3,1\n2020,4,2\n2021,1,3\n2021,2,4\n",
        "Year,Quarter,Sales\n2020,Q3,1\n,Q4,2\n2021,Q1,3\n,Q2,4\n",
        ",2020,,2021,,\nToy,Q3,Q4,Q1,Q2,Q3\nKite,1,2,3,4,\n",
    ],
)
def test_years_and_their_parts_are_joined(read, text):
    assert list(read(text).series.values()) == [
        {"2020Q3": 1, "2020Q4": 2, "2021Q1": 3, "2021Q2": 4}
    ]


def test_years_down_and_months_across(read):
    months = "Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec"
    (series,) = read(f"Year,{months}\n2020{',1' * 12}\n2021{',2' * 12}\n").series.values()
    assert (len(series), series["2020-12"], series["2021-01"]) == (24, 1, 2)


def test_ids_stay_text(read):
    ids = ["007", "7", "NA", "null", "1e3", "Total War", "Note 10", "'=1+1", "'tis"]
    text = "unique_id,ds,y\n" + "".join(f"{name},1,5\n" for name in ids)
    assert list(read(text).series) == [*ids[:-2], "=1+1", "'tis"]


def test_several_id_columns(read):
    text = "Product,Region,Year,Sales\nKite,N,2020,1\nKite,S,2020,2\n"
    assert list(read(text, id_col="product,region").series) == ["Kite / N", "Kite / S"]
    with pytest.raises(InputError, match=r"'Region' to id_col"):
        read(text)


def test_masked_periods(read):
    text = "sku,date,qty,Out\na,2024-01-01,1,yes\na,2024-01-02,2,\na,2024-01-03,2,0\n"
    assert read(text, exclude_col="out").frame["exclude"].tolist() == [True, False, False]
    with pytest.raises(InputError, match="'maybe' in column 'Out', row 2"):
        read(text.replace("yes", "maybe"), exclude_col="out")


def test_options_settle_the_layout(read):
    assert read(ROWS, layout="rows").series["Yoyo"] == {"1": 4, "2": 3, "3": 2}
    assert read("sku,y\na,4\nb,5\na,6\n", layout="long").series["a"] == {"1": 4, "2": 6}
    assert read("7,8\n1,5\n9,2\n", header_row=1, separator=",").series["8"] == {"1": 5, "2": 2}


REFUSED = {
    "text in y": (LONG.replace(",5", ",five"), r"'five' in column 'y', row 3"),
    "text in the first y": (LONG.replace("0,1", "0,about 1"), r"'about 1' in column 'y', row 2"),
    "text in the last y": (LONG[:-2] + "two\n", r"'two' in column 'y', row 7"),
    "text in a wide cell": ("Year,a,b\n2020,1,x\n2021,2,3\n2022,2,3\n", r"column 'b', row 2"),
    "a column of text": ("Year,a,b\n2020,1,x\n2021,2,y\n2022,2,3\n", r"column 'b', row 2"),
    "infinite y": (LONG.replace(",5", ",inf"), r"column 'y', row 3"),
    "no y": ("unique_id,ds\na,1\na,2\n", "no column 'y'"),
    "no ds": ("unique_id,y\na,10\na,20\n", "no column 'ds'"),
    "no rows": ("unique_id,ds,y\n", "no rows"),
    "two candidates": ("sku,date,units,sales\na,2020,1,9\n", "target_col"),
    "duplicates": (LONG + "Kite,2021,7\n", r"'2021' stands 2 times for 'Kite', in row 3, row 8"),
    "a label twice": ("Q,a\nQ1 '19,1\nQ2 '19,2\nQ2 '19,3\n", r"Q2 '19.*row 3, row 4"),
    "a column twice": ("Toy,2020,2021,2021\n" + ROWS, r"'2021' names columns 3, 4"),
    "a faulty period": ("Toy,2020,2O21,2022\n" + ROWS, "'2O21'"),
    "no id": (LONG.replace("Kite,2021", ",2021"), "no id in row 3"),
    "no time": (LONG.replace("Kite,2021", "Kite,"), "no time in row 3"),
    "an unquoted comma": (LONG.replace(",5", ",5,000"), "Row 3 has more cells"),
    "an open quote": (LONG.replace("Yoyo", '"Yoyo', 1), "Row 5 .* quote"),
    "unknown periods": ("Season,Sales\nSpring,1\nSummer,2\n", "time_col"),
    "rows or columns": (ROWS, "layout='rows'"),
}


@pytest.mark.parametrize(("text", "message"), REFUSED.values(), ids=REFUSED)
def test_a_faulty_file_gets_one_line_that_names_the_cause(read, text, message):
    with pytest.raises(InputError, match=message) as caught:
        read(text)
    assert "\n" not in str(caught.value)


def test_a_named_column_must_exist(read):
    with pytest.raises(InputError, match=r"no column 'qty'.*target_col.*'y'"):
        read(LONG, target_col="qty")


COVER = [[], [None, "Toys in figures"], [None, "Period", "2020 to 2022"], [None, "ID", 5512]]


def test_a_workbook_with_a_cover_and_titles(read):
    data = [[], [None, "Toys sold"], [None, None, "Kite", "Yoyo"]]
    data += [[None, "2020", 1.254, "-"], [None, "2021", "-", 3], [None, "2022*", 9.125, 2]]
    result = read({"Cover": COVER, "Data": data})
    assert result.series["Kite"] == {"2020": 1.254, "2021": None, "2022": 9.125}
    assert result.series["Yoyo"] == {"2021": 3, "2022": 2}
    assert "sheet 'Data'" in result.told


def test_a_workbook_with_titles_but_no_header(read):
    data = [["Kites sold"], ["Kites sold, by year"], [], ["2020", 1, "in %"], ["2021", 5, "in %"]]
    assert list(read({"Cover": COVER, "Data": data}).series.values()) == [{"2020": 1, "2021": 5}]


def test_a_workbook_with_dates_across(read):
    rows = [["SKU", dt.datetime(2024, 1, 1), dt.date(2024, 2, 1)], [4711, 1, 2.5]]
    assert read({"s": rows}).series == {"4711": {"2024-01-01": 1, "2024-02-01": 2.5}}


def test_two_sheets_of_sales_need_a_choice(read):
    book = {name: [["Year", "y"], [2020, y], [2021, y]] for name, y in (("North", 1), ("South", 2))}
    with pytest.raises(InputError, match="sheet one of 'North', 'South'"):
        read(book)
    assert read(book, sheet="south").frame["y"].sum() == read(book, sheet=2).frame["y"].sum() == 4


def test_numbers_that_may_be_series_are_not_left_out_unflagged(read):
    text = "Year,X,Y,ID\n2020,4,6,9\n2021,7,3,9\n2022,5,5,2\n"
    assert "'X', 'ID' were not read as sales" in read(text).warnings[0]
    assert list(read(text, layout="columns").series) == ["X", "Y", "ID"]


def test_months_with_no_year(read):
    assert read("Month,Sales\nDec,4\nJan,6\n").series == {"Sales": {"1": 4, "2": 6}}


@pytest.mark.parametrize(
    "text",
    ["Year,Nov,Dec,Jan\n2020,1,2,3\n2021,4,5,6\n", "FY,Month,Sales\n2020,Dec,1\n2020,Jan,2\n"],
)
def test_months_of_a_fiscal_year_are_refused(read, text):
    with pytest.raises(InputError, match="year"):
        read(text)


def test_a_semicolon_in_every_id_is_not_the_separator(read):
    assert list(read("sku,ds,y\n" + "".join(f"a;b,{i},5\n" for i in range(9))).series) == ["a;b"]


def test_a_row_per_product_and_year(read):
    text = "Product,Year,Q1,Q2,Q3,Q4\nKite,2020,,,,1\nKite,2021,2,,,\nYoyo,2021,3,4,,\n"
    expected = {"Kite": {"2020Q4": 1, "2021Q1": 2}, "Yoyo": {"2021Q1": 3, "2021Q2": 4}}
    assert read(text).series == expected


def test_a_column_that_may_not_be_ids_is_flagged(read):
    text = "Year,Sales,State\n2020,1,actual\n2021,2,actual\n2022,3,plan\n2023,4,plan\n"
    assert "'State' split the rows" in read(text).warnings[0]


def test_years_and_values_with_no_header(read):
    assert read("2001,10\n2002,30\n2003,20\n").series == {"y": {"2001": 10, "2002": 30, "2003": 20}}


def test_hundreds_of_columns(read):
    names = [f"toy {i}" for i in range(150)]
    result = read(f"Year;{';'.join(names)}\n2020{';1,5' * 150}\n2021{';-' * 149};2\n")
    assert list(result.series) == names
    assert result.series["toy 149"] == {"2020": 1.5, "2021": 2}


@pytest.mark.parametrize("header", ["SKU,2020,2021", "Code,Month,Qty"])
def test_a_name_with_total_among_numbered_ids_is_a_product(read, header):
    cell = "5" if "SKU" in header else "2024-01"
    text = header + "".join(f"\n{name},{cell},7" for name in (4711, "Total War", 4390, "Total"))
    assert list(read(text, id_col=header.split(",")[0]).series) == ["4711", "Total War", "4390"]
