from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from kfteach import StateSpace, datasets, kalman_smoother
from kfteach.fitting import fit_state_space
from kfteach.mse import SingularInformationError, ansley_kohn
from kfteach.panels import ISRAEL, PanelError
from kfteach.structural import Irregular, Level

LOCAL = Level() + Irregular()


def added(result):
    return result.mse["ak"] - result.mse["kf"]


def test_for_an_unknown_mean_it_is_the_exact_mse():
    """The estimate is linear in the parameter, so the answer is that of a diffuse state."""
    y = datasets.nile()

    def build(params):
        start = {"initial_mean": [params["mean"], 0], "initial_cov": np.diag([0, 4e3])}
        return StateSpace(np.diag([1, 0.5]), [1, 1], np.diag([0, 3e3]), 1e4, **start)

    fit = fit_state_space(build, y, {"mean": 900})
    diffuse = replace(build(fit.params), diffuse=np.array([True, False]))
    found = ansley_kohn(fit, "signal", using="smoothed")
    exact = kalman_smoother(diffuse, y).estimate([1, 1]).se
    assert_allclose(found.se("ak")["signal"], exact, rtol=1e-5)


def test_in_a_long_series_it_adds_the_parameter_error_that_a_monte_carlo_finds():
    params, ours, real = {"level": 0.5, "irregular": 1.0}, [], []
    for seed in range(120):
        y, _ = LOCAL.simulate(params, 300, seed=seed)
        result = ansley_kohn(LOCAL.fit(y), "signal")
        ideal = LOCAL.fix(**params).fit(y).estimate()["estimate"]
        ours.append(added(result)["signal"][20:].mean())
        real.append(((result.estimate["signal"] - ideal)[20:] ** 2).mean())
    assert np.mean(ours) == pytest.approx(np.mean(real), abs=3 * np.std(real) / len(real) ** 0.5)


@pytest.mark.parametrize("using", ["filtered", "smoothed"])
@pytest.mark.parametrize("unit", [1.0, 1e6])
def test_a_panels_changes_have_the_derivatives_of_separate_fits(using, unit):
    model = Level() + PanelError(ISRAEL, variances="common")
    y = unit * model.simulate({"level": 1, "error": 4, "rho": 0.6}, 40, seed=1)[0]
    y.iloc[7] = np.nan
    fit = model.fit(y)

    def change(name, factor):
        params = dict(fit.params) | {name: factor * fit.params[name]}
        return model.fix(**params).fit(y).change("signal", 4, using)["estimate"]

    d = np.array(
        [(change(k, 1.001) - change(k, 0.999)) / (0.002 * fit.params[k]) for k in fit.information]
    )
    expected = (d * np.linalg.solve(fit.information, np.nan_to_num(d))).sum(axis=0)
    found = added(ansley_kohn(fit, "signal", using=using, changes=4))["signal_change_4"]
    assert_allclose(found, expected, rtol=1e-3)


def test_it_says_when_there_is_nothing_or_too_little_to_add():
    early = LOCAL.fit(datasets.nile().loc[:1900])
    with pytest.warns(UserWarning, match="level is on the boundary"):
        assert_allclose(added(ansley_kohn(early)), 0, atol=1e-6)
    with pytest.warns(UserWarning, match="every parameter is fixed"):
        assert_allclose(added(ansley_kohn(LOCAL.fix(level=1, irregular=9).fit(early.y))), 0)


def test_parameters_that_the_data_cannot_tell_apart_are_refused():
    fit = fit_state_space(
        lambda p: StateSpace(1, 1, 1500, p["a"] + p["b"], diffuse=True),
        datasets.nile(),
        {"a": 7e3, "b": 7e3},
    )
    with pytest.raises(SingularInformationError):
        ansley_kohn(fit)
