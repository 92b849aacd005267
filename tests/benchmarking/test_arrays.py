import numpy as np
import pytest

from kfteach import StateSpace
from kfteach.benchmarking import (
    benchmark_filter,
    benchmark_smoother,
    difference_adjustment,
    joint_model,
    pro_rata,
)
from kfteach.gls import CorrelatedErrors, best_filter, errors_in_state, gls_filter
from kfteach.panels import US_CPS
from kfteach.simulation import simulate
from kfteach.structural import trend_and_seasonal
from tests.linear import KINDS, exact_errors, papers_filter, random_problem, widened

GROUPS = ["a", "b", "a", "b"]
MEMBERS = np.array([[1, 0, 1, 0], [0, 1, 0, 1]])
WEIGHTS = np.random.default_rng(0).uniform(0.5, 2, (10, 4))
OPTIONS = {"weights": WEIGHTS, "groups": GROUPS}
each_kind = pytest.mark.parametrize("kind", KINDS)
each_method = pytest.mark.parametrize("method", [benchmark_filter, benchmark_smoother])


@each_kind
def test_filter_is_the_papers(kind):
    model, y, errors = random_problem(0, kind, diffuse=False, gaps=False, p=4)
    mean, cov = papers_filter(model, y, errors, WEIGHTS[:, None] * MEMBERS)
    result = benchmark_filter(model, y, errors, np.eye(8), **OPTIONS)
    np.testing.assert_allclose(result.mean, mean, atol=1e-8)
    np.testing.assert_allclose(result.cov, cov, atol=1e-8)


@each_kind
@each_method
def test_constraint_holds_over_the_observed_areas(kind, method):
    model, y, errors = random_problem(1, kind, p=4)
    result = method(model, y, errors, **OPTIONS)
    assert not np.isnan(result.mean[~np.isnan(y)]).any()
    gaps = np.nan_to_num(WEIGHTS * (result.mean - y))
    assert np.abs(gaps).max() > 0.5
    np.testing.assert_allclose(gaps @ MEMBERS.T, 0, atol=1e-12)


@each_kind
@each_method
def test_variances_are_those_of_the_weights_really_used(kind, method):
    model, y, errors = random_problem(2, kind, p=4)

    def run(data):
        return method(model, data, errors, np.eye(8), **OPTIONS)

    (cov, bias), claimed = exact_errors(run, model, y, errors), run(y).cov
    known = np.isfinite(claimed)
    assert known.mean() > 0.7
    np.testing.assert_allclose(claimed[known], cov[known], atol=1e-7)
    assert np.nanmax(np.abs(bias)) < 1e-8


@each_kind
@each_method
def test_variances_by_monte_carlo(kind, method):
    model, y, errors = random_problem(3, kind, p=4)
    states, draws = simulate(errors_in_state(model, errors, 10), 10, seed=1, draws=20_000)
    result = method(model, draws + 0 * y, errors, **OPTIONS)
    truth = np.einsum("tpm,ctm->ctp", model.design, states[..., :8])
    ratio = ((result.mean - truth) ** 2).mean(axis=0) / result.se**2
    assert np.nanmax(np.abs(ratio - 1)) < 0.045  # 4.5 standard errors


@each_kind
def test_diffuse_start_is_the_limit_of_a_wide_prior(kind):
    model, y, errors = random_problem(4, kind, p=4)
    exact, wide = (benchmark_filter(each, y, errors) for each in (model, widened(model)))
    known = ~np.isnan(exact.mean)
    np.testing.assert_allclose(exact.mean[known], wide.mean[known], atol=1e-4)


@each_method
@pytest.mark.parametrize("unit", [1e-6, 1e9])
def test_units_of_the_data_and_of_each_state_do_not_matter(method, unit):
    model, y, _ = random_problem(5, "ma", p=4)
    scale = unit * np.geomspace(1e-3, 1e3, 8)
    rescaled = StateSpace(
        scale[:, None] * model.transition / scale,
        unit * model.design / scale,
        model.state_cov * np.outer(scale, scale),
        model.obs_cov * unit**2,
        diffuse=True,
    )
    plain = method(model, y, CorrelatedErrors(1, [0.7], process="ar"))
    scaled = method(rescaled, y * unit, CorrelatedErrors(unit, [0.7], process="ar"))
    np.testing.assert_allclose(scaled.mean / unit, plain.mean, atol=1e-7)
    np.testing.assert_allclose(scaled.se / unit, plain.se, atol=1e-7)


@each_method
def test_the_sum_has_the_variance_of_the_benchmark(method):
    model = joint_model([StateSpace(1, 1, q, diffuse=True) for q in (0.01, 0.88, 1.2)])
    errors = CorrelatedErrors(np.sqrt([0.3, 0.08, 1.21]), [0.53, 0.25, 0.07], process="ma")
    np.testing.assert_allclose(method(model, np.ones((45, 3)), errors).cov.sum(axis=(1, 2)), 1.59)


