import numpy as np
import pytest
from scipy.linalg import toeplitz
from statsmodels.tsa.arima_process import arma_acf

from kfteach import StateSpace, kalman_filter, kalman_smoother
from kfteach.gls import (
    CorrelatedErrors,
    best_filter,
    bls_model,
    errors_in_state,
    gls_filter,
    gls_smoother,
    naive_filter,
)
from kfteach.panels import US_CPS
from kfteach.simulation import simulate
from kfteach.structural import SurveyError, trend_and_seasonal
from tests.dense import random_model
from tests.linear import KINDS, exact_errors, papers_filter, random_problem, widened

LEVEL = StateSpace(1, 1, 1, diffuse=True)
CONSTANT = StateSpace(1, 1, 0, diffuse=True)
each_kind = pytest.mark.parametrize("kind", KINDS)


@pytest.mark.parametrize("seed", range(20))
def test_independent_errors_give_the_kalman_filter_and_smoother(seed):
    model, y = random_model(seed)
    states, none = np.eye(model.n_states), CorrelatedErrors(0.0)
    for ours, theirs in [(gls_filter, kalman_filter), (gls_smoother, kalman_smoother)]:
        result, expected = ours(model, y, none, states), theirs(model, y)
        np.testing.assert_allclose(result.mean, expected.mean, rtol=1e-6, atol=1e-6)
        np.testing.assert_allclose(result.cov, expected.cov, rtol=1e-6, atol=1e-6)


@each_kind
@pytest.mark.parametrize("seed", range(3))
def test_filter_is_the_papers_regression(kind, seed):
    model, y, errors = random_problem(seed, kind, diffuse=False, gaps=False)
    mean, cov = papers_filter(model, y, errors)
    result = gls_filter(model, y, errors, np.eye(model.n_states))
    np.testing.assert_allclose(result.mean, mean, atol=1e-8)
    np.testing.assert_allclose(result.cov, cov, atol=1e-8)


@each_kind
@pytest.mark.parametrize("method", [gls_filter, gls_smoother, naive_filter, best_filter])
def test_variances_are_those_of_the_weights_really_used(kind, method):
    model, y, errors = random_problem(1, kind)
    states = np.eye(model.n_states)
    cov, bias = exact_errors(lambda data: method(model, data, errors, states), model, y, errors)
    claimed = method(model, y, errors, states).cov
    known = np.isfinite(claimed)
    assert 0.7 < known.mean() <= 1
    np.testing.assert_allclose(claimed[known], cov[known], atol=1e-7)
    assert np.nanmax(np.abs(bias)) < 1e-8


@each_kind
@pytest.mark.parametrize("method", [gls_filter, gls_smoother, naive_filter, best_filter])
def test_variances_by_monte_carlo(kind, method):
    model, y, errors = random_problem(2, kind)
    states, draws = simulate(errors_in_state(model, errors, len(y)), len(y), 5, draws=20_000)
    result = method(model, draws + 0 * y, errors, np.eye(model.n_states))
    ratio = ((result.mean - states[..., : model.n_states]) ** 2).mean(axis=0) / result.se**2
    assert np.nanmax(np.abs(ratio - 1)) < 0.045  # 4.5 standard errors


@each_kind
def test_diffuse_start_is_the_limit_of_a_wide_prior(kind):
    model, y, errors = random_problem(3, kind)
    exact, wide = gls_filter(model, y, errors), gls_filter(widened(model), y, errors)
    known = ~np.isnan(exact.mean)
    np.testing.assert_allclose(exact.mean[known], wide.mean[known], atol=1e-4)
    assert not known.all() and (wide.se[~known] > 100).all()


@each_kind
def test_best_filter_is_dense_gls_and_no_other_beats_it(kind):
    _, y, errors = random_problem(4, kind, gaps=False)
    n, p = y.shape
    model = StateSpace(1, np.eye(p), 0.3, diffuse=True)
    left = np.arange(n)[::-1]
    V = errors.matrix(n, p) + np.kron(0.3 * np.minimum.outer(left, left), np.eye(p))
    X = np.tile(np.eye(p), (n, 1))
    cov = np.linalg.inv(X.T @ np.linalg.solve(V, X))
    best = best_filter(model, y, errors)
    np.testing.assert_allclose(best.cov[-1], cov, atol=1e-9)
    np.testing.assert_allclose(best.mean[-1], cov @ X.T @ np.linalg.solve(V, y.ravel()))
    for other in gls_filter, naive_filter:
        assert (other(model, y, errors).se >= best.se - 1e-9).all()


def test_three_observations():
    errors, each = CorrelatedErrors(1, [0.5, 0.25], process="ma"), np.eye(3)[:, :, None]
    np.testing.assert_allclose(best_filter(CONSTANT, each, errors).mean[:, 2, 0], [0.4, 0.2, 0.4])
    weights = gls_filter(CONSTANT, each, errors).mean[:, 2, 0]
    np.testing.assert_allclose(weights, [5 / 16, 5 / 16, 6 / 16])


