import numpy as np
import pandas as pd
import pytest

import jaxdiff

MEAN = np.array([np.log(5000), np.log(0.4), 3.5])
SD = np.array([0.5, 0.1, 0.3])


def frame(y):
    series, age = np.indices(y.shape).reshape(2, -1)
    return pd.DataFrame({"unique_id": series, "ds": age + 1, "y": y.ravel()})


def bass(theta, periods=24, sigma=0.1):
    """From rows of log m, log(p + q) and log(q/p)."""
    market, speed, ratio = np.exp(theta.T[..., None])
    decay = np.exp(-speed * np.arange(periods + 1))
    y = np.diff(market * (1 - decay) / (1 + ratio * decay))
    return y * np.random.default_rng(1).lognormal(0, sigma, y.shape)


@pytest.fixture
def theta():
    z = np.random.default_rng(0).normal(size=(300, 3))
    z[:, 2] = 0.6 * z[:, 1] + 0.8 * z[:, 2]
    return MEAN + SD * z


def learnt(y, **options):
    return jaxdiff.learn(frame(y), models=["bass"], **options)


def test_the_prior_recovers_the_population(theta):
    prior = learnt(bass(theta)).curve("bass", "log")
    sd = np.sqrt(np.diag(prior.covariance))
    np.testing.assert_allclose(prior.mean, MEAN, atol=0.15)
    np.testing.assert_allclose(sd, SD, rtol=0.2)
    assert prior.covariance[1, 2] / sd[1] / sd[2] == pytest.approx(0.6, abs=0.2)
    assert prior.noise_shape / prior.noise_rate == pytest.approx(1 / 0.1**2, rel=0.1)


def test_giants_do_not_decide_the_prior(theta):
    plain = learnt(bass(theta)).curve("bass", "log")
    theta[:6] = MEAN + np.array([12, 0.2, -0.6])
    spoilt = learnt(bass(theta)).curve("bass", "log")
    np.testing.assert_allclose(spoilt.mean, plain.mean, atol=0.1)
    np.testing.assert_allclose(np.diag(spoilt.covariance), np.diag(plain.covariance), rtol=0.2)


def test_a_majority_on_one_edge_leaves_room_for_the_others(theta):
    y = bass(theta[:100])
    y[:60] = 500 * (1 + np.arange(24)) ** -2.0
    prior = learnt(y).curve("bass", "log")
    assert abs(MEAN[2] - prior.mean[2]) < 6 * np.sqrt(prior.covariance[2, 2])


def test_products_that_are_not_identified_are_left_out(theta):
    growing = np.tile(1.3 ** np.arange(24), (10, 1))
    assert learnt(np.vstack([bass(theta[:20]), growing])).curve("bass", "log").products == 20


def test_only_large_groups_get_their_own_prior(theta):
    group = np.repeat(["slow", "fast", "rare"], [30, 30, 3])
    theta[:30, 1] -= 0.4
    products = pd.DataFrame({"unique_id": range(63), "group": group})
    groups = learnt(bass(theta[:63]), products=products).groups
    speeds = {name: curves["bass/log"].mean[1] for name, curves in groups.items()}
    assert speeds == pytest.approx({"slow": MEAN[1] - 0.4, "fast": MEAN[1]}, abs=0.1)


def test_lasting_shocks_are_smoothed_faster_than_passing_ones():
    shocks = np.random.default_rng(2).normal(0, 0.2, (20, 40))
    bell = 5 - ((np.arange(40) - 18) / 10) ** 2

    def alpha(noise):
        prior = jaxdiff.learn(frame(np.exp(bell + noise)), models=["tigo-ets"], h=4)
        a, b = prior.curve("tigo-ets", "log").smoothing[0]
        return (a - 1) / (a + b - 2)

    assert alpha(shocks) < 0.2 and alpha(shocks.cumsum(1)) > 0.6
