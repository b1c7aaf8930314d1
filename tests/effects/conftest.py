"""Sales with a known lift, as the batches that `Effects` learns from and is fitted to."""

import numpy as np
import pytest

import jaxdiff


@pytest.fixture(scope="session")
def batch():
    # These must be imported after the hook that checks annotations.
    from jaxdiff.data.load import load_panel
    from jaxdiff.forecasters.preparation import Preparation, prepare
    from jaxdiff.options import DataOptions

    def make(sales, **options):
        return prepare(load_panel(sales, DataOptions(**options)), Preparation())

    return make


@pytest.fixture(scope="session")
def lift():
    """The log lift of each series in the next h periods."""
    return lambda effects, series, h: effects.fit(series)[0].log_lift(np.arange(1, h + 1)[None])


@pytest.fixture(scope="session")
def portfolio():
    """The sales and the truth, by id."""
    sales, truth = jaxdiff.simulate(
        200,
        length=(20, 120),
        start="2022-01-03",
        stagger=True,
        noise=0.2,
        elasticity=(-2.5, -0.5),
        uplift=(0.2, 1),
        truth=True,
    )
    return sales, truth.set_index("unique_id")


@pytest.fixture(scope="session")
def learnt(portfolio, batch):
    from jaxdiff.forecasters.effects.model import Effects
    from jaxdiff.forecasters.preparation import Preparation

    return Effects.learn(batch(portfolio[0], drivers=["price", "promo"]), Preparation())
