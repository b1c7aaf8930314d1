import math

import jax.numpy as jnp
import numpy as np
import pytest

from jaxdiff.forecasters.distribution import ForecastSpec
from jaxdiff.forecasters.normal import NormalDistribution
from jaxdiff.models import bass_ekf
from jaxdiff.models.curves.tigo_ets import Recursion, TigoEts
from tests.samples import EXACT, close

MODEL = TigoEts()


@pytest.mark.parametrize("case", EXACT["smoothing"], ids=lambda c: f"{c['phi']},{c['alpha']}")
def test_smoothing_matches_exact_values(case):
    recursion = Recursion(case["phi"], math.log(case["tau"]), case["alpha"], case["beta"])
    state, errors = (case["log_l0"], case["log_b0"]), []
    for y in case["y"]:
        state, error = MODEL.smooth(recursion, state, math.log(y))
        errors.append(error)
    close(errors, case["errors"])
    close(state, [case["log_l_n"], case["log_b_n"]])
    close((0.4 + np.sum(np.square(errors))) / (4 + len(errors)), case["map_sigma2_shape3_rate0p2"])

    centre, effects = (np.asarray(x)[None] for x in MODEL.project(recursion, state, 12))
    spec, steps = ForecastSpec((0.05, 0.5, 0.95), mean=True), np.array(case["h"], int) - 1
    found = NormalDistribution(centre, np.array([[case["sigma"]]]), "log", effects).summarise(spec)
    close(found.quantiles[:, 0, steps], [case["q05"], case["median"], case["q95"]])
    close(found.mean[0, steps], case["mean"])
    close(case["sigma"] ** 2 * np.cumsum(effects**2)[steps], case["log_variance"])

    if case.get("implied_rho0") is not None:
        lam = -math.log(case["phi"])
        width = (-recursion.log_tau * lam / -math.expm1(-lam)) ** -0.5
        implied = MODEL.implied_curve(
            (0.0, lam * width, math.log(width), 0.0, 0.0, 0.0), state, 7.0
        )
        extras = MODEL.extras(implied)
        close([extras["delta"], extras["rho"]], [case["delta"], case["implied_rho0"]])
        close(extras["rho"] * math.exp(-7 * lam), case["rho_n"])
        close(MODEL.state_at_launch(implied)[1][0], case["implied_log_l0"])
        close(MODEL.log_market(implied), case["implied_log_m0"])


@pytest.mark.parametrize("skew", [-0.8, -1e-9, 0.0, 0.6])
def test_without_errors_the_state_stays_on_its_curve(skew):
    theta = (3.0, skew, 2.0, 1.5, 0.4, 0.1)
    recursion, state = MODEL.state_at_launch(theta)
    for t in range(1, 21):
        state, error = MODEL.smooth(recursion, state, MODEL.log_rate(theta, float(t)))
        assert abs(error) < 1e-12
    close(MODEL.implied_curve(theta, state, 20.0), theta)


def test_a_state_off_every_life_cycle_neither_explodes_nor_loses_its_curve():
    theta = (3.0, -1.0, 1.5, 1.5, 0.4, 0.1)
    recursion, _ = MODEL.state_at_launch(theta)
    state = (2.0, 0.9)
    assert (1 - recursion.phi) * state[1] < recursion.log_tau
    centre, _ = MODEL.project(recursion, state, 30)
    close(centre, 2 + 0.9 * np.arange(1, 31))
    assert np.isfinite(MODEL.implied_curve(theta, state, 5.0)).all()


def test_the_plain_kalman_filter_matches_exact_values():
    (case,) = EXACT["filter"]
    state = bass_ekf.Gaussian(jnp.array(case["x0"], float), jnp.diag(jnp.array(case["sd0"]) ** 2))
    for i, total in enumerate(np.cumsum(case["y"])):
        state = bass_ekf.predict(lambda x: x.at[0].set(bass_ekf.next_total(*x)), state)
        close(state.mean[0], case["predicted_N"][i])
        close(state.covariance[0, 0] + case["R"], case["innovation_variance"][i])
        state = bass_ekf.update(state, total, case["R"])
        np.testing.assert_allclose(state.mean, case["state"][i], rtol=1e-8)
        np.testing.assert_allclose(np.diag(state.covariance), case["cov_diag"][i], rtol=1e-8)
