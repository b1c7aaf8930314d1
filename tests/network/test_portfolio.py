"""A simulated shop on a calendar, whose truth `auto` has to find from end to end."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import jaxdiff

H, ELASTICITY, UPLIFT, SEASON, CANNIBALISATION = 12, -2.0, 0.6, 0.3, 0.6
WEEK = pd.Timedelta(weeks=1)
TOLD = {"drivers": ["price", "promo"], "attributes": ["family", "colour"], "h": H}


@pytest.fixture(scope="module")
def shop():
    """Lines of three generations. A product stops 60 weeks after its launch."""
    rows, products = jaxdiff.simulate(
        240,
        length=(2, 170),
        life=70,
        start="2022-01-03",
        stagger=True,
        noise=0.15,
        elasticity=ELASTICITY,
        uplift=UPLIFT,
        season=SEASON,
        families=4,
        generations=3,
        cannibalisation=CANNIBALISATION,
        products=True,
    )
    rows = rows[rows.groupby("unique_id").cumcount() < 60]
    products["colour"] = np.random.default_rng(0).choice(list("rgb"), len(products))
    today = rows["ds"].max() - H * WEEK
    sales, later = rows[rows["ds"] <= today], rows[rows["ds"] > today]
    plan = pd.MultiIndex.from_product(
        [products["unique_id"], later["ds"].unique()], names=rows.columns[:2]
    )
    plan = plan.to_frame(index=False).merge(later.drop(columns="y"), how="left")
    last_price = plan["unique_id"].map(rows.groupby("unique_id")["price"].last())
    plan = plan.fillna({"price": last_price, "promo": 0})
    prior = jaxdiff.learn(sales, products=products, **TOLD)
    age = ((today - products.set_index("unique_id")["launch"]) / WEEK + 1).astype(int)
    return SimpleNamespace(**locals())


def forecast(shop, sales=None, **changes):
    options = {"products": shop.products, "future": shop.plan, "prior": shop.prior, "h": H}
    return jaxdiff.forecast(shop.sales if sales is None else sales, **options | changes)


def medians(table):
    return table.pivot(index="unique_id", columns="ds", values="auto")


def of_age(shop, youngest, oldest):
    return shop.age.index[shop.age.between(youngest, oldest)]


def listing(shop, **columns):
    """The products, and new ones that launch next week."""
    new = pd.DataFrame({"launch": shop.today + WEEK} | columns)
    return pd.concat([shop.products, new], ignore_index=True)


def with_new(shop, **columns):
    """The forecasts of new products that are never promoted, by id."""
    ids = columns["unique_id"]
    plan = pd.merge(pd.Series(ids, name="unique_id"), shop.plan["ds"].drop_duplicates(), "cross")
    plan = pd.concat([shop.plan, plan.assign(price=20.0, promo=0)])
    table = forecast(shop, products=listing(shop, **columns), future=plan, mean=True, totals=True)
    return table.groupby("unique_id").last().loc[ids]


def test_a_price_cut_and_a_promotion_lift_the_forecast_as_they_lift_the_sales(shop):
    plain, selling = shop.plan.assign(promo=0), of_age(shop, 10, 40)
    plans = plain, plain.assign(promo=1), plain.assign(price=0.8 * plain["price"])
    base, promoted, cut = (medians(forecast(shop, future=plan)).loc[selling] for plan in plans)
    assert np.median(promoted / base) == pytest.approx(1 + UPLIFT, rel=0.05)
    assert np.median(cut / base) == pytest.approx(0.8**ELASTICITY, rel=0.05)


def test_periods_and_totals_hold_and_the_means_add_up(shop):
    table = forecast(shop, mean=True).merge(shop.later[["unique_id", "ds", "y"]], how="left")
    table = table[table["unique_id"].isin(of_age(shop, -H, 60))].fillna({"y": 0})
    assert 0.82 < table["y"].between(table["auto-lo-90"], table["auto-hi-90"]).mean() < 0.99
    assert table["auto-mean"].sum() == pytest.approx(table["y"].sum(), rel=0.12)
    sold = table.groupby("unique_id")["y"].sum()
    totals = forecast(shop, totals=True).groupby("unique_id").last().loc[sold.index]
    assert sold.between(totals["auto-lo-90"], totals["auto-hi-90"]).mean() > 0.8


def test_products_are_expected_to_stop_when_the_earlier_ones_did(shop):
    table, fits = forecast(shop, fits=True)
    sales, active = medians(table), fits.set_index("unique_id")["prob_active"]
    assert (sales.loc[of_age(shop, 56, 60)].iloc[:, -1] == 0).all()
    assert (sales.loc[of_age(shop, 5, 35)] > 0).all(axis=None)
    assert active[of_age(shop, 5, 45)].min() > 0.95 and active[of_age(shop, 66, 999)].max() < 0.05


def test_what_remains_is_no_less_than_the_total_ahead(shop):
    totals, fits = forecast(shop, totals=True, fits=True)
    ahead, fits = totals.groupby("unique_id").last(), fits.set_index("unique_id")
    for suffix in ("-lo-90", "", "-hi-90"):
        assert (
            fits[f"market_remaining{suffix}"] >= 0.999 * ahead[f"auto{suffix}"][fits.index]
        ).all()


def test_an_announced_successor_pulls_its_predecessor_down(shop):
    replaced = shop.products.loc[shop.products["launch"] <= shop.today + H * WEEK, "predecessor"]
    alone = of_age(shop, 8, 35).difference(replaced.dropna())
    successors = listing(shop, unique_id="after " + alone, predecessor=alone)
    with pytest.warns(jaxdiff.InputWarning, match="planned"):
        after = medians(forecast(shop, products=successors))
    kept = (after.loc[alone] / medians(forecast(shop)).loc[alone]).median()
    assert len(alone) >= 5
    assert kept.iloc[4:].mean() == pytest.approx(1 - CANNIBALISATION, abs=0.12)


def test_a_successor_starts_from_what_its_predecessor_sold(shop):
    """Generations have about the same peak, and shapes of their own."""
    old = of_age(shop, 30, 60).difference(shop.products["predecessor"].dropna())
    peaks = np.log(shop.sales.groupby("unique_id")["y"].quantile(0.9)[old])
    new = np.log(with_new(shop, unique_id=list("after " + old), predecessor=list(old))["auto"])
    assert np.corrcoef(peaks, new)[0, 1] > 0.8
    assert np.polyfit(peaks, new, 1)[0] == pytest.approx(1, abs=0.35)


def test_an_earlier_product_with_no_rows_has_ended_and_still_serves_as_a_predecessor(shop):
    best = shop.sales.groupby("unique_id")["y"].max()[of_age(shop, 70, 999)].sort_values()
    old = best.index[[len(best) // 10, -len(best) // 10]]
    products = listing(shop, unique_id=["small", "large"], predecessor=list(old))
    sales = shop.sales[~shop.sales["unique_id"].isin(old)]
    with pytest.warns(jaxdiff.InputWarning) as caught:
        table, fits = forecast(shop, sales, products=products, fits=True)
    assert "2 of the earlier products have no rows" in " ".join(str(w.message) for w in caught)
    assert set(fits.set_index("unique_id")["status"][old]) == {"inactive"}
    totals = medians(table).sum(axis=1)
    assert (totals[old] == 0).all() and totals["large"] > 2 * totals["small"]


@pytest.mark.filterwarnings("ignore:The planned")
def test_the_forecast_falls_with_the_price_however_far_that_rises(shop):
    plans = (shop.plan.assign(price=factor * shop.plan["price"]) for factor in (1, 2, 3, 6))
    tables = [medians(forecast(shop, future=plan)).loc[of_age(shop, 10, 40)] for plan in plans]
    assert (np.diff(tables, axis=0) < 0).all()
    assert np.median(tables[2] / tables[1]) == pytest.approx(1.5**ELASTICITY, rel=0.15)


def test_a_launch_takes_its_size_from_its_family_and_a_strange_one_from_all(shop):
    family = shop.products.set_index("unique_id")["family"]
    first = shop.sales.groupby("unique_id").head(H).groupby("unique_id")["y"].sum()
    sizes = np.log(first[of_age(shop, H, 999)]).groupby(family).mean()
    new = with_new(shop, unique_id=[*sizes.index, "x", "y"], family=[*sizes.index, "unseen", None])
    known = np.log(new["auto"][sizes.index])
    # The families' means are noisy, so they are to be shrunk.
    assert np.corrcoef(sizes, known)[0, 1] > 0.9 and 0.5 < np.polyfit(sizes, known, 1)[0] < 1.1
    assert np.log(new["auto"][["x", "y"]]).between(known.min(), known.max()).all()


def test_a_label_is_known_in_any_case_and_spacing(shop):
    new = with_new(shop, unique_id=["a", "b", "c"], family=["f3", " F3", "f2"])["auto-mean"]
    assert new["b"] == pytest.approx(new["a"], rel=1e-6) and new["c"] > 1.2 * new["a"]


def test_the_gains_are_reported_and_an_idle_attribute_is_dropped(shop):
    gains = shop.prior.parts["attributes"]["gains"]
    assert gains["family"] > 0.02 and gains["colour"] <= 0
    notes = " ".join(forecast(shop).attrs["summary"]["notes"])
    assert "size and shape: family" in notes and "nothing of a launch: colour" in notes


def test_the_nearest_earlier_products_are_of_the_same_family(shop):
    _, nearest = forecast(shop, weights=True)
    family = shop.products.set_index("unique_id")["family"]
    assert set(nearest["unique_id"]) == set(of_age(shop, -H, 0))
    assert (nearest["analogue"].map(family) == nearest["unique_id"].map(family)).all()


def test_a_launch_like_one_product_sells_like_it(shop):
    first = shop.sales.groupby("unique_id").head(H).groupby("unique_id")["y"].sum()
    ranked = first[of_age(shop, 30, 999)].sort_values()
    models = ranked.iloc[[len(ranked) // 10, -len(ranked) // 10]]
    new = with_new(shop, unique_id=["small", "large"], like=list(models.index))
    assert (abs(np.log(new["auto-mean"].to_numpy() / models)) < np.log(1.6)).all()
    assert models.iloc[1] > 5 * models.iloc[0]


def test_a_stated_volume_keeps_its_weight_after_the_first_sales(shop):
    young, totals = of_age(shop, 1, 3), []
    for volume in (5_000, 500_000):
        stated = shop.products.assign(volume=np.where(shop.age.index.isin(young), volume, np.nan))
        fits = forecast(shop, products=stated, fits=True)[1].set_index("unique_id")
        totals.append(fits["market_total"][young])
    assert len(young) and (totals[1] > 5 * totals[0]).all()


def test_a_volume_that_has_been_sold_is_flagged_and_counts_for_nothing(shop):
    selling, stated = of_age(shop, 10, 40), shop.products.assign(volume=1.0)
    table, fits = forecast(shop, products=stated, fits=True)
    assert fits.set_index("unique_id")["flags"][selling].str.contains("market_exceeded").all()
    np.testing.assert_allclose(medians(table).loc[selling], medians(forecast(shop)).loc[selling])


def test_the_peak_follows_the_paths_to_a_stated_end(shop):
    products = shop.products.assign(end=shop.today + 2 * WEEK)[shop.age.to_numpy() > 0]
    sales = shop.sales[shop.sales["unique_id"].isin(of_age(shop, 15, 40))]
    products = products[products["unique_id"].isin(sales["unique_id"])].drop(columns="predecessor")
    options = {"products": products, "future": shop.plan, "prior": shop.prior, "h": 2}
    paths = jaxdiff.sample(sales, paths=500, **options).groupby(["unique_id", "path"])["y"].max()
    stays = paths.le(sales.groupby("unique_id")["y"].max(), level=0).groupby(level=0).mean()
    fits = jaxdiff.forecast(sales, fits=True, **options)[1].set_index("unique_id")
    np.testing.assert_allclose(fits["prob_peaked"][stays.index], stays, atol=0.1)


def test_sales_end_on_a_stated_date(shop):
    ending = of_age(shop, 10, 40)
    end = pd.Series(shop.today + 6 * WEEK, ending).reindex(shop.age.index).to_numpy()
    table = forecast(shop, products=shop.products.assign(end=end), mean=True)
    means = table.pivot(index="unique_id", columns="ds", values="auto-mean").loc[ending]
    assert (means.iloc[:, :6] > 0).all(axis=None) and (means.iloc[:, 6:] == 0).all(axis=None)


@pytest.mark.usefixtures("brief_training")
def test_nothing_after_the_cutoff_reaches_a_forecast_that_learns_by_itself(shop):
    """It is also the same as `learn` followed by `prior=`."""
    products = shop.products[:45]
    rows = shop.rows[shop.rows["unique_id"].isin(products["unique_id"])]
    later, options = rows["ds"] > shop.today, {"products": products, "as_of": shop.today, **TOLD}
    prior = jaxdiff.learn(rows[~later], **options)
    pd.testing.assert_frame_equal(
        forecast(shop, rows.assign(y=rows["y"].mask(later, 1e6)), prior=None, **options),
        forecast(shop, rows[~later], prior=prior, **options),
    )
