"""Files as their publishers saved them, from the folder that JAXDIFF_TEST_DATA names."""

import numpy as np
import pytest

from jaxdiff.data.load import load_panel
from jaxdiff.errors import InputError
from jaxdiff.options import DataOptions


@pytest.fixture
def saved(real_data):
    return lambda name, **options: load_panel(real_data / "as_saved" / name, DataOptions(**options))


def values_of(panel, name):
    i = panel.ids.get_loc(name)
    return panel.values[panel.offsets[i] : panel.offsets[i + 1]]


def test_quarters_by_label_and_by_drifting_date(saved):
    labelled = saved("statista_iphone_sales.xlsx")
    dated = saved("iphone_semicolon.csv", target_col="iphone")
    assert (len(labelled.values), labelled.values.sum()) == (46, pytest.approx(1468.15))
    assert dated.values.tolist() == labelled.values.tolist()
    assert dated.calendar.freq == labelled.calendar.freq == "Q"


def test_televisions(saved):
    panel = saved("statista_brazil_tv.xlsx")
    assert set(panel.ids) == {"Analog", "Plasma", "LCD"}
    assert values_of(panel, "LCD")[[0, -1]].tolist() == [9.85, 10305.42]
    assert values_of(panel, "Analog")[-5:].tolist() == [0] * 5
    assert np.nanmin(values_of(saved("statista_brazil_tv.xlsx", gaps="missing"), "Analog")) > 0


def test_search_interest(saved):
    panel = saved("gtrends_games_weekly.csv")
    assert (len(panel.ids), panel.calendar.freq, panel.values.min()) == (5, "W", 0.5)
    assert "<1 is 0.5" in " ".join(panel.notes)


def test_columns_with_no_dates(saved):
    panel = saved("apple_wide_no_dates.xlsx")
    assert (len(panel.ids), panel.by_age, len(values_of(panel, "iPhone"))) == (4, True, 46)


def test_subscriptions(saved):
    name = "gapminder_cell_phones_k_M.csv"
    assert values_of(saved(name, cumulative=True), "AFG")[:3].tolist() == [25e3, 175e3, 400e3]
    assert "look cumulative" in " ".join(saved(name, gaps="missing").warnings)


def test_a_row_per_product(read, real_data):
    frame = read(real_data / "as_saved" / "dell_one_row_per_sku.csv", id_col="SKU_ID").frame
    assert (frame["unique_id"].nunique(), len(frame)) == (170, 6828)


def test_a_label_that_stands_twice(saved):
    with pytest.raises(InputError, match=r"Q3 '17.*row 32, row 33"):
        saved("android_ios_bad_label.xlsx")


def test_totals_at_uneven_months(saved):
    panel = saved("switch_cumulative_irregular.csv", cumulative=True)
    assert (len(panel.values), panel.values.sum()) == (90, pytest.approx(143.42))
    assert "falls" in " ".join(panel.warnings)


def test_clean_panels_draw_no_remark(read, real_data):
    told = {path.stem: read(path).told for path in (real_data / "panels").glob("*.parquet")}
    assert set(told.values()) == {""}
