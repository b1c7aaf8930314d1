import functools
import math

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import integrate, optimize, stats

from jaxdiff.models.curves.curve import life_cycle
from jaxdiff.models.curves.registry import CURVES
from tests.samples import EXACT, close

PEAKING = [name for name, curve in CURVES.items() if curve.peaks and name != "tigo-ets"]


@functools.cache
def kernels(name):
    curve = CURVES[name]

    def at(theta, t):
        sales = curve.log_sales(curve.constants(theta), t)
        return curve.log_rate(theta, t), curve.log_survival(theta, t), sales

    def whole(theta):
        features = life_cycle(curve, theta, 3.0, math.inf) | {"voice": curve.voice(theta)}
        return features | {"t_return": curve.return_time(theta)}

    return jax.jit(at), jax.jit(whole)


def floats(theta):
    return tuple(np.float64(x) for x in theta)


def points(name, theta, times):
    return np.array([kernels(name)[0](floats(theta), np.float64(t)) for t in times]).T


def features(name, theta):
    return kernels(name)[1](floats(theta))


def check_distribution(name, theta, case):
    log_rate, log_survival, log_sales = points(name, theta, case["t"])
    close(log_rate, case["log_pdf"])
    close(log_survival, case["log_sf"])
    close(-np.expm1(log_survival), case["cdf"])
    return log_sales[1:]


@pytest.mark.parametrize("case", EXACT["bass"], ids=lambda case: f"{case['p']},{case['q']}")
def test_bass_matches_exact_values(case):
    theta = CURVES["bass"].coords({"p": case["p"], "q": case["q"], "m": 1.0})
    close(check_distribution("bass", theta, case), case["log_increment"][1:])
    found = features("bass", theta)
    close(found["t_star"], case["peak_time"])
    close(found["peak_sales"], case["peak_pdf"])
    close(found["voice"], case["voice"])
    close(found["local_skew"], case["local_skew"])


@pytest.mark.parametrize("case", EXACT["gsg"], ids=lambda case: f"{case['beta']},{case['mu']}")
def test_gsg_matches_exact_values(case):
    curve = CURVES["gsg"]
    theta = curve.coords({f"gsg_{name}": case[name] for name in ("b", "beta", "mu")} | {"m": 1.0})
    close(check_distribution("gsg", theta, case), case["log_increment"][1:])
    close(curve.interior_mode(theta), case["interior_mode"])
    assert (case["interior_mode"] is not None and not curve.rises(theta)) == case[
        "also_mode_at_zero"
    ]
    found = features("gsg", theta)
    close(found["local_skew"], case["local_skew"])
    if case["t_return"] is not None:
        close(found["t_return"], case["t_return"])


@pytest.mark.parametrize("case", EXACT["tigo"], ids=lambda case: case["name"])
def test_tigo_matches_exact_values(case):
    width = case["kappa"] ** -0.5
    shape = case["lam"] * width, math.log(width), case["t_center"] / width
    theta = (-float(jax.jit(CURVES["tigo"].log_market)(floats((0, *shape)))), *shape)
    close(theta[0], case["log_pdf_at_center"])
    check_distribution("tigo", theta, case)
    times = np.array(case["t"][1:])
    before, after = (points("tigo", theta, t)[1] for t in (times - 1, times))
    close(before + np.log(-np.expm1(after - before)), case["log_increment"][1:])
    found = features("tigo", theta)
    close(found["t_star"], case["peak_time"])
    close(found["local_skew"], case["local_skew"])
    if case["t_return"] is not None:
        close(found["t_return"], case["t_return"])
    if case["delta"] is not None:
        extras = CURVES["tigo"].extras(floats(theta))
        close([extras["delta"], extras["rho"]], [case["delta"], case["rho"]])

    recursion, state = CURVES["tigo-ets"].state_at_launch(floats((*theta, 0, 0)))
    close(recursion[:2], [case["phi"], case["log_tau"]])
    close(state, [case["log_l0_for_m1"], case["log_b0"]])


@pytest.mark.parametrize("case", EXACT["trapezoid"], ids=lambda case: str(case["a"]))
def test_trapezoid_matches_exact_values(case):
    curve = CURVES["trapezoid"]
    values = [float(case[name]) for name in ("a", "b", "c", "tau1", "tau2")]
    theta = curve.coords(dict(zip(curve.parameters, values, strict=True)))
    log_rate, log_survival, _ = points("trapezoid", theta, case["t"])
    close(np.exp(log_rate), case["rate"])
    close(-case["m"] * np.expm1(log_survival), case["cumulative"])
    found = features("trapezoid", theta) | curve.extras(theta)
    names = {"t_star": "peak_time", "market_total": "m"}
    for name in ("t_star", "market_total", "t_max", "t_return", "local_skew"):
        close(found[name], case[names.get(name, name)])


