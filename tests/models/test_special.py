import jax
import mpmath
import numpy as np
import pytest
from scipy import stats

from jaxdiff.models.objective import beta_penalty
from jaxdiff.numerics import special
from jaxdiff.numerics.gamma_tails import stirling_remainder

SIZES = np.r_[10.0 ** np.arange(-18, 0), 0.2499, 0.2501, 0.4999, 0.5001, 0.9]
CASES = {
    "log": (mpmath.log, np.r_[np.exp(np.random.default_rng(0).uniform(-600, 600, 60)), 1 + SIZES]),
    "exprel": (lambda x: mpmath.expm1(x) / x, np.r_[SIZES, -SIZES, 5, -700, 200]),
    "exprel2": (lambda x: (mpmath.expm1(x) - x) / x**2, np.r_[SIZES, -SIZES, 5, -700, 200]),
    "log1p_ratio": (lambda x: mpmath.log1p(x) / x, np.r_[SIZES, -SIZES, 5, 1e30]),
    "softplus": (lambda x: mpmath.log1p(mpmath.exp(x)), np.r_[SIZES, -SIZES, -200, 900]),
}


@pytest.mark.parametrize("name", list(CASES))
def test_values_and_slopes_match_mpmath(name):
    exact, points = CASES[name]
    values, slopes = jax.jit(jax.vmap(jax.value_and_grad(getattr(special, name))))(points)
    with mpmath.workdps(120):
        expected = [float(exact(mpmath.mpf(x))) for x in points]
        steps = [mpmath.mpf(x) * mpmath.mpf(10) ** -30 for x in points]
        gradient = [
            float((exact(x + h) - exact(x - h)) / (2 * h))
            for x, h in zip(points, steps, strict=True)
        ]
    np.testing.assert_allclose(values, expected, rtol=4e-15)
    np.testing.assert_allclose(slopes, gradient, rtol=1e-12)


def test_log_keeps_the_special_values():
    found = special.log(np.array([0, np.inf, -1, np.nan, 1]))
    np.testing.assert_array_equal(found, [-np.inf, np.inf, np.nan, np.nan, 0])


def test_the_quick_exp_and_log_match_mpmath():
    rng = np.random.default_rng(0)
    x = -np.r_[0, SIZES, rng.uniform(0, 3, 200), rng.uniform(0, 707, 200)]
    np.testing.assert_allclose(
        jax.jit(special.exp_of_negative)(x), [float(mpmath.exp(v)) for v in x], rtol=5e-16
    )
    y = 1 + rng.uniform(0, 5, 200)
    np.testing.assert_allclose(
        jax.jit(special.log_of_positive)(y), [float(mpmath.log(v)) for v in y], rtol=1e-15
    )
    far = special.exp_of_negative(np.array([-800, -np.inf, np.nan]))
    assert 0 < far[0] == far[1] < 1e-307
    assert np.isnan(far[2])


def test_stirlings_remainder_matches_mpmath():
    skews = np.r_[1e-4, 0.1414, 0.1415, np.geomspace(0.05, 30, 40)]
    with mpmath.workdps(60):
        shapes = [1 / mpmath.mpf(skew) ** 2 for skew in skews]
        rest = [mpmath.loggamma(d) + d - (d - 0.5) * mpmath.log(d) for d in shapes]
        expected = [float(x - mpmath.log(2 * mpmath.pi) / 2) for x in rest]
    np.testing.assert_allclose(stirling_remainder(skews), expected, rtol=1e-14, atol=1e-13)


def test_the_beta_penalty_is_the_fall_in_log_density():
    x, peer = np.array([1e-6, 0.05, 0.2, 0.2 + 1e-9, 0.7, 0.999]), stats.beta(3, 9)
    expected = peer.logpdf(0.2) - peer.logpdf(x)
    np.testing.assert_allclose(beta_penalty(x, 0.2, 10.0) ** 2 / 2, expected, atol=1e-9)