def test_many_seasonal_areas():
    """Large enough for the sparse matrices."""
    rng = np.random.default_rng(6)
    area = trend_and_seasonal("smooth", 12).state_space({"slope": 0.01, "seasonal": 0.001}, 40)
    model, y = joint_model([area] * 9), rng.normal(size=(40, 9))
    errors = CorrelatedErrors(np.linspace(1, 2, 9), US_CPS.autocorrelations(0.7), process="ma")
    filtered, smoothed = benchmark_filter(model, y, errors), benchmark_smoother(model, y, errors)
    np.testing.assert_allclose(filtered.mean[:13], y[:13], atol=1e-10)
    np.testing.assert_allclose(smoothed.mean.sum(axis=1), y.sum(axis=1), atol=1e-11)
    np.testing.assert_allclose(smoothed.mean[-1], filtered.mean[-1])
    assert (smoothed.se[:-1] < filtered.se[:-1]).all()
    alone = CorrelatedErrors(1, US_CPS.autocorrelations(0.7), process="ma")
    assert (filtered.se[:, :1] > best_filter(area, y[:, 0], alone).se - 1e-9).all()
    together = gls_filter(model, y, errors).mean[:, :1]
    np.testing.assert_allclose(together, gls_filter(area, y[:, 0], alone).mean, atol=1e-9)


@each_method
def test_an_area_alone_or_without_error_keeps_its_estimate(method):
    model, y = StateSpace(1, np.eye(4), 1, diffuse=True), np.arange(24.0).reshape(6, 4) ** 2
    result = method(model, y, CorrelatedErrors([2, 0, 1, 1]), groups=[1, 2, 3, 3])
    np.testing.assert_allclose(result.mean[:, :2], y[:, :2], atol=1e-12)
    np.testing.assert_allclose(result.se[:, :2], [[2, 0]] * 6, atol=1e-7)


def test_correlated_disturbances():
    areas = [StateSpace(1, [1, 1], np.diag(q), diffuse=True) for q in ([1, 9], [4, 0.25])]
    np.testing.assert_allclose(joint_model(areas, 0.5).state_cov[:2, 2:], np.diag([1, 0.75]))
    np.testing.assert_allclose(joint_model(areas, 0.5, [1]).state_cov[:2, 2:], np.diag([0, 0.75]))
    levels = [StateSpace(1, 1, 0.2, diffuse=True)] * 5
    apart, linked = (
        benchmark_filter(joint_model(levels, r), np.ones((20, 5)), CorrelatedErrors(1)).se[-1]
        for r in (0, 0.9)
    )
    assert (linked < 0.9 * apart).all()


@pytest.mark.parametrize("adjust", [pro_rata, difference_adjustment])
def test_simple_adjustments_meet_the_constraints(adjust):
    estimates, y = np.random.default_rng(7).uniform(5, 9, (2, 10, 4))
    y[3, 1] = y[4] = np.nan
    adjusted = adjust(estimates, y, **OPTIONS)
    np.testing.assert_allclose(np.nan_to_num(WEIGHTS * (adjusted - y)) @ MEMBERS.T, 0, atol=1e-12)
    change = adjusted / estimates if adjust is pro_rata else adjusted - estimates
    np.testing.assert_allclose(change[:, :2], change[:, 2:])
    np.testing.assert_allclose(adjusted[4], estimates[4])


TWO = StateSpace(1, np.eye(2), 1, diffuse=True)


def two_areas(model=TWO, **options):
    return benchmark_filter(model, [[1, 2], [3, 4]], CorrelatedErrors(1), **options)


@pytest.mark.parametrize(
    ("run", "message"),
    [
        (lambda: two_areas(weights=[1, -1]), "zero or positive"),
        (lambda: two_areas(weights=0), "every weight is zero"),
        (lambda: two_areas(weights=[1, 2, 3]), "shape"),
        (lambda: two_areas(groups=["a"]), "each of the 2 areas"),
        (lambda: two_areas(StateSpace(1, np.eye(2), 0, initial_cov=0)), "cannot move"),
        (lambda: joint_model([StateSpace(1, 1, 1, diffuse=True)] * 3, -0.9), "semi-definite"),
        (lambda: joint_model([StateSpace(1, 1, 1, diffuse=True), TWO], 0.5), "same states"),
        (lambda: pro_rata([[1, -1]], [[1, 1]]), "sum to zero"),
    ],
)
def test_bad_input(run, message):
    with pytest.raises(ValueError, match=message):
        run()
