import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import lsq_linear

from kfteach.fitting import Slope, covariance, maximise

ZERO, FREE = np.zeros(1), np.full(1, np.inf)


def least_squares(X, y):
    def evaluate(beta):
        residual = y - X @ beta
        return Slope(-residual @ residual / 2, X.T @ residual, X.T @ X)

    return evaluate


def normal_variance(params):
    """Ten values with mean square 4."""
    (v,) = params
    if v <= 0:
        return Slope(-np.inf, np.full(1, np.nan), np.full((1, 1), np.nan))
    return Slope(-5 * (np.log(v) + 4 / v), np.array([5 * (4 - v) / v**2]), np.array([[5 / v**2]]))


@pytest.mark.parametrize("seed", range(30))
def test_bounded_least_squares_in_any_units(seed):
    rng = np.random.default_rng(seed)
    X, y = rng.normal(size=(12, 5)) + 2 * rng.normal(size=(12, 1)), rng.normal(size=12)
    lower, upper = np.array([0, 0, 0, -0.2, -np.inf]), np.array([np.inf, np.inf, 0.1, 0.2, 0])
    want = lsq_linear(X, y, (lower, upper), method="bvls", tol=1e-14)
    units = 10.0 ** rng.integers(-12, 19, 5)
    found = maximise(least_squares(X / units, y), np.zeros(5), lower * units, upper * units)
    assert found.converged and found.iterations <= 2
    assert_allclose(found.params / units, want.x, atol=1e-6)
    on_bound = (found.params == lower * units) | (found.params == upper * units)
    assert on_bound.tolist() == (want.active_mask != 0).tolist()


@pytest.mark.parametrize("start", [1e-9, 1.0, 1e9])
def test_scoring_finds_a_variance_from_far_away(start):
    found = maximise(normal_variance, np.array([start]), ZERO, FREE, method="scoring")
    assert found.converged and found.params[0] == pytest.approx(4)


def test_quasi_newton_corrects_a_poor_information_matrix():
    def overstated(params):
        return (slope := normal_variance(params))._replace(information=4 * slope.information)

    slow, quick = (
        maximise(overstated, np.ones(1), ZERO, FREE, method=method)
        for method in ("scoring", "quasi-newton")
    )
    assert_allclose([slow.params, quick.params], 4, rtol=1e-4)
    assert quick.iterations < slow.iterations / 2


def test_a_step_into_the_impossible_is_shortened():
    def understated(params):
        return (slope := normal_variance(params))._replace(information=slope.information / 50)

    assert maximise(understated, np.array([9.0]), ZERO, FREE).params[0] == pytest.approx(4, 1e-5)


def test_a_parameter_with_no_effect_or_no_room_stays_put():
    X, y = np.array([[1.0, 0, 1], [1, 0, -2]]), np.array([3.0, 5])
    lower, upper = np.array([0, 0, 0.0]), np.array([9, 9, 0.0])
    assert_allclose(maximise(least_squares(X, y), np.r_[0, 7.0, 0], lower, upper).params, [4, 7, 0])


def test_failures_are_not_called_converged():
    def misleading(params):
        return (slope := normal_variance(params))._replace(score=-slope.score)

    lost = maximise(misleading, np.ones(1), ZERO, FREE)
    assert not lost.converged and "no step" in lost.message and lost.params[0] == 1
    tired = maximise(normal_variance, np.ones(1), ZERO, FREE, max_iterations=0)
    assert not tired.converged and "0 steps" in tired.message


def test_bad_arguments():
    with pytest.raises(ValueError, match="impossible"):
        maximise(normal_variance, ZERO, ZERO, FREE)
    with pytest.raises(ValueError, match="method"):
        maximise(normal_variance, np.ones(1), ZERO, FREE, method="bfgs")


def test_covariance_inverts_in_any_units_and_knows_when_it_cannot():
    scale = np.outer([1e-12, 1e18], [1e-12, 1e18])
    assert_allclose(covariance(np.array([[2, 1], [1, 1]]) * scale) * scale, [[1, -1], [-1, 2]])
    assert np.isnan(covariance(scale)).all() and np.isnan(covariance(np.diag([1.0, 0]))).all()


def test_a_climb_that_cannot_win_gives_up():
    top = normal_variance([4.0]).loglik
    hopeless = maximise(normal_variance, np.array([5.0]), ZERO, FREE, to_beat=top + 5)
    assert hopeless.iterations == 0 and not hopeless.converged
    assert maximise(normal_variance, np.array([5.0]), ZERO, FREE, to_beat=top - 0.01).converged
