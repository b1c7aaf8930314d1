"""The plots that explain a fit, from tables written here."""

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import trapezoid

import jaxdiff
from jaxdiff import InputError

figure = pytest.importorskip("matplotlib.figure")
FITTED = pd.DataFrame({"unique_id": "$a$", "ds": [1, 2, 3], "y": [4, np.nan, 5], "bass": [3, 6, 7]})
FITTED["bass-residual"] = FITTED["y"] - FITTED["bass"]


@pytest.fixture
def ax():
    return figure.Figure().subplots()


def test_residuals_lie_below_the_fitted_values(ax):
    jaxdiff.plot_fitted(FITTED, ax=ax)
    assert ax.get_title() == "$a$"
    assert ax.lines[1].get_ydata().tolist() == [3, 6, 7]
    stems = ax.figure.axes[1].collections[0].get_segments()
    assert [stem[1, 1] for stem in stems] == [1, 0, -2]


def test_the_buyers_areas_are_their_shares_of_the_market(ax):
    p, q, m = 0.03, 0.38, 1000
    innovators = m * p / q * np.log(1 + q / p)
    fits = pd.DataFrame(
        {"unique_id": ["a"], "n": 5, "p": p, "q": q, "m": m, "innovators": innovators}
    )
    jaxdiff.plot_buyers(fits, ax=ax)
    outlines = (band.get_paths()[0].vertices for band in ax.collections)
    areas = [abs(trapezoid(points[:, 1], points[:, 0])) for points in outlines]
    np.testing.assert_allclose(areas, [innovators, m - innovators], rtol=0.01)


def test_draws_with_no_peak_in_sight_count_as_later_than_all(ax):
    times = [*np.arange(1.0, 91), *[np.inf] * 10]
    jaxdiff.plot_peak_draws(
        pd.DataFrame({"unique_id": 1, "draw": range(100), "t_star": times}), ax=ax
    )
    labels = [text.get_text() for text in ax.get_legend().get_texts()]
    assert labels == ["90%: 5.0 to never", "Median: 50.0"]
    assert "11% of the draws" in ax.get_title()


@pytest.mark.parametrize(
    ("plot", "message"),
    [
        ("plot_buyers", "fits of bass"),
        ("plot_peak_draws", "keep_draws"),
        ("plot_fitted", "residuals"),
    ],
)
def test_another_table_is_refused(plot, message):
    with pytest.raises(InputError, match=message):
        getattr(jaxdiff, plot)(FITTED.drop(columns="bass-residual"))
