"""The table of products, as people keep it."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

from jaxdiff.data.load import load_panel
from jaxdiff.data.products import read_products, unused_columns
from jaxdiff.data.reading.cells import Remarks
from jaxdiff.errors import InputError
from jaxdiff.options import DataOptions


def test_columns_that_nothing_uses_are_named():
    products = pd.DataFrame(columns=["unique_id", "launch", "end", "group", "volum", "Colour"])
    (warning,) = unused_columns(products, ["group", "volume"])
    assert "columns 'volum', 'Colour' of products" in warning
    assert unused_columns(products, products.columns) == []


SALES = pd.DataFrame(
    {"unique_id": ["Fan"] * 3, "ds": pd.date_range("2030-01", periods=3, freq="MS"), "y": [4, 9, 7]}
)
PLAIN = "unique_id,launch,end,volume\nFan,2030-01-01,,1500\nMop,2030-05-01,2031-02-28,\n"
KEPT = {
    "names": PLAIN.replace(
        "unique_id,launch,end,volume", "SKU,Launch Date,End date,Lifetime volume"
    ),
    "other names": PLAIN.replace("unique_id,launch,end", "Item No.,release_date,EOL"),
    "total": PLAIN + "Total,,,1500\n",
    "units": PLAIN.replace("\nFan", "\n,yyyy-mm-dd,yyyy-mm-dd,(pcs)\nFan"),
    "units in words": PLAIN.replace("\nFan", "\n,first day,last day,over its life\nFan"),
    "title and notes": "Range,2030,draft\n\n" + PLAIN + "\nSource: planning\nask Kim\n",
    "repeated header": PLAIN.replace("Mop", "unique_id,launch,end,volume\nMop"),
    "numbers as typed": PLAIN.replace("1500", "1.5k").replace("28,", "28,n/a"),
} | {
    mark: PLAIN.replace(",,", f",{mark},")
    for mark in ("9999-12-31", "31.12.9999", "99991231", "2999-12-31 00:00:00", "-", "open")
}


def facts(products, **options):
    panel = load_panel(SALES, DataOptions(products=products, **options))
    return panel.attributes.assign(id=panel.ids, launch=panel.launch).to_csv(), panel


@pytest.mark.parametrize("text", KEPT.values(), ids=KEPT)
def test_a_table_as_people_keep_it(text, tmp_path):
    (tmp_path / "plain.csv").write_text(PLAIN)
    (tmp_path / "kept.csv").write_text(text)
    assert facts(tmp_path / "kept.csv")[0] == facts(tmp_path / "plain.csv")[0]


@pytest.mark.parametrize("kind", [str, dt.date.fromisoformat, np.datetime64])
def test_a_frame_gets_the_same_tolerance(kind):
    ends = [kind("9999-12-31"), kind("2031-02-28"), None]
    _, panel = facts(pd.DataFrame({"Product": ["Fan", "Mop", "Total"], "End Date": ends}))
    assert list(panel.ids) == ["Fan", "Mop"]
    assert panel.attributes["end"].isna().tolist() == [True, False]
    assert "In products: Took end from 'End Date'." in panel.notes


def test_what_is_lost_draws_a_warning(tmp_path):
    (tmp_path / "p.csv").write_text(PLAIN.replace(",,", ",#REF!,") + ",2030-06-01,,5\n")
    told = " ".join(facts(tmp_path / "p.csv")[1].warnings)
    assert "'#REF!' as no end" in told and "no id (row 4)" in told


def test_two_columns_that_may_be_the_launch_are_refused():
    products = pd.DataFrame({"sku": ["Fan"], "Launch date": "2030", "Release date": "2029"})
    with pytest.raises(InputError, match="'Launch date', 'Release date'"):
        facts(products)
    renamed = products.rename(columns={"Launch date": "launch"})
    assert "Release date" in facts(renamed)[1].attributes


NUMBERED = SALES.assign(ds=[1, 2, 3])


@pytest.mark.parametrize("as_file", [False, True])
@pytest.mark.parametrize(
    "columns",
    [
        {"discontinued": [0, 1]},
        {"discontinued": ["yes", "no"]},
        {"EOL": [True, False]},
        {"release": [3, 11]},
        {"release": [2024.1, 2024.2]},
        {"launch_month": [3, 11], "launch_year": [2029, 2030]},
        {"Volume (ml)": [330, 500]},
    ],
    ids=str,
)
def test_a_column_that_only_sounds_standard_is_left_as_it_is(columns, as_file, tmp_path):
    products = pd.DataFrame({"unique_id": ["Fan", "Mop"]} | columns)
    products.to_csv(path := tmp_path / "p.csv", index=False)
    panel = load_panel(NUMBERED, DataOptions(products=path if as_file else products))
    assert panel.attributes[list(columns)].to_dict("list") == columns
    assert panel.attributes["end"].isna().all() and "volume" not in panel.attributes
    assert "Took" not in " ".join(panel.notes + panel.warnings)


@pytest.mark.parametrize("day", ["2031-02-28", "Feb 2031", 20310228, pd.Timestamp("2031-02-28")])
def test_a_loose_name_over_dates_is_taken_with_a_warning(day):
    text, panel = facts(pd.DataFrame({"unique_id": ["Fan"], "Discontinued": [day]}))
    assert text == facts(pd.DataFrame({"unique_id": ["Fan"], "end": ["2031-02-28"]}))[0]
    assert "Took end from 'Discontinued'" in " ".join(panel.warnings)


def test_end_date_takes_period_numbers_and_errors_use_its_name():
    products = pd.DataFrame({"unique_id": ["Fan"], "End date": [7]})
    panels = [
        load_panel(NUMBERED, DataOptions(products=table))
        for table in (products, products.rename(columns={"End date": "end"}))
    ]
    assert panels[0].attributes["end"].tolist() == panels[1].attributes["end"].tolist()
    for table in (products, read_products(DataOptions(products=products))):
        with pytest.raises(InputError, match=r"products\.End date is the number 7"):
            facts(table)


def listed_in(text, tmp_path):
    (tmp_path / "p.csv").write_text(text)
    remarks = Remarks()
    table = read_products(DataOptions(products=tmp_path / "p.csv"), remarks)
    return table["unique_id"].tolist(), " ".join(remarks.warnings)


@pytest.mark.parametrize(
    "text",
    [
        "sku,launch\nIn Flight,\nFan,2030-01-01",
        "sku,launch\nEA,-\nFan,2030-01-01",
        "sku,group\nEA,In store\nFan,Hall",
        "sku\nEA\nFan",
        "sku,launch\nFan,2030-01-01\n* Star,2024-02-01\nMop,\nPan,",
        "sku,group\nFan,Hall\n* Star,Toys",
        "sku,end\nFan,\nTotal,2031-02-28",
        "product,launch\nFan,2030-01-01\nProduct,2030-02-01",
    ],
)
def test_a_row_that_may_be_a_product_stays(text, tmp_path):
    ids = [line.split(",")[0] for line in text.split("\n")[1:]]
    assert listed_in(text, tmp_path) == (ids, "")


@pytest.mark.parametrize(
    ("text", "named"),
    [
        (PLAIN.replace("\nFan", "\ntext,yyyy-mm-dd,,(pcs)\nFan"), "text"),
        (PLAIN + "* planned,,,\n", "* planned"),
        (PLAIN + "Exported:,2030-04-02,,\n", "Exported:"),
        (PLAIN + "Total,2 products,,1500\n", "Total"),
    ],
)
def test_a_row_with_an_id_is_left_out_with_a_warning(text, named, tmp_path):
    ids, warnings = listed_in(text, tmp_path)
    assert ids == ["Fan", "Mop"] and repr(named) in warnings


def test_a_total_that_is_no_sum_stays_with_a_warning(tmp_path):
    ids, warnings = listed_in(PLAIN + "Total,,,40\n", tmp_path)
    assert ids == ["Fan", "Mop", "Total"] and "'Total' as a product" in warnings


CODES = ["10", "15", "21", "21", "47", "85"]


@pytest.mark.parametrize(
    ("cells", "expected", "said"),
    [
        (CODES, CODES, "as labels"),
        (["7", "12", "300"], ["7", "12", "300"], "as labels"),
        ([*CODES, "DC"], [*CODES, "DC"], "as labels"),
        (["10", "", "15"], ["10", None, "15"], "as labels"),
        (["4.99", "12", "$1,299.00"], [4.99, 12, 1299], "Left '$' off"),
        ([*CODES, "on request"], [10, 15, 21, 21, 47, 85, None], "'on request'"),
        ([10, 15, "21"], [10, 15, 21], ""),
        (["NA", "EU", "-"], ["NA", "EU", None], ""),
    ],
)
def test_an_attribute_in_a_frame_is_a_label_or_a_number(cells, expected, said):
    products = pd.DataFrame({"unique_id": range(len(cells)), "line": cells})
    remarks, options = Remarks(), {"attributes": ["line"]}
    read = read_products(DataOptions(products=products, **options), remarks)
    told = " ".join(remarks.notes + remarks.warnings)
    assert said in told and bool(told) == bool(said)
    again = read_products(DataOptions(products=read.iloc[:2], **options))
    for table in (read, again):
        assert [None if pd.isna(x) else x for x in table["line"]] == expected[: len(table)]


@pytest.mark.parametrize("cells", [CODES, ["007", "12"], ["0.5", "2"], ["A1", "7"]])
def test_codes_in_a_file_stay_as_they_are_when_they_are_an_attribute(cells, tmp_path):
    products = pd.DataFrame({"unique_id": range(len(cells)), "line": cells})
    products.to_csv(tmp_path / "p.csv", index=False)
    products.to_parquet(tmp_path / "p.parquet")
    for path in tmp_path.iterdir():
        plain, named = (
            read_products(DataOptions(products=path, attributes=names))["line"]
            for names in ([], ["line"])
        )
        if cells[0] == "007":
            assert named.tolist() == cells
        elif cells[0] == "0.5":
            assert named.tolist() == [0.5, 2]
        else:
            assert list(map(repr, named)) == list(map(repr, plain))