@pytest.mark.parametrize("case", EXACT["logistic"], ids=lambda case: f"{case['G']},{case['F']}")
def test_logistic_matches_exact_values(case):
    curve = CURVES["logistic"]
    theta = curve.coords(dict(zip(curve.parameters, (case[x] for x in "MGF"), strict=True)))
    close(np.exp(points("logistic", theta, range(1, 37))[2]), case["sales_t1_to_36"])
    close(curve.extras(theta)["growth_rate"], case["B"])


def test_weibull_is_scipys():
    times, peer = np.array([1, 2, 9, 40, 150.0]), stats.weibull_min(2.5, scale=12)
    log_rate, log_survival, log_sales = points("weibull", np.log([1, 12, 2.5]), times)
    close(log_rate, peer.logpdf(times))
    close(log_survival, peer.logsf(times))
    close(log_sales, np.log(peer.sf(times - 1) - peer.sf(times)))
    found = features("weibull", np.log([1, 12, 2.5]))
    assert np.isnan(found["voice"])
    close(found["local_skew"], 1 - 2 * peer.cdf(found["t_star"]))


def test_gompertz_is_tigo_with_delta_one():
    case = next(case for case in EXACT["tigo"] if case["name"] == "Gompertz right")
    theta = np.log([1, case["lam"], case["rho"]])
    check_distribution("gompertz", theta, case)
    close(features("gompertz", theta)["local_skew"], case["local_skew"])


@pytest.mark.parametrize("name", PEAKING)
def test_random_curves_agree_with_quadrature(name):
    curve, rng = CURVES[name], np.random.default_rng(1)
    for _ in range(4):
        shape = [c.typical + 0.3 * c.spread * rng.uniform(-1, 1) for c in curve.shape]
        theta = floats((rng.normal(5), *shape))
        found = features(name, theta)

        def rate(t, theta=theta):
            return float(np.exp(kernels(name)[0](theta, np.float64(t))[0]))

        peak = float(found["t_star"])
        rest = integrate.quad(rate, 3, 1500, points=[peak, 3 * peak, 200], limit=300, epsrel=1e-8)[
            0
        ]
        assert found["market_remaining"] == pytest.approx(rest, rel=1e-5)
        assert found["market_total"] == pytest.approx(
            rest + integrate.quad(rate, 0, 3)[0], rel=1e-5
        )
        best = optimize.minimize_scalar(lambda t: -rate(t), bounds=(0, 2 * peak))
        assert found["peak_sales"] == pytest.approx(-best.fun, rel=1e-7)


@pytest.mark.parametrize("name", list(CURVES))
def test_parameters_and_coordinates_are_inverses(name):
    curve = CURVES[name]
    theta = floats((4, *(c.typical + 0.1 * c.spread for c in curve.shape)))
    assert tuple(jax.eval_shape(curve.params, theta)) == tuple(sorted(curve.parameters))
    close(jax.jit(lambda x: curve.coords(curve.params(x)))(theta), theta)


def test_bass_splits_into_innovators_and_imitators():
    curve, p, q, m = CURVES["bass"], 0.03, 0.38, 500.0
    theta = curve.coords({"p": p, "q": q, "m": m})

    def innovating(t):
        return m * p / (1 + p * np.expm1((p + q) * t) / (p + q))

    innovators = curve.sales_by_source(theta, 4.0)["innovators"]
    assert innovators == pytest.approx(integrate.quad(innovating, 3, 4)[0])
    extras = curve.extras(theta)
    assert extras["innovators"] == pytest.approx(integrate.quad(innovating, 0, 200)[0])
    assert extras["innovators"] + extras["imitators"] == pytest.approx(m)


@pytest.mark.parametrize("skew", [-2, -1, -0.02, 0, 1e-9, 0.0316, 0.0317, 0.5, 1])
def test_the_markets_gradient_passes_through_symmetry(skew):
    value, slopes = market_kernels()
    x, step = np.array([0, skew, 2.0, 1.3]), 1e-5
    differences = [(value(x + step * e) - value(x - step * e)) / (2 * step) for e in np.eye(4)]
    close(slopes(x), differences, 1e-6)


@functools.cache
def market_kernels():
    def value(x):
        return CURVES["tigo"].log_market(tuple(jnp.asarray(x)))

    return jax.jit(value), jax.jit(jax.jacfwd(value))