def test_an_autoregression_goes_on_and_a_moving_average_stops():
    r = arma_acf([1, -0.5, -0.3], [1], 9)
    np.testing.assert_allclose(CorrelatedErrors(1, r[1:3], process="ar").matrix(9), toeplitz(r))
    stopped = CorrelatedErrors(1, [0.4, 0.1], process="ma").matrix(4)
    np.testing.assert_allclose(stopped, toeplitz([1, 0.4, 0.1, 0]))


@pytest.mark.parametrize("process", ["ar", "ma"])
def test_fitting_and_filtering_read_autocorrelations_alike(process):
    rng, r = np.random.default_rng(0), US_CPS.autocorrelations(0.8)
    y, se = rng.normal(size=40).cumsum(), rng.uniform(1, 2, 40)
    population = trend_and_seasonal("linear", 4).fix(level=0.3, slope=0.01, seasonal=0.02)
    fitted = (population + SurveyError(se, r, process=process)).fit(y).estimate()
    best = best_filter(population.state_space({}, 40), y, CorrelatedErrors(se, r, process=process))
    np.testing.assert_allclose(np.hstack([best.mean, best.se]), fitted, rtol=1e-8)


def test_bls_model_is_fitted_with_its_error_held_fixed():
    x = 10 + np.random.default_rng(1).normal(size=90)
    model = bls_model(x, 1.0, US_CPS.autocorrelations(0.6))
    truth = {"x": 0.01, "level": 0.5, "slope": 0.01, "seasonal": 0.01, "irregular": 0.2}
    y, _ = model.simulate(truth, 90, seed=2)
    fit = model.fit(y)
    assert len(fit.states) == 30 and fit.converged and fit.params["error"] == 1
    assert fit.loglik >= model.loglik(y, truth)


@pytest.mark.parametrize("unit", [1e-6, 1e9])
@pytest.mark.parametrize("method", [gls_filter, gls_smoother])
def test_units_do_not_matter(unit, method):
    rng = np.random.default_rng(0)
    y, x = rng.normal(size=12), rng.normal(size=12)

    def run(k, covariate):
        design = np.column_stack([np.ones(12), covariate * x])[:, None]
        model = StateSpace(1, design, np.diag([k**2, (k / covariate) ** 2]), diffuse=True)
        return method(model, k * y, CorrelatedErrors(k, [0.6], process="ar"))

    plain, scaled = run(1, 1), run(unit, 1 / unit)
    np.testing.assert_allclose(scaled.mean / unit, plain.mean, rtol=1e-8)
    np.testing.assert_allclose(scaled.se / unit, plain.se, rtol=1e-8)


def test_workings_of_a_step():
    result = gls_filter(LEVEL, [1, 4, None], CorrelatedErrors([1, 2, np.nan], [0.4], process="ma"))
    np.testing.assert_allclose(result.cross_cov.ravel(), [np.nan, 0.8, 0])
    np.testing.assert_allclose(result.innovations.ravel(), [np.nan, 3, np.nan])
    np.testing.assert_allclose(result.innovation_cov[1], 2 - 1.6 + 4)
    np.testing.assert_allclose(result.gain.ravel(), [1, 1.2 / 4.4, 0])


def test_a_horizon_stops_the_revisions():
    model, y, errors = random_problem(5, "ma")
    late = gls_smoother(model, y, errors, horizon=2)
    later_changed = np.where(np.arange(len(y))[:, None] > 6, y + 9, y)
    moved = gls_smoother(model, later_changed, errors, horizon=2).mean
    np.testing.assert_allclose(moved[4], late.mean[4])
    assert not np.allclose(moved[5], late.mean[5])


@pytest.mark.parametrize(
    ("run", "message"),
    [
        (lambda: CorrelatedErrors(1, [0.5]), "process must be"),
        (lambda: CorrelatedErrors(1, [0.8], process="ma"), "no process"),
        (lambda: CorrelatedErrors(1, [0.9, -0.9], process="ar"), "no stationary process"),
        (lambda: CorrelatedErrors([1, -1]), r"se\[1\] is negative"),
        (lambda: CorrelatedErrors.from_covariances([1, 0.8]).matrix(9), "negative variance"),
        (lambda: CorrelatedErrors.from_covariances(np.ones((2, 3))), "shape"),
        (lambda: gls_filter(LEVEL, [1, 2], CorrelatedErrors([1, np.nan])), "no se"),
        (lambda: gls_filter(LEVEL, [1, 2], CorrelatedErrors([1, 1, 1])), "se has shape"),
        (lambda: gls_filter(LEVEL, [np.nan], CorrelatedErrors(1)), "missing"),
        (lambda: gls_filter(LEVEL, [[[1], [2]], [[1], [None]]], CorrelatedErrors(1)), "gaps"),
        (lambda: gls_filter(LEVEL, [1], CorrelatedErrors(1), [[1, 2]]), "quantities"),
        (lambda: gls_filter(StateSpace(1, [1, 1], 1, diffuse=True), [1], 1), "CorrelatedErrors"),
    ],
)
def test_bad_input(run, message):
    with pytest.raises(ValueError, match=message):
        run()
