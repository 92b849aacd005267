import runpy
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from kfteach.panels import DUTCH_VARIANCES, DutchSurvey, VarianceFunction, dutch_model

RIVAL = Path(__file__).parents[2] / "benchmarks" / "dutch_statsmodels.py"


@pytest.mark.filterwarnings("ignore")
def test_a_fit_with_gaps_and_estimated_rho_is_the_top_of_statsmodels_likelihood():
    pytest.importorskip("statsmodels")
    rival = runpy.run_path(str(RIVAL))["DutchModel"]
    y, se, _ = DutchSurvey(model=1, seasonal_sd=1500, bias_sd=5000).simulate(70, seed=1)
    y, se = y / 1e4, se / 1e4
    y.iloc[40] = y.iloc[55:58, 2] = np.nan
    fit = dutch_model(1, se, rho="likelihood").fit(y)
    assert fit.converged and not fit.on_boundary

    def theirs(params):
        model = rival(y, se, params["rho"], 1)
        return model, np.log(params[model.param_names].to_numpy())

    def loglik(params):
        model, logs = theirs(params)
        return model.loglike(logs)

    assert loglik(fit.params) == pytest.approx(fit.loglik, abs=1e-6)
    for name in fit.params.index:
        step = 1e-3 * fit.se[name] * (fit.params.index == name)
        up, down = loglik(fit.params + step), loglik(fit.params - step)
        assert max(up, down) < fit.loglik
        assert abs(up - down) / 2e-3 < 1e-3, name  # its top is within 0.001 se of ours

    model, logs = theirs(fit.params)
    result, w = model.filter(logs), model.signal
    variance = np.einsum("i,ijt,j->t", w, result.filtered_state_cov, w)
    assert_allclose(fit.estimate()[13:], np.c_[w @ result.filtered_state, variance**0.5][13:], 1e-6)


@pytest.mark.parametrize("number", [1, 2, 3, 4])
def test_the_simulator_draws_from_the_model_of_the_same_number(number):
    # Far from its bounds, so that no series is rejected.
    survey = DutchSurvey(number, 300, 3000, 8000, rho=0.5, level=3e6, ceiling=np.inf)
    scores, innovations = [], []
    for seed in range(8):
        y, se, _ = survey.simulate(100, seed)
        model = dutch_model(number, se, rho="likelihood")
        free = {name: value for name, value in survey.params.items() if value}
        scores.append(model.score(y, free))
        innovations.append(model.fix(**free).fit(y).standardised_innovations)
    assert np.nanmean(np.square(innovations)) == pytest.approx(1, abs=0.07)
    t_values = np.mean(scores, axis=0) / np.std(scores, axis=0, ddof=1) * np.sqrt(8)
    assert np.abs(t_values).max() < 5


def test_simulated_levels_keep_their_bounds_and_set_the_variances():
    y, se, truth = DutchSurvey(level=4e5, ceiling=7e5).simulate(114, seed=2)
    levels = truth[[f"bias{j}" for j in y]].add(truth["signal"], axis=0).to_numpy()
    assert 0 < levels.min() < levels.max() < 7e5
    assert_allclose(VarianceFunction.fit(levels, se).sd, DUTCH_VARIANCES.sd, rtol=0.2)


def test_regression_recovers_the_variance_function():
    rng = np.random.default_rng(3)
    levels = rng.uniform(1e4, 1e6, (20_000, 5))
    found = VarianceFunction.fit(levels, DUTCH_VARIANCES.standard_errors(levels, rng))
    for name, value in vars(DUTCH_VARIANCES).items():
        assert_allclose(getattr(found, name), value, rtol=0.02)


def test_the_irregular_is_shared_by_the_waves_and_belongs_to_the_signal():
    y, se, _ = DutchSurvey(model=4).simulate(150, seed=4)
    shocks = np.random.default_rng(4).normal(0, 40_000, (150, 1))
    fit = dutch_model(4, se, irregular=True).fit(y + shocks)
    assert abs(fit.params["irregular"] - 40_000**2) < 3 * fit.se["irregular"] < 40_000**2
    parts = fit.smoothed("signal", "trend", "seasonal", "irregular")
    assert_allclose(parts.signal, parts.trend + parts.seasonal + parts.irregular)


@pytest.mark.parametrize("degrees", [np.inf, 8])
def test_the_waves_noise_has_the_size_and_tails_asked_for(degrees):
    sds = (1.5, 0.5, 1, 2, 1)
    survey = DutchSurvey(4, slope_sd=100, wave_sds=sds, degrees_of_freedom=degrees)
    y, se, truth = survey.draw(100, 1500, seed=1)
    errors = (y - truth["signal"][:, None] - np.array(survey.biases)[:, None]) / se
    noise = (errors[3:, 1:] - survey.rho * errors[:-3, :-1]) / np.sqrt(1 - survey.rho**2)
    assert [errors[:, 0].std(), *noise.std(axis=(0, 2))] == pytest.approx(sds, rel=0.01)
    for x in errors[:, 0] / sds[0], np.diff(truth["trend"], 2, axis=0) / 100:
        assert np.mean(x**4) - 3 == pytest.approx(6 / (degrees - 4), abs=0.3)
    assert survey.params["wave4"] == 4
