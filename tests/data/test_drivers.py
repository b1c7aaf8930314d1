"""Drivers, their planned values, attributes and relatives, from the tables to the panel."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

import jaxdiff
from jaxdiff import InputError
from jaxdiff.data.load import load_panel
from jaxdiff.data.relatives import Families
from jaxdiff.data.usage import Usage
from jaxdiff.options import DataOptions

NAN = np.nan
WEEKS = pd.date_range("2024-01-01", periods=14, freq="7D")
"""Ten with sales, and four ahead."""


def table(**columns):
    """Two products over all the weeks. A list is the same for both."""
    rows = {"unique_id": np.repeat(["a", "b"], 14), "ds": np.tile(WEEKS, 2)}
    rows["y"] = np.tile([3, 9, 20, 41, 35, 22, 30, 12, 6, 4, *[NAN] * 4], 2)
    rows["price"] = np.append(10.0 + np.arange(14) % 3, 20.0 + np.arange(14) % 4)
    return pd.DataFrame(rows | {name: [*cells] * 2 for name, cells in columns.items()})


def apart(frame):
    return frame.dropna(subset="y"), frame[frame.y.isna()].drop(columns="y")


def panel_of(sales, drivers="price", **options):
    return load_panel(sales, DataOptions(drivers=drivers, **options))


def values(panel, periods=14):
    """[series, period, driver] from the first launch on."""
    ordinals = panel.launch.min() + np.arange(periods)
    return panel.drivers.at(np.arange(len(panel))[:, None], ordinals)


def said(panel, h=4, **usage):
    return panel.warnings + Usage(True, h, **usage).warnings(panel)


def stored(frame, path):
    if path.suffix == ".csv":
        frame.to_csv(path, index=False)
    elif path.suffix == ".xlsx":
        frame.to_excel(path, index=False)
    else:
        frame.to_parquet(path)
    return path


@pytest.mark.parametrize("form", ["rows", "frame", "csv", "xlsx", "parquet"])
def test_numbers_flags_and_labels_come_from_any_source(form, tmp_path):
    kinds = ["", "flyer", "none", "", "", "", "", "flyer", "", "", "tv", "", "flyer", ""]
    whole = table(promo=["no", "yes"] * 7, kind=kinds)
    sales, future = (whole, None) if form == "rows" else apart(whole)
    if form not in ("rows", "frame"):
        sales = stored(sales, tmp_path / f"sales.{form}")
        future = stored(future, tmp_path / f"future.{form}")
    panel = panel_of(sales, ["price", "promo", "kind"], future=future)
    assert panel.drivers.names == ("price", "promo", "kind=flyer", "kind=tv")
    wanted = [whole.price, whole.promo == "yes", whole.kind == "flyer", whole.kind == "tv"]
    assert_array_equal(values(panel).reshape(28, 4).T, wanted)
    assert list(panel.lengths) == [10, 10]


def test_future_wins_ahead_and_its_other_rows_are_ignored():
    whole = table()
    future = pd.DataFrame(
        {"unique_id": ["a", "a", "other"], "ds": WEEKS[[2, 11, 11]], "price": [17, 18, 19]}
    )
    panel, wanted = panel_of(whole, future=future), whole.price.to_numpy(copy=True)
    wanted[11] = 18
    assert_array_equal(values(panel).ravel(), wanted)
    assert list(panel.ids) == ["a", "b"]
    assert said(panel) == []


def test_a_future_with_no_ids_holds_for_all_and_for_launches():
    future = pd.DataFrame({"ds": WEEKS[10:], "price": [1, 2, 3, 4]})
    products = pd.DataFrame({"unique_id": ["new"], "launch": WEEKS[[11]]})
    panel = panel_of(apart(table())[0], future=future, products=products)
    assert_array_equal(values(panel)[:, 10:, 0], [[1, 2, 3, 4]] * 3)


def test_rows_after_as_of_give_their_drivers_and_not_their_sales():
    panel = panel_of(table(), as_of=WEEKS[5])
    assert list(panel.lengths) == [6, 6]
    assert_array_equal(values(panel).ravel(), table().price)


def test_an_empty_list_is_no_drivers():
    assert panel_of(table(), [], attributes=[]).drivers.names == ()


def test_aggregation_takes_the_mean_over_days():
    whole = table(promo=[0, 0, 0, 0, 1, 0, 1, 0, 1, 0, 0, 0, 0, 1])
    panel = panel_of(whole, ["price", "promo"], aggregate="month")
    daily = whole.loc[whole.index.repeat(7)]
    days = daily.ds + pd.to_timedelta(np.tile(np.arange(7), 28), "D")
    wanted = daily.groupby(["unique_id", days.dt.month])[["price", "promo"]].mean()
    assert_allclose(values(panel, 4).reshape(8, 2), wanted)


def test_a_monthly_plan_serves_weeks_that_are_aggregated():
    future = pd.DataFrame({"ds": pd.to_datetime(["2024-04-01", "2024-05-01"]), "price": [5, 7]})
    panel = panel_of(apart(table())[0], future=future, aggregate="month")
    assert_allclose(values(panel, 5)[:, 3:, 0], [[5, 7]] * 2)


def test_the_drivers_of_summed_rows_are_averaged():
    sales = apart(table())[0]
    panel = panel_of(pd.concat([sales, sales.assign(price=0.5)]), duplicates="sum")
    assert_allclose(values(panel, 10).ravel(), (sales.price + 0.5) / 2)


def test_read_gives_a_table_that_reads_the_same():
    sales, future = apart(table(promo=["no", "yes"] * 7))
    clean = jaxdiff.read(sales, drivers=["price", "promo"], future=future)
    wanted = table(promo=[0.0, 1.0] * 7)
    pd.testing.assert_frame_equal(clean, wanted, check_dtype=False)


@pytest.mark.parametrize(
    ("kept", "words"),
    [
        ([], "no future values of 'price' for 2 series, first for 'a' at 2024-03-11"),
        (
            [0, 1, 2, 3, 4, 5, 7],
            "gap in the future values of 'price' for 1 series, first for 'b' at 2024-03-25",
        ),
    ],
)
def test_planned_values_that_are_lacking(kept, words):
    sales, future = apart(table())
    panel = panel_of(sales, future=future.iloc[kept])
    (warning,) = said(panel)
    assert words in warning
    assert "usual value" in warning
    assert said(panel, h=None) == []


def test_a_product_needs_no_plan_past_its_end():
    sales, future = apart(table())
    products = pd.DataFrame({"unique_id": ["b"], "end": WEEKS[[11]]})
    assert said(panel_of(sales, future=future.iloc[:6], products=products)) == []


@pytest.mark.parametrize(
    ("cell", "what"), [(0, "0 or less"), (-2, "0 or less"), ("tbc", "no number")]
)
@pytest.mark.parametrize("week", [4, 11])
def test_a_price_that_is_unusable_is_unknown_and_named(cell, what, week):
    whole = table().astype({"price": object})
    whole.loc[14 + week, "price"] = cell
    sales, future = apart(whole)
    panel = panel_of(sales, future=future)
    (warning,) = panel.warnings
    assert all(words in warning for words in (what, "'b'", str(WEEKS[week].date())))
    assert list(np.flatnonzero(np.isnan(values(panel)))) == [14 + week]


def test_a_discount_may_be_zero_or_less():
    panel = panel_of(table(price_change=[0, -1] * 7), "price_change")
    assert said(panel) == []


def test_drivers_that_give_the_sales_away():
    whole = table()
    (warning,) = said(panel_of(whole.assign(x=whole.y * whole.price), "x"), h=None)
    assert "'x' seems to be made from the sales" in warning

    whole.loc[whole.ds.isin(WEEKS[[2, 4, 6]]), ["y", "price"]] = 0, NAN
    (warning,) = said(panel_of(whole))
    assert "'price' is present only in periods that sold" in warning


def test_a_driver_that_never_changes_matters_only_with_no_prior():
    panel = panel_of(table(promo=[0] * 12 + [1, 0]), "promo")
    assert "no change in 'promo'" in said(panel)[0]
    assert said(panel, earlier_drivers=["promo"]) == []


def test_a_label_that_the_prior_has_not_seen():
    panel = panel_of(table(kind=["flyer", ""] * 6 + ["tv", ""]), "kind")
    (warning,) = said(panel, earlier_drivers=["kind=flyer", "kind=radio"])
    assert "no 'kind=tv'" in warning


def products(**columns):
    return pd.DataFrame({"unique_id": ["a", "b", "c"]} | columns)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"drivers": "cost"}, "no column 'cost'.*leave it out of drivers"),
        ({"drivers": "y"}, "cannot be called 'y'"),
        ({"drivers": None, "future": table()}, "name their columns with drivers"),
        ({"future": table().drop(columns="price")}, "In future: There is none of the drivers"),
        ({"future": table().drop(columns="ds")}, "In future: There is no column 'ds'"),
        ({"future": pd.concat([table()] * 2)}, "duplicate rows for 'a' at 2024-03-11"),
        ({"future": table().drop(columns="unique_id")}, "add the column unique_id"),
        ({"attributes": "brand"}, "columns of products: give that table"),
        ({"attributes": "brand", "products": products()}, "products has no column 'brand'"),
        ({"products": products(like=["a", None, None])}, "'a' itself as its like"),
        ({"products": products(predecessor=["b", "c", "b"])}, "'[bc]', '[bc]' form a loop"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(InputError, match=words):
        panel_of(table(), **options)


def test_attributes_and_relatives_from_a_text_file(tmp_path):
    path = tmp_path / "products.csv"
    path.write_text(
        "SKU,Brand,Code,Size,Replaces,like\na,NA,007,1.5,,\nb,-,012,,a,n/a\nc,Ax,007,3,b,a\n"
    )
    panel = panel_of(table(), products=path, attributes=["brand", "code", "size"])
    assert list(panel.attributes.brand.fillna("")) == ["NA", "", "Ax"]
    assert list(panel.attributes.code) == ["007", "012", "007"]
    assert_array_equal(panel.attributes["size"], [1.5, NAN, 3])
    assert list(panel.relative("predecessor")) == [-1, 0, 1]
    assert list(panel.relative("like")) == [-1, -1, 0]
    assert list(panel.take(np.array([2, 1])).relative("predecessor")) == [1, -1]


def test_a_relative_that_is_unknown_counts_as_none():
    panel = panel_of(table(), None, products=products(like=[None, None, "old"]))
    (warning,) = said(panel)
    assert "gives 'c' the like 'old'" in warning
    assert list(panel.relative("like")) == [-1] * 3
    assert said(panel, earlier_ids=["old"]) == []


@pytest.mark.parametrize(
    ("columns", "warning"),
    [
        ({"like": ["c", None, None]}, "gives 'a' the like 'c', which is not in the sales"),
        ({"launch": [None, None, WEEKS[2]]}, "no rows, though their launch has passed ('c')"),
        (
            {"launch": [None, None, WEEKS[12]], "predecessor": ["c", None, None]},
            "gives 'a' the predecessor 'c', which launches after it",
        ),
    ],
)
def test_a_product_with_no_rows_is_named_where_it_would_mislead(columns, warning):
    (found,) = said(panel_of(table(), None, products=products(**columns)))
    assert warning in found


def test_a_plan_in_another_unit_is_named():
    sales, future = apart(table())
    assert said(panel_of(sales, future=future.assign(price=3 * future["price"]))) == []
    (warning,) = said(panel_of(sales, future=future.assign(price=100 * future["price"])))
    assert "planned 'price' of 'a' at 2024-03-11" in warning


def test_a_plan_whose_ids_are_not_recognised_is_named():
    sales, future = apart(table())
    future = future.query("unique_id == 'a'").rename(columns={"unique_id": "thing"})
    (warning,) = said(panel_of(sales, future=future))
    assert "hold for all products, and nothing uses 'thing'" in warning


def test_families_are_the_connected_products():
    rng, count = np.random.default_rng(0), 300
    named = {"predecessor": rng.integers(0, count, count), "like": rng.integers(0, count, count)}
    frame = pd.DataFrame(named).where(rng.random((count, 2)) < 0.3)
    edges = frame.stack().dropna().astype(int)
    graph = coo_array((np.ones(len(edges)), (edges.index.get_level_values(0), edges)), (count,) * 2)
    wanted = connected_components(graph, directed=False)[1]
    ids = pd.RangeIndex(count)
    found = Families.of(ids, frame).hashes(ids)
    assert_array_equal(pd.factorize(found)[0], pd.factorize(wanted)[0])
