"""The table of products, as people keep it."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

from jaxdiff.data.load import load_panel
from jaxdiff.data.products import unused_columns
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
    "names": PLAIN.replace("unique_id,launch,end,volume", "SKU,Launch Date,End date,Volume (pcs)"),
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
    products = pd.DataFrame({"unique_id": ["Fan"], "Launch date": "2030", "Release": "2029"})
    with pytest.raises(InputError, match="'Launch date', 'Release'"):
        facts(products)
    assert "Release" in facts(products.rename(columns={"Launch date": "launch"}))[1].attributes
