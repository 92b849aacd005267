"""The error states, against people simulated one by one and against dense algebra."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from kfteach.panels import (
    DUTCH,
    ISRAEL,
    NO_OVERLAP,
    US_CPS,
    ClusterEffect,
    PanelError,
    Rotation,
    panel_model,
    panel_predictions,
    pseudo_error_rho,
    simulate_respondents,
)
from kfteach.structural import Level, SurveyError, trend_and_seasonal

ODD = Rotation([0, 2, 3, 7])


def wave_means(people):
    return people.groupby(["time", "wave"])["value"].mean().unstack()


def implied(model, params, lags):
    """Cov(y[t + lag], y[t]) for each lag, checking that it is the same from the first t on."""
    system = (Level() + model).state_space({"level": 0} | params, 2)
    T, P, Z = system.transition, system.initial_cov, system.design.reshape(-1, system.n_states)
    Z = Z[: system.n_series]
    assert_allclose(T @ P @ T.T + system.state_cov, P, atol=1e-12)
    return np.array([Z @ np.linalg.matrix_power(T, lag) @ P @ Z.T for lag in lags])


def observed(errors, lags):
    e, n = np.asarray(errors).reshape(len(errors), -1), len(errors)
    return np.array([e[lag:].T @ e[: n - lag] / (n - lag) for lag in lags])


def test_the_named_rotations_have_their_published_overlaps():
    assert_allclose(ISRAEL.overlap()[[0, 3]], [0.5, 0.5])
    assert_allclose(US_CPS.overlap()[[0, 11]], [0.75, 0.5])
    assert_allclose(DUTCH.overlap()[[0, 2, 11]], [0, 0.8, 0.2])
    assert NO_OVERLAP.autocorrelations(0.5).size == 0


@pytest.mark.parametrize("rotation", [ISRAEL, US_CPS, DUTCH, ODD, NO_OVERLAP], ids=str)
def test_states_and_autocorrelations_agree_with_simulated_people(rotation):
    people = simulate_respondents(np.zeros(12_000), rotation, 4, 0.7, sd=2, seed=1)
    y, lags = wave_means(people), range(rotation.span + 2)
    params = {"error": 1.0} | ({"rho": 0.7} if rotation.span else {})
    states = implied(PanelError(rotation, variances="common"), params, lags)
    assert_allclose(observed(y, lags), states, atol=0.05)

    r = np.r_[1, rotation.autocorrelations(0.7), 0]
    assert_allclose(states.sum(axis=(1, 2)) / rotation.waves, r, atol=1e-12)
    assert_allclose(rotation.waves * observed(y.mean(axis=1), lags).ravel(), r, atol=0.07)

    sample = [set(people.person[people.time == t]) for t in range(rotation.span + 1)]
    assert_allclose([len(s & sample[0]) / len(s) for s in sample[1:]], rotation.overlap())


@pytest.mark.parametrize("shared", [False, True])
def test_cluster_states_agree_with_simulated_people(shared):
    options = {"clusters": 2, "cluster_sd": 1, "cluster_rho": 0.8, "shared": shared}
    people = simulate_respondents(np.zeros(30_000), ISRAEL, 4, 0.3, seed=2, **options)
    params = {"error": 1 / 4, "rho": 0.3, "cluster": 1 / 2, "cluster_rho": 0.8}
    for secondary, y in (False, wave_means(people)), (True, wave_means(people).mean(axis=1)):
        model = PanelError(ISRAEL, variances="common", secondary=secondary)
        model += ClusterEffect(ISRAEL, shared=shared, secondary=secondary)
        assert_allclose(observed(y, range(8)), implied(model, params, range(8)), atol=0.03)


def test_the_dutch_waves_follow_the_papers_recursion_with_their_own_variances():
    variances, rho = np.array([1.2, 0.5, 2.0, 0.8, 1.5]), 0.4
    params = {f"wave{j}": v for j, v in enumerate(variances, 1)} | {"rho": rho}
    expected = [variances[0]]
    for v in variances[1:]:
        expected.append(rho**2 * expected[-1] + (1 - rho**2) * v)
    now, before = implied(PanelError(DUTCH), params, [0, 3])
    assert_allclose(now, np.diag(expected))
    assert_allclose(before, np.diag(rho * np.array(expected[:-1]), -1))


@pytest.mark.parametrize("rotation", [ISRAEL, US_CPS, DUTCH, ODD], ids=str)
def test_a_moving_average_gives_the_secondary_analysis_of_the_states(rotation):
    rng = np.random.default_rng(3)
    y, se = rng.normal(size=40).cumsum(), rng.uniform(1, 2, 40)
    y[[7, 20]] = np.nan
    population = trend_and_seasonal("smooth", 4).fix(seasonal=0.01)
    states = (population + PanelError(rotation, se, rho=0.6, secondary=True)).fix(error=1).fit(y)
    average = (population + SurveyError(se, rotation.autocorrelations(0.6), process="ma")).fit(y)
    assert average.loglik == pytest.approx(states.loglik)
    for using in "filtered", "smoothed":
        assert_allclose(average.estimate(using=using), states.estimate(using=using), rtol=1e-5)
    assert_allclose(average.change(), states.change(), rtol=1e-4, atol=1e-6)


def test_a_free_moving_average_fits_at_least_as_well_as_the_states():
    mean = wave_means(simulate_respondents(np.zeros(300), [0, 1, 2], 1, 0.7, seed=4)).mean(axis=1)
    states = (Level() + PanelError([0, 1, 2], secondary=True)).fix(level=0).fit(mean)
    free = (Level() + SurveyError(process="ma", order=2)).fix(level=0).fit(mean)
    assert 0 <= free.loglik - states.loglik < 3


def test_without_overlap_the_errors_are_white_noise():
    y = np.random.default_rng(5).normal(size=30).cumsum()
    panel = panel_model(NO_OVERLAP, 0.5, trend="level").fix(wave1=1).fit(y)
    assert_allclose(panel.estimate(), (Level() + SurveyError(0.5)).fit(y).estimate(), rtol=1e-5)


@pytest.mark.parametrize("secondary", [False, True])
def test_panel_predictions_agree_with_the_data_they_have_seen(secondary):
    y = wave_means(simulate_respondents(np.arange(30.0), ISRAEL, 1, 0.7, seed=6))
    model = panel_model(ISRAEL, 1.0, rho=0.7, secondary=secondary)
    fit = model.fit(y.mean(axis=1) if secondary else y)
    seen, ahead = panel_predictions(fit, "filtered"), panel_predictions(fit)
    if secondary:
        seen, ahead = (x.mean(axis=1).to_frame() for x in (seen, ahead))
    assert_allclose(seen, fit.y, atol=1e-8)
    assert_allclose((fit.y.to_numpy() - ahead)[3:], fit.innovations[3:], atol=1e-8)


@pytest.mark.parametrize("rotation", [ISRAEL, DUTCH, ODD], ids=str)
@pytest.mark.parametrize("secondary", [False, True])
def test_the_score_is_the_slope_of_the_likelihood(rotation, secondary):
    rng = np.random.default_rng(7)
    y = rng.normal(size=(30, 1 if secondary else rotation.waves))
    y[rng.random(y.shape) < 0.1] = np.nan
    model = panel_model(rotation, rng.uniform(1, 2, y.shape), bias="walk", secondary=secondary)
    model += ClusterEffect(rotation, secondary=secondary)
    names = ["error"] if secondary else ["bias", *(f"wave{j + 1}" for j in range(rotation.waves))]
    params = {name: rng.uniform(0.2, 0.8) for name in ["slope", "cluster", "cluster_rho", "rho"]}
    params |= {name: rng.uniform(0.5, 1.5) for name in names}
    for name, score in model.score(y, params).items():
        up, down = (model.loglik(y, params | {name: params[name] + h}) for h in (1e-5, -1e-5))
        assert score == pytest.approx((up - down) / 2e-5, rel=1e-5, abs=1e-6), name


@pytest.mark.parametrize("rotation", [ISRAEL, US_CPS, DUTCH, ODD, Rotation([0, 1])], ids=str)
def test_pseudo_errors_find_rho_whatever_the_population_and_the_biases(rotation):
    rng, n = np.random.default_rng(8), 10_000
    errors = wave_means(simulate_respondents(np.zeros(n), rotation, 1, 0.5, seed=rng))
    se = rng.uniform(1, 1.5, errors.shape) * np.linspace(1, 3, n)[:, None]
    se *= np.linspace(1, 1.5, rotation.waves)
    errors = (se * errors).mask(rng.random(errors.shape) < 0.01)
    y = errors + 100 * rng.normal(size=(n, 1)) + 50 * np.arange(rotation.waves)
    estimate = pseudo_error_rho(y, rotation, se)
    assert estimate == pytest.approx(0.5, abs=0.04)
    assert estimate == pytest.approx(pseudo_error_rho(1e6 * errors, rotation, 1e3 * se))


def test_each_way_to_rho_is_used_and_labelled():
    y = wave_means(simulate_respondents(np.zeros(400), DUTCH, 1, 0.4, seed=9))
    fits = [panel_model(DUTCH, 1.0, rho=rho).fit(y) for rho in (0.3, "pseudo-errors", "likelihood")]
    given, plugged, likeliest = (fit.summary().loc["rho"] for fit in fits)
    assert (given.estimate, given.note) == (0.3, "fixed")
    assert plugged.estimate == pseudo_error_rho(y, DUTCH)
    assert "outside" in plugged.note
    assert abs(likeliest.estimate - 0.4) < 3 * likeliest.se < 0.1
    assert fits[2].loglik >= fits[1].loglik > fits[0].loglik


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Rotation([1, 2]), "start at 0"),
        (lambda: Rotation([0, 3, 3]), "increase"),
        (lambda: Rotation([0, 1.5]), "whole numbers"),
        (lambda: Rotation([]), "start at 0"),
        (lambda: ODD.autocorrelations(-0.5), "negative"),
        (lambda: PanelError(DUTCH, rho="guess"), "likelihood"),
        (lambda: PanelError(DUTCH, rho="pseudo-errors", secondary=True), "waves' estimates"),
        (lambda: ClusterEffect(NO_OVERLAP), "shared"),
        (lambda: panel_model(DUTCH, rho=1.0).fit(np.eye(5)), "inside"),
        (lambda: panel_model(DUTCH).fit(np.eye(4)), "4 columns"),
        (lambda: pseudo_error_rho(np.eye(5), DUTCH), "3 pairs"),
        (lambda: pseudo_error_rho(np.ones((20, 5)), DUTCH), "constants"),
        (lambda: simulate_respondents([0, 0], DUTCH, 10, 0.5, clusters=3), "equal clusters"),
        (lambda: simulate_respondents(pd.Series([0, 0], [1, 3]), DUTCH, 1, 0.5), "every period"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
