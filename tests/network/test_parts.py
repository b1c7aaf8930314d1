"""The copula, the distribution and the attributes' regression, each against an obvious version."""

import numpy as np
import pytest
from scipy import stats

from jaxdiff.forecasters.attributes.regression import Basis, Labels, backfit
from jaxdiff.forecasters.draws import Draws
from jaxdiff.forecasters.network.adjustment import Adjustment
from jaxdiff.forecasters.network.copula import COVARIATES, Copula, joint_scores
from jaxdiff.forecasters.network.distribution import EnsembleDistribution
from jaxdiff.models.network.network import QUANTILE_LEVELS
from jaxdiff.models.network.paths import KNOTS

STEPS = np.arange(1, 9)


def correlations(lasting, log_memory):
    reach = np.cumsum(log_memory)
    matrix = np.sqrt(np.outer(lasting, lasting)) * np.exp(-abs(reach - reach[:, None]))
    np.fill_diagonal(matrix, 1)
    return matrix


@pytest.mark.parametrize("h", [1, 8, 13, 14, 40])
def test_joint_scores_are_the_cholesky_factor_of_the_copula(h):
    rng = np.random.default_rng(h)
    lasting, log_memory = rng.uniform(0.05, 0.99, h), -rng.exponential(0.2, h)
    factor = joint_scores(lasting[None], log_memory[None], np.eye(h)[None])[0]
    expected = np.linalg.cholesky(correlations(lasting, log_memory))
    np.testing.assert_allclose(factor, expected, atol=1e-5)
    normals = rng.standard_normal((1, h, 512))
    scores = joint_scores(lasting[None], log_memory[None], normals)
    np.testing.assert_allclose(scores, expected @ normals, atol=1e-4)


@pytest.mark.parametrize("streams", [1, 20])
def test_more_steps_draws_or_series_leave_the_scores_to_the_last_bit(streams):
    rng = np.random.default_rng(0)
    lasting, log_memory = rng.uniform(0.05, 0.99, (20, 45)), -rng.exponential(0.2, (20, 45))
    normals = rng.standard_normal((streams, 45, 512))
    whole = joint_scores(lasting, log_memory, normals)
    for count, h, draws in rng.integers(1, (20, 45, 512), (30, 3)):
        part = lasting[:count, :h], log_memory[:count, :h], normals[:count, :h, :draws]
        np.testing.assert_array_equal(joint_scores(*part), whole[:count, :h, :draws])


def test_a_copula_is_learnt_from_its_own_scores():
    covariates = np.zeros((3000, 8, len(COVARIATES)))
    covariates[..., 0] = 1
    truth = Copula((1.5,) + (0.0,) * 7, (-0.5,) + (0.0,) * 7)
    matrix = correlations(*(x[0] for x in truth.apply(covariates, STEPS)))
    scores = np.random.default_rng(0).multivariate_normal(np.zeros(8), matrix, 3000)
    scores[::3, 5:] = np.nan
    learnt = Copula.learn(covariates, STEPS, scores, 3000.0)
    found = correlations(*(x[0] for x in learnt.apply(covariates, STEPS)))
    np.testing.assert_allclose(found, matrix, atol=0.04)


@pytest.fixture
def lognormal():
    """One series of median 100 and log sd 0.5, with pauses and a growing chance of stopping."""
    ones = np.ones((1, 8))
    return EnsembleDistribution(
        STEPS,
        np.log(100) + 0.5 * ones[..., None] * KNOTS,
        zero=0.1 * ones,
        stopped=0.04 * ones * STEPS,
        whole=np.array([False]),
        spread=0.5 * ones,
        log_noise=np.log([0.3]),
        age=np.array([10.0]),
        copula=Copula(),
        narrowing=np.zeros(1),
    )


def test_quantiles_and_means_are_those_of_a_lognormal_with_zeros(lognormal):
    sale, chance, p = stats.lognorm(0.5, scale=100), 0.9 * (1 - 0.04 * STEPS), (0.2, 0.5, 0.95)
    expected = sale.ppf(np.maximum(1 - (1 - np.array(p)[:, None]) / chance, 0))
    np.testing.assert_allclose(lognormal.quantiles(p)[:, 0], expected, rtol=1e-6)
    np.testing.assert_allclose(lognormal.mean()[0], chance * sale.mean(), rtol=0.005)


def test_paths_have_each_periods_distribution(lognormal):
    rng = np.random.default_rng(0)
    draws = Draws(rng.standard_normal((1, 8, 40_000)), rng.random((1, 40_000)))
    paths = lognormal.simulate(np.arange(1), draws)[0]
    np.testing.assert_allclose((paths > 0).mean(1), lognormal.prob_sale[0], atol=0.01)
    np.testing.assert_allclose(paths.mean(1), lognormal.mean()[0], rtol=0.02)
    np.testing.assert_allclose(np.quantile(paths, 0.8, 1), lognormal.quantiles((0.8,))[0, 0], 0.02)


def test_the_regression_recovers_effects_and_shrinks_those_of_noise():
    rng, count = np.random.default_rng(0), 2000
    brand, colour, x = rng.integers(40, size=count), rng.integers(40, size=count), rng.random(count)
    truth = rng.normal(size=40)
    y = (3 + truth[brand] + 2 * x + 0.5 * rng.normal(size=count))[:, None]
    terms = Labels(brand, 40), Labels(colour, 40), Basis(x[:, None] - 0.5)
    _, (of_brand, of_colour, slope) = backfit(terms, y, np.ones_like(y))
    assert np.std(of_brand[:, 0] - truth) < 0.1 and slope[0, 0] == pytest.approx(2, abs=0.1)
    assert np.std(of_colour) < 0.6 * 0.5 / np.sqrt(count / 40)


@pytest.mark.parametrize("single", [0, 60])
def test_an_unseen_label_is_rare_only_where_labels_occur_once(single):
    """A label's effect is the log of its count."""
    counts = np.append(np.tile([4, 8, 16], 20), np.ones(single, int))
    codes = np.repeat(np.arange(len(counts)), counts)
    y = (np.log(counts)[codes] + 0.1 * np.random.default_rng(0).normal(size=len(codes)))[:, None]
    intercept, (effects,) = backfit([Labels(codes, len(counts) + 1)], y, np.ones_like(y))
    assert intercept[0] + effects[-1, 0] == pytest.approx(0 if single else np.log(8), abs=0.15)


def test_an_adjustment_finds_the_true_quantiles_of_small_and_large_forecasts():
    """Small ones are right. Large ones are too high and too sure."""
    rng, levels = np.random.default_rng(0), np.array(QUANTILE_LEVELS)
    medians = np.where(np.arange(4000) % 2, 5.0, -5.0)[:, None].repeat(5, 1)
    errors = np.where(
        medians > 0, 2 * rng.normal(size=medians.shape) - 0.5, rng.normal(size=(4000, 5))
    )
    quantiles = medians[..., None] + stats.norm.ppf(levels)
    learnt = Adjustment.learn(
        quantiles, medians + errors, 0 * medians + 1, np.arange(4000), 0.0, 1.0
    )
    median, gaps = learnt.apply(quantiles[:2], 0 * medians[:2])
    np.testing.assert_allclose(median[:, 0], [-5, 4.5], atol=0.06)
    np.testing.assert_allclose(gaps[:, 0], np.outer([1, 2], np.diff(stats.norm.ppf(levels))), 0.08)
    assert Adjustment.from_json(learnt.to_json()) == learnt
