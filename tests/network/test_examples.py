import numpy as np
import pandas as pd
import pytest

from jaxdiff.forecasters.network.ensemble import MEMBERS, Launch, features_of
from jaxdiff.forecasters.network.examples import outcomes
from jaxdiff.forecasters.network.history import Censoring, TrainingSeries
from jaxdiff.forecasters.network.training import folds
from jaxdiff.models.network.features import SHAPE_FEATURES, STATIC_FEATURES

LAUNCH = Launch(0.0, 0.5, False)


def as_lives(*series):
    offsets = np.cumsum([0, *map(len, series)])
    return TrainingSeries(np.concatenate(series), offsets, np.arange(len(series)))


def test_the_summary_matches_pandas_and_ignores_the_unit():
    y = np.exp(np.random.default_rng(0).normal(size=30))
    y[[3, 17]] = np.nan
    features = features_of(as_lives(y, y * 1e6).cut(np.arange(2), np.array([25, 25])), LAUNCH)
    level = pd.Series(np.log(y[:25])).ewm(alpha=0.4, ignore_na=True).mean().iloc[-1]
    expected = level, np.log(np.nansum(y[:25])), np.log(np.nanmax(y[:25]))
    assert [x[0] for x in features.volume] == pytest.approx(expected, abs=1e-3)
    assert features.best[0] == np.nanargmax(y[:25]) + 1
    shape = np.array(features.shape)
    assert len(shape) == SHAPE_FEATURES > STATIC_FEATURES.stop
    np.testing.assert_allclose(shape[:, 0], shape[:, 1], atol=1e-9)


def test_outcomes_are_what_followed_and_skip_what_was_not_seen():
    products = as_lives(np.full(4, 1e12), np.array([1.5, 2.5, 4.5, 9.5, np.nan, 3.5, 1.5]))
    origins, yes = (np.array([1]), np.array([2])), np.ones(2, bool)
    features = features_of(products.cut(*origins), LAUNCH)
    censoring = Censoring(yes, ~yes, np.zeros(2), yes)
    found = outcomes(
        products, censoring, origins, features, np.arange(1, 9), np.random.default_rng(0)
    )
    sales, known = np.exp(found.logs[0] + features.level), found.weights[0] > 0
    assert sales[:8][known[:8]] == pytest.approx([4.5, 9.5, 3.5, 1.5])
    assert sales[8:16][known[8:16]] == pytest.approx([4.5, 7])
    assert not found.peak.passed[0] and found.peak.after[0] == pytest.approx(np.log(5 / 3))


@pytest.mark.parametrize("products", [3, 5, 8, 21])
def test_the_member_that_scores_a_product_never_trains_on_it(products):
    left_out, each = folds(products), np.arange(products)
    assert left_out[each % MEMBERS, each].all()
    assert (~left_out).sum(1).min() >= 2
