import numpy as np
import pandas as pd
import pytest

from jaxdiff.engine.tiles import map_lanes
from jaxdiff.forecasters.network.ensemble import MEMBERS
from jaxdiff.forecasters.network.examples import outcomes, peaks_seen
from jaxdiff.forecasters.network.history import Censoring, TrainingSeries
from jaxdiff.forecasters.network.training import left_out_of
from jaxdiff.models.network.features import SHAPE_FEATURES, STATIC_FEATURES, FeatureKernel


def as_lives(*series):
    offsets = np.cumsum([0, *map(len, series)])
    return TrainingSeries(np.concatenate(series), offsets, np.arange(len(series)))


def test_the_summary_matches_pandas_and_ignores_the_unit():
    y = np.exp(np.random.default_rng(0).normal(size=30))
    y[[3, 17]] = np.nan
    features = map_lanes(
        FeatureKernel(), (), as_lives(y, y * 1e6).cut(np.arange(2), np.full(2, 25))
    )
    level = pd.Series(np.log(y[:25])).ewm(alpha=0.4, ignore_na=True).mean().iloc[-1]
    expected = level, np.log(np.nansum(y[:25])), np.log(np.nanmax(y[:25]))
    assert [x[0] for x in features.volume] == pytest.approx(expected, abs=1e-3)
    assert features.best[0] == np.nanargmax(y[:25]) + 1
    shape = np.array(features.shape)
    assert len(shape) == SHAPE_FEATURES > STATIC_FEATURES.stop
    np.testing.assert_allclose(shape[:, 0], shape[:, 1], atol=1e-9)


def test_outcomes_are_what_followed_and_tell_a_stop_from_a_pause():
    products = as_lives(np.array([3.0, 0, 2, 0]), np.array([1.5, 2.5, 0, 9.5, np.nan, 3.5]))
    ended, no = np.array([False, True]), np.zeros(2, bool)
    censoring = Censoring(ended, no, ~no, np.array([0, 2]), np.zeros(2), np.full(2, np.inf), no)
    sales, stopped = outcomes(products, censoring, np.arange(2), np.tile(np.arange(2, 10), (2, 1)))
    np.testing.assert_array_equal(sales[0], [0, 2, 0, *[np.nan] * 5])
    np.testing.assert_array_equal(sales[1], [2.5, 0, 9.5, np.nan, 3.5, 0, 0, np.nan])
    assert stopped.tolist() == [[-1, 0, 0, 0, 0, 0, 0, 0], [0, -1, 0, 0, 0, 1, 1, 0]]
    peak = peaks_seen(products, censoring, (np.array([1]), np.array([2])))
    assert not peak.passed[0] and peak.after[0] == pytest.approx(np.log(5 / 3))


@pytest.mark.parametrize("products", [3, 5, 8, 21])
def test_the_member_that_scores_a_product_never_trains_on_it(products):
    each = np.arange(products)
    left_out = left_out_of(each % MEMBERS)
    assert left_out[each % MEMBERS, each].all()
    assert (~left_out).sum(1).min() >= 2
