import sys

import numpy as np
import pandas as pd
import pytest
from matplotlib import dates
from matplotlib.figure import Figure

import jaxdiff
from jaxdiff import InputError


@pytest.fixture
def ax():
    return Figure().subplots()


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def fan(tables, **options):
    given = {"sales": tables["sales"], "peaks": tables["peaks"]}
    return jaxdiff.plot_forecast(tables["forecast"], **given, **options)


CHAINS = pd.DataFrame({"unique_id": ["new", "old", "other"], "predecessor": ["old", None, None]})
LEVELS = pd.DataFrame(
    {
        "unique_id": ["old"] * 4 + ["new"] * 2 + ["other"] * 4,
        "ds": [1, 2, 3, 4, 3, 4, 1, 2, 3, 4],
        "y": [2, np.nan, 6, 4, 1, 5, 70, 70, 70, 70],
    }
)


def edges(band):
    """By x, the bottom and the top."""
    corners = pd.DataFrame(band.get_paths()[0].vertices).groupby(0)[1]
    return dict(
        zip(corners.min().index, zip(corners.min(), corners.max(), strict=True), strict=True)
    )


def test_generations_are_stacked_from_the_oldest_and_go_on_as_forecast(ax):
    ahead = pd.DataFrame({"unique_id": ["new", "old"], "ds": 5, "a": 0.0, "b": [8.0, 3.0]})
    given = {"sales": LEVELS, "products": CHAINS, "model": "b"}
    assert jaxdiff.plot_generations(ahead, **given, unique_id="new", ax=ax) is ax
    assert legend(ax) == ["old", "new", "Forecast from here"]
    assert list(map(edges, ax.collections)) == [
        {1: (0, 2), 2: (0, 4), 3: (0, 6), 4: (0, 4)},
        {1: (2, 2), 2: (4, 4), 3: (6, 7), 4: (4, 9)},
        {4: (0, 4), 5: (0, 3)},
        {4: (4, 9), 5: (3, 11)},
    ]


def test_the_oldest_generation_need_not_be_listed_and_one_with_no_forecast_is_named(ax):
    ahead = pd.DataFrame({"unique_id": ["new", "old"], "ds": 5, "a": [np.nan, 3.0]})
    jaxdiff.plot_generations(ahead, products=CHAINS[:1], ax=ax)
    assert legend(ax) == ["old", "new (no forecast)"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"products": None}, "give products, with a column predecessor"),
        ({}, "2 chains: name a product"),
        ({"unique_id": "newer"}, "no product 'newer'"),
        ({"sales": None}, "nothing to draw"),
        ({"products": CHAINS.assign(predecessor=["old", None, "old"])}, "branches at 'old'"),
    ],
)
def test_a_chain_that_cannot_be_drawn(options, message, ax):
    with pytest.raises(InputError, match=message):
        jaxdiff.plot_generations(**{"sales": LEVELS, "products": CHAINS} | options, ax=ax)


def test_the_fan_has_sales_forecast_and_the_peaks_interval(tables, ax):
    assert fan(tables, unique_id="soon", ax=ax) is ax
    assert legend(ax) == ["Sales", "Forecast", "90%", "Peak", "Peak, 90%"]
    peak, sales, median = ax.lines
    assert (sales.get_ydata()[-1], median.get_ydata()[0]) == (360, 80)
    assert peak.get_xdata()[0] == np.datetime64("2024-02-01")
    # Months 13 to 16 are January to April, and each reaches half a month either way.
    span = ax.patches[0].get_path().get_extents(ax.patches[0].get_patch_transform()).intervalx
    assert span == pytest.approx(
        dates.date2num(pd.to_datetime(["2023-12-17", "2024-04-16"])), abs=2
    )


def test_an_unbounded_interval_runs_off_the_edge(tables, ax):
    fan(tables, unique_id="open", ax=ax)
    span = ax.patches[0].get_path().get_extents(ax.patches[0].get_patch_transform())
    assert span.x1 == pytest.approx(ax.get_xlim()[1])


def test_totals_go_on_from_the_running_total(tables, ax):
    _, sales, median = fan(tables, unique_id="soon", totals=True, ax=ax).lines
    assert (sales.get_ydata()[-1], median.get_ydata()[0]) == (2340, 2420)


def test_ids_and_models_are_not_mathematics(renamed, ax):
    tables = renamed(["a", "b", r"$\nothing$", "d", "e"])
    tables["forecast"][r"_$\mine$"] = 1.0
    fan(tables, unique_id=r"$\nothing$", ax=ax).figure.draw_without_rendering()
    assert ax.get_title() == r"$\nothing$" and r"_$\mine$" in legend(ax)


def test_peak_history_follows_the_estimate_by_age(tables, ax):
    jaxdiff.plot_peak_history(tables["prefixes"].iloc[::-1], unique_id="soon", ax=ax)
    age, period = ax.lines[1].get_data()
    assert list(age) == list(range(1, 13)) and list(period[6:]) == [19, 18, 17, 16, 15, 14]
    assert np.isnan(period[:4]).all() and period[5] > ax.get_ylim()[1]


def test_scores_come_from_a_backtest_or_its_scores(backtest, ax):
    jaxdiff.plot_scores(backtest, metric="coverage_90", ax=ax)
    assert legend(ax) == ["poor", "good", "Target"]
    assert [list(line.get_ydata()) for line in ax.lines] == [[1, 0], [1, 1], [0.9, 0.9]]
    scores = jaxdiff.score(backtest, by=["step"])
    assert jaxdiff.plot_scores(scores, ax=ax).get_title() == "Log pinball loss by step"
    with pytest.raises(InputError, match="try log_pinball, coverage_90"):
        jaxdiff.plot_scores(scores, metric="mape", ax=ax)


def test_the_histogram_counts_skewness_and_what_has_none(tables):
    import matplotlib.pyplot as plt

    ax = jaxdiff.plot_skewness(tables["fits"], bins=3)
    plt.close(ax.figure)
    assert [bar.get_height() for bar in ax.patches] == [1, 1, 2]
    assert ax.get_title() == "Skewness of 4 life cycles (1 undefined)"


def test_a_product_must_be_named_among_several(tables, ax):
    with pytest.raises(InputError, match="5 products: name one"):
        fan(tables, ax=ax)
    with pytest.raises(InputError, match="No table has the product 'gone'"):
        fan(tables, unique_id="gone", ax=ax)
    assert jaxdiff.plot_forecast(tables["forecast"][:3], ax=ax).get_title() == "past"


@pytest.mark.parametrize("name", ["forecast", "peak_history", "scores", "skewness"])
def test_without_matplotlib_a_plot_says_how_to_install_it(name, tables, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(InputError, match=r'pip install "\.\[plot\]" in a clone'):
        getattr(jaxdiff, f"plot_{name}")(tables["forecast"])
