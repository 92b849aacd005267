import json
from dataclasses import replace
from importlib.resources import files

import numpy as np
import pytest
from numpy.testing import assert_allclose

from kfteach import kalman_filter, kalman_smoother
from kfteach.mse import bootstrap_series
from kfteach.panels import dutch_model
from kfteach.study import CALIBRATIONS, CELLS, Settings, run_study, stored_runs, stored_study
from kfteach.study._experiment import QUANTITIES, _true_errors, estimated_errors
from kfteach.study._smoothed_start import copies_from_smoothed_state
from kfteach.study._summary import _jackknife


def test_true_errors_equal_those_of_single_fits():
    settings, cell = Settings(), (4, 44)
    sums = _true_errors(settings, cell, 3, np.random.default_rng(1))
    survey = settings._survey(4)
    y, se, truth = survey.draw(44, 3, np.random.default_rng(1))
    terms = []
    for i in range(3):
        model = dutch_model(4, se[..., i], rho="pseudo-errors")
        fitted = model.fit(y[..., i], start=survey.params).estimate("trend")
        ideal = model.fix(**survey.params).fit(y[..., i]).estimate("trend")
        errors = fitted["estimate"] - ideal["estimate"], fitted["estimate"] - truth["trend"][:, i]
        terms.append([fitted["se"], ideal["se"], *errors])
    squares = (np.array(terms) ** 2).sum(axis=0)[:, 30:]
    for name, want in zip(["naive", "filter", "parameter", "direct"], squares, strict=True):
        assert_allclose(sums[f"truth.{name}"][:, QUANTITIES.index("trend")], want, rtol=0.03)


def test_the_jackknife_gives_the_standard_error_of_a_mean():
    x = np.random.default_rng(0).normal(size=12)
    blocks = [{"sum": value, "count": 1} for value in x]
    found = _jackknife(
        {"sum": x.sum(), "count": 12}, blocks, lambda s: {"m": s["sum"] / s["count"]}
    )
    assert found["m_se"] == pytest.approx(x.std(ddof=1) / 12**0.5)


def test_where_the_bounds_do_not_bind_both_routes_give_the_true_mse():
    settings = Settings(series=10, replicates=2, truth=1500, cells=[(3, 40)], slope_sd=200)
    row = run_study(settings).bias.loc[3, 40, "signal", "kf"]
    assert abs(row["bias"] - row["bias_direct"]) < 3 * row["bias_direct_se"] < 6


def test_the_stored_study_covers_the_paper():
    settings = stored_study().settings
    assert sorted(settings) == sorted(CELLS)
    assert all(s.series >= 200 and s.replicates >= 100 for s in settings.values())
    assert settings[3, 114] == Settings(cells=settings[3, 114].cells)
    assert stored_study().bias.index.is_unique and stored_study().bias.notna().all(axis=None)


def test_the_published_calibration_is_stored_at_the_papers_size():
    settings = stored_study("held-seasonal").settings
    assert sorted(settings) == sorted(cell for cell in CELLS if cell[0] in (2, 4))
    wanted = Settings(**CALIBRATIONS["published"], hold_seasonal=True, cells=list(settings))
    assert settings[4, 114] == wanted


def test_holding_a_tiny_seasonal_variance_turns_model_3_into_model_4(monkeypatch):
    settings = Settings(**CALIBRATIONS["published"], replicates=16, methods=["pt1", "rr2"])
    real = np.random.default_rng
    # The cell's number is part of each seed, so give both cells the same surveys.
    monkeypatch.setattr(np.random, "default_rng", lambda s: real(5 if isinstance(s, list) else s))
    held = replace(settings, hold_seasonal=True)
    for run, key in [
        (lambda *x: estimated_errors(*x, 0), "rr2.mse"),
        (lambda *x: _true_errors(*x, 16, real(1)), "truth.naive"),
    ]:
        fixed = run(settings, (4, 60))[key]
        assert_allclose(run(held, (3, 60))[key], fixed, rtol=1e-3)
        assert not np.allclose(run(settings, (3, 60))[key], fixed, rtol=1e-2)


def test_the_smoothed_start_is_the_innovation_form_run_from_the_smoothed_state():
    y, se, _ = Settings()._survey(4).simulate(40, seed=2)
    fit = dutch_model(4, se).fit(y)
    model, data = fit.state_space, y.to_numpy()
    usual = bootstrap_series(fit, 1, np.random.default_rng(3), parametric=False)[0]
    run, state, wanted = kalman_filter(model, usual), kalman_smoother(model, data).mean[12], []
    for t in range(13, 40):
        Z, v = model.design[t], run.innovations[t]
        state = model.transition @ state
        wanted.append(Z @ state + v)
        state = state + run.predicted_cov[t] @ Z.T @ np.linalg.solve(run.innovation_cov[t], v)
    plain, corrected = (
        copies_from_smoothed_state(fit, 1, np.random.default_rng(3), switch)[0]
        for switch in (False, True)
    )
    assert_allclose(plain, np.vstack([data[:13], wanted]), atol=1e-3)
    assert np.abs(plain - usual).max() > 1e4
    pull = kalman_smoother(model, data - plain).mean * model.diffuse
    assert_allclose(corrected, plain + (model.design @ pull[:, :, None])[:, :, 0], atol=1e-3)


def test_the_smoothed_start_changes_the_resampled_methods_alone():
    settings = Settings(replicates=16, draws=16)
    usual, guessed = (
        estimated_errors(replace(settings, smoothed_start=x), (4, 48), 0) for x in (False, True)
    )
    assert usual.keys() == guessed.keys()
    moved = {key for key in usual if key.endswith(".mse") and (usual[key] != guessed[key]).any()}
    assert moved == {"pt2.mse", "rr2.mse"}


def test_each_estimators_own_mse_is_measured_from_the_target_that_it_names():
    result = run_study(Settings(series=6, replicates=8, truth=60, cells=[(4, 40)], methods="pt1"))
    row, paths = result.bias.loc[4, 40, "signal", "pt1"], result.paths.loc[4, 40]
    for column, target in ("mse", "true"), ("mse_direct", "direct"):
        squared_bias = ((paths["pt1"] - paths[target]) ** 2).mean()
        assert row[column] == pytest.approx(row["variance"] + squared_bias)
    assert row["bias_last"] == pytest.approx(100 * (paths["pt1"] / paths["true"] - 1).iloc[-1])


@pytest.mark.parametrize("name", stored_runs())
def test_a_slice_of_each_stored_run_recomputes(name):
    result = stored_study(name)
    cell, settings = min(result.settings.items(), key=lambda item: item[0][1])
    record = json.loads((files("kfteach") / "data/study" / name / "study.json").read_text())
    assert record["command"] == settings.command
    sums, stored = estimated_errors(settings, cell, 0), result.counts.loc[cell]["first"].dropna()
    assert set(stored.index) >= set(settings.methods) - {"aa"}
    assert_allclose([sums[f"{method}.mse"][:, 0].mean() for method in stored.index], stored, 1e-3)
