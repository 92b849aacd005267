import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from kfteach import StateSpace, kalman_filter
from kfteach.simulation import simulate, simulation_smoother
from tests.dense import dense_solve, random_model


@pytest.mark.parametrize("seed", range(5))
def test_smoother_draws_have_the_joint_posterior(seed):
    model, y = random_model(seed, n=6)
    mean, joint, _ = dense_solve(model, y)
    draws = simulation_smoother(model, y, seed, draws=20_000).reshape(20_000, -1)
    joint = joint.reshape(mean.size, -1)
    sd = np.sqrt(joint.diagonal() + 1e-9)
    assert_allclose((draws.mean(axis=0) - mean.ravel()) / sd, 0, atol=0.04)
    assert_allclose((np.cov(draws.T) - joint) / np.outer(sd, sd), 0, atol=0.05)


def test_simulated_data_have_standard_normal_innovations():
    model, _ = random_model(4, n=4000)
    innovations = kalman_filter(model, simulate(model, 4000, 0).y).standardised_innovations
    assert np.nanmean(innovations) == pytest.approx(0, abs=0.06)
    assert np.nanvar(innovations) == pytest.approx(1, abs=0.08)


def test_a_seed_and_its_generator_agree():
    model = StateSpace(1, 1, 1, 1, initial_mean=100, diffuse=True)
    draw = simulate(model, 5, 7)
    assert_array_equal(draw.y, simulate(model, 5, np.random.default_rng(7)).y)
    assert draw.states[0, 0] == 100
