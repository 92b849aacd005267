from dataclasses import replace
from pathlib import Path
from shutil import copytree

import numpy as np
import pandas as pd
import pytest

from kfteach.panels import DutchSurvey, dutch_model
from kfteach.structural import Irregular, Level, LinearTrend, SurveyError
from kfteach.study import ModelSettings, Settings, _run, load_study, run_model_study, run_study
from kfteach.study._own_model import run_model_block

MODEL, TRUE = Level() + Irregular(), {"level": 1.0, "irregular": 4.0}


@pytest.fixture(scope="module")
def small():
    return ModelSettings(MODEL, TRUE, 30, quantities="signal", series=4, replicates=8, truth=16)


def test_it_agrees_with_a_plain_loop_of_fits(small):
    rows = []
    for seed in range(300):
        y, truth = MODEL.simulate(TRUE, 30, seed)
        fit = MODEL.fit(y)
        last = fit.estimate().iloc[-1]
        error = last["estimate"] - truth["signal"].iloc[-1]
        rows.append(
            [last["se"] ** 2, error**2, abs(error) < 1.96 * last["se"], fit.params["level"]]
        )
    loop = pd.DataFrame(rows, columns=["naive", "error", "covers", "level"], dtype=float)
    result = run_model_study(replace(small, methods="kf", truth=8000))
    true, naive = result.truth.loc["signal"], result.bias.loc["signal", "kf"]
    ours = [
        true["mse"] * (1 + naive["bias"] / 100),
        true["mse"],
        naive["coverage"] / 100,
        result.parameters.at["level", "mean"],
    ]
    assert ((loop.mean() - ours).abs() < 3 * loop.sem()).all()
    assert true["filter"] == pytest.approx((17**0.5 - 1) / 2)  # the steady state
    assert abs(true["mse"] - true["direct"]) < 3 * true["direct_se"]


def test_a_parameter_fixed_at_a_wrong_value_costs_what_the_algebra_says(small):
    # Only the irregular's variance is estimated, and a level held still is a plain mean.
    result = run_model_study(replace(small, model=MODEL.fix(level=0.0), methods="kf", truth=4000))
    n, true = 30, result.truth.loc["signal"]
    assert abs(true["mse"] - (4 / n + (n - 1) * (2 * n - 1) / (6 * n))) < 3 * true["mse_se"]
    assert result.parameters.index.tolist() == ["irregular"]


def test_gaps_and_changes_are_those_of_the_readers_own_fit():
    index = pd.period_range("2020Q1", periods=28, freq="Q")
    y = pd.Series(np.random.default_rng(1).normal(size=28).cumsum(), index).drop(index[[5, 26]])
    model = Level() + SurveyError(pd.Series(np.linspace(1, 2, 28), index), [0.5])
    fit = model.fit(y)
    settings = ModelSettings(model, fit.params, y, changes=4, series=2, replicates=8, truth=8)
    variances = run_model_study(settings).truth["filter"]
    assert variances["signal"] == pytest.approx(fit.estimate()["se"].iloc[-1] ** 2)
    assert variances["signal_change_4"] == pytest.approx(fit.change(lag=4)["se"].iloc[-1] ** 2)


def test_a_correlation_estimated_outside_the_likelihood_is_estimated_in_each_survey():
    survey = DutchSurvey(model=4)
    y, se, _ = survey.simulate(36, seed=1)
    model = dutch_model(4, se, rho="pseudo-errors")
    settings = ModelSettings(model, survey.params, y, series=2, replicates=8, truth=64)
    rho = run_model_study(settings).parameters.loc["rho"]
    assert 0.05 < rho["sd"] < 0.15 and abs(rho["mean"] - survey.rho) < 0.06


def test_a_study_resumes_and_does_not_depend_on_the_processes(small, tmp_path, monkeypatch):
    whole = run_model_study(small, tmp_path, jobs=2)
    (tmp_path / "blocks/block02.npz").unlink()
    ran = []
    monkeypatch.setattr(_run, "run_model_block", lambda *x: ran.append(x) or run_model_block(*x))
    pd.testing.assert_frame_equal(
        run_model_study(small, tmp_path).bias, whole.bias, check_exact=True
    )
    assert len(ran) == 1
    saved = pd.read_csv(tmp_path / "bias.csv", index_col=["quantity", "method"])
    pd.testing.assert_frame_equal(saved, whole.bias, rtol=1e-5, check_dtype=False)


def test_a_half_finished_study_of_format_2_resumes(small, tmp_path):
    folder = copytree(Path(__file__).parent / "format-2", tmp_path / "old")
    (kept,) = folder.glob("blocks/*.npz")
    before = kept.read_bytes()
    resumed = run_model_study(small, folder).bias
    pd.testing.assert_frame_equal(resumed, run_model_study(small).bias, rtol=1e-3, atol=0.01)
    assert kept.read_bytes() == before


def test_a_folder_is_kept_for_its_own_study(small, tmp_path):
    run_model_study(small, tmp_path)
    for change, message in [
        ({"params": TRUE | {"level": 2.0}}, "params is"),
        ({"model": MODEL.fix(level=1.0)}, "digest"),
        ({"model": MODEL.vary(level={7: 50})}, "digest"),
        ({"like": pd.Series(np.arange(30.0)).replace(9, np.nan)}, "digest"),
        ({"seed": 2}, "seed is 1, not 2"),
    ]:
        with pytest.raises(ValueError, match=message):
            run_model_study(replace(small, **change), tmp_path)
    with pytest.raises(ValueError, match="another model"):
        run_study(Settings(), tmp_path)
    with pytest.raises(ValueError, match="run_model_study"):
        load_study(tmp_path)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"model": "level"}, "sum of components"),
        ({"params": {"level": 1}}, "needs a value for irregular"),
        ({"model": MODEL.fix(**TRUE)}, "fixes every parameter"),
        ({"quantities": "cycle"}, "no 'cycle'"),
        ({"changes": 40}, "cannot give signal_change_40"),
        ({"like": 0}, "at least 1"),
        ({"like": None}, "like must be data"),
        ({"params": [1, 4]}, "by name"),
        ({"methods": ["pt3"]}, "not 'pt3'"),
        ({"model": LinearTrend() + Irregular()}, "slope"),
    ],
)
def test_bad_settings_are_named(small, change, message):
    with pytest.raises(ValueError, match=message):
        replace(small, **change)


def test_each_study_names_the_settings_that_it_takes(small):
    with pytest.raises(ValueError, match="use run_model_study"):
        run_study(small)
    with pytest.raises(ValueError, match="takes ModelSettings"):
        run_model_study(MODEL)
