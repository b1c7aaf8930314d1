import numpy as np

from jaxdiff.engine import runtime
from jaxdiff.engine.tiles import Slices
from jaxdiff.forecasters.curve.residuals import has_even_errors
from jaxdiff.models.curves.tigo import Tigo
from jaxdiff.models.objective import Objective


def test_normal_errors_are_even_and_growing_or_heavy_ones_are_not():
    rng, t, count = np.random.default_rng(0), np.arange(1, 101), 2000
    bell, theta = -(((t - 40) / 20) ** 2) / 2, (0.0, 0.0, np.log(20), 2.0)

    def share(errors):
        y = np.where(t % 10 == 0, np.nan, bell + 0.2 * errors)
        data = Slices(y.ravel(), 100 * np.arange(count), np.full(count, 100))
        with runtime.running_on():
            return has_even_errors(Objective(Tigo(), "log"), theta, data).mean()

    normal = rng.normal(size=(count, 100))
    assert 0.99 < share(normal) < 1
    assert share(normal * np.exp(-t / 30)) < 0.01
    assert share(normal + 10 * (t == 51)) < 0.01
