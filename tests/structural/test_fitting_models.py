import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

from kfteach import datasets
from kfteach.fitting import ConvergenceWarning
from kfteach.structural import (
    DummySeasonal,
    Intervention,
    Irregular,
    Level,
    LinearTrend,
    Regression,
    SmoothTrend,
    SurveyError,
    TrigSeasonal,
)

LOCAL_LEVEL = Level() + Irregular()
RNG = np.random.default_rng(0)
X, SE = 3 + RNG.normal(size=40), RNG.uniform(0.5, 2, size=40)


@pytest.mark.parametrize("method", ["scoring", "quasi-newton"])
@pytest.mark.parametrize("unit", [1e-6, 1, 1e9])
def test_the_nile_in_any_unit(unit, method):
    fit = LOCAL_LEVEL.fit(datasets.nile() * unit, method=method)
    assert_allclose(fit.params / unit**2, [1469.2, 15098.5], atol=0.06)
    assert fit.loglik + 99 * np.log(unit) == pytest.approx(-633.4646, abs=5e-5)
    assert fit.converged and not fit.on_boundary


def test_fit_components_and_forecast_agree_with_statsmodels():
    y = datasets.us_unemployed_by_industry()["Construction"] / 100
    fit = (LinearTrend() + DummySeasonal(12) + Irregular()).fit(y)
    theirs = sm.tsa.UnobservedComponents(y, "lltrend", seasonal=12, use_exact_diffuse=True)
    order = ["irregular", "level", "slope", "seasonal"]
    same = theirs.smooth(fit.params[order].to_numpy())
    assert fit.loglik == pytest.approx(same.llf)
    assert fit.loglik >= theirs.fit(disp=False).llf - 1e-6
    assert_allclose(fit.smoothed()["trend"], same.level.smoothed, rtol=1e-6)
    assert_allclose(fit.smoothed()["seasonal_se"] ** 2, same.seasonal.smoothed_cov, rtol=1e-5)
    ahead, ours = same.get_forecast(5), fit.forecast(5, "y")
    assert_allclose(ours, np.c_[ahead.predicted_mean, ahead.se_mean], rtol=1e-6)
    assert ours.index.equals(ahead.predicted_mean.index)


@pytest.mark.filterwarnings("ignore:Care should be used")
def test_standard_errors_agree_with_statsmodels():
    y = datasets.nile().to_numpy() / 100
    fit = LOCAL_LEVEL.fit(y)
    theirs = sm.tsa.UnobservedComponents(y, "llevel", use_exact_diffuse=True)
    theirs.loglikelihood_burn = 1
    same = theirs.smooth(fit.params[["irregular", "level"]].to_numpy(), cov_type="oim")
    assert_allclose(fit.se[["irregular", "level"]], same.bse, rtol=0.01)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    ("model", "variances", "correlations"),
    [
        (LinearTrend() + TrigSeasonal(4) + Irregular(), "level slope seasonal irregular", ""),
        (
            SmoothTrend() + Regression(X, random_walk=True) + Irregular(True),
            "slope x irregular",
            "",
        ),
        (Level() + SurveyError(SE, order=2), "level error", "partial1 partial2"),
        (Level() + SurveyError(SE, order=2, process="ma"), "level error", "partial1 partial2"),
    ],
)
def test_the_score_is_the_slope_of_the_likelihood(seed, model, variances, correlations):
    rng = np.random.default_rng(seed)
    params = {name: rng.uniform(0.2, 2) for name in variances.split()}
    params |= {name: rng.uniform(-0.8, 0.8) for name in correlations.split()}
    y = np.where(rng.random(40) < 0.15, np.nan, rng.normal(size=40).cumsum())
    for name, slope in model.score(y, params).items():
        up, down = (model.loglik(y, params | {name: params[name] + h}) for h in (1e-5, -1e-5))
        assert slope == pytest.approx((up - down) / 2e-5, rel=1e-5, abs=1e-6)


@pytest.mark.parametrize("seed", range(25))
def test_a_short_series_reaches_the_highest_peak(seed):
    y, _ = LOCAL_LEVEL.simulate({"level": 0.2, "irregular": 1}, 12, seed)
    changes = np.diff(y[1])
    noise = 2 * np.eye(11) - np.eye(11, k=1) - np.eye(11, k=-1)
    profile = []
    for share in np.linspace(0, 1, 201) ** 2:
        cov = share * np.eye(11) + (1 - share) * noise
        scale = changes @ np.linalg.solve(cov, changes) / 11
        profile.append(-(12 * np.log(2 * np.pi) + np.linalg.slogdet(scale * cov)[1] + 11) / 2)
    assert LOCAL_LEVEL.fit(y).loglik == pytest.approx(max(profile), abs=2e-3)


def test_a_variance_on_the_boundary_has_no_standard_error():
    fit = LOCAL_LEVEL.fit([1, -1] * 5)
    assert fit.params["level"] == 0 and fit.on_boundary == ("level",)
    assert np.isnan(fit.se["level"]) and fit.se["irregular"] > 0
    assert "on the boundary" in repr(fit) and "on the boundary" in fit._repr_html_()


def test_variances_that_cannot_be_told_apart_say_so():
    fit = (LOCAL_LEVEL + SurveyError()).fit(datasets.nile())
    assert fit.params[["irregular", "error"]].sum() == pytest.approx(15098.5, abs=1)
    assert fit.summary().loc["error", "note"] == "not identified"


def test_failure_to_converge_is_reported():
    with pytest.warns(ConvergenceWarning):
        fit = LOCAL_LEVEL.fit(datasets.nile(), max_iterations=1)
    assert not fit.converged and fit.se.isna().all() and "NOT CONVERGED" in repr(fit)


def test_a_correlation_stays_inside_its_range():
    y = np.arange(30.0) ** 2
    fit = (Level() + SurveyError(order=1)).fix(level=0).fit(y)
    assert 0.99 < fit.params["partial1"] < 1


@pytest.mark.parametrize(
    ("model", "y", "message"),
    [
        (LOCAL_LEVEL, [3.3] * 9, "constant"),
        (LOCAL_LEVEL, [0] * 9, "constant"),
        (LOCAL_LEVEL, [1, 2], "too few"),
        (LOCAL_LEVEL.fix(level=0, irregular=0), [1, 2, 4, 3], "impossible"),
        (LOCAL_LEVEL.fix(slope=1), [1, 2, 4, 3], "no parameter 'slope'; it has level"),
        (LOCAL_LEVEL.fix(level=-1), [1, 2, 4, 3], "level must be zero or positive"),
        (LOCAL_LEVEL.fix(level="1"), [1, 2, 4, 3], "level must be a number"),
        (Level() + SurveyError([1, np.inf, 1]), [1, 2, 4], "se is infinite at time 1"),
        (LOCAL_LEVEL, [np.nan] * 4, "missing"),
        (LOCAL_LEVEL, [], "empty"),
        (LOCAL_LEVEL + Level(), [1, 2, 4, 3], "both have a 'level'"),
        (LOCAL_LEVEL + Intervention(9), [1, 2, 4, 3], "time 9 is not in 0 to 3"),
        (Level() + SurveyError([1, -1, 1]), [1, 2, 4], "se is negative at time 1"),
        (Level() + SurveyError([1, None, 1]), [1, 2, 4], "missing at time 1"),
        (Level() + SurveyError([1, 1]), [1, 2, 4], "se has 2 rows"),
        (LOCAL_LEVEL, pd.Series([1, 2, 3], [1, 1, 2]), "time 1 occurs more than once"),
        (LOCAL_LEVEL, pd.Series([1, 2, 3], list("abc")), "numbers, periods or dates"),
    ],
)
def test_bad_input_names_its_cause(model, y, message):
    with pytest.raises(ValueError, match=message):
        model.fit(y)


def test_impossible_data_have_no_likelihood():
    assert LOCAL_LEVEL.loglik([1, 2, 4, 3], {"level": 0, "irregular": 0}) == -np.inf


@pytest.mark.parametrize(
    ("industry", "model", "low_peak", "high_peak"),
    [
        ("Finance", LinearTrend() + DummySeasonal(12), "slope", "level"),
        ("Education and Health", SmoothTrend() + TrigSeasonal(12), "slope seasonal", ""),
    ],
)
def test_the_higher_of_two_peaks_is_found(industry, model, low_peak, high_peak):
    """Each peak is named by the variances that are zero on it."""
    y, model = datasets.us_unemployed_by_industry()[industry][:48], model + Irregular()
    lower = model.fix(**dict.fromkeys(low_peak.split(), 0)).fit(y)
    assert model.fit(y, start=lower.params).loglik == pytest.approx(lower.loglik)
    fit = model.fit(y)
    assert fit.loglik > lower.loglik + 0.4 and set(high_peak.split()) <= set(fit.on_boundary)


def test_a_start_that_makes_the_data_impossible_is_passed_over():
    fit = LOCAL_LEVEL.fix(irregular=0).fit(X)
    assert fit.params["level"] == pytest.approx(np.mean(np.diff(X) ** 2))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("model", "y"),
    [(LOCAL_LEVEL, np.c_[X, X]), (Level() + SurveyError([0, 1, 1, 0, 1]), [1, 2, 3, 1, 0])],
)
def test_a_likelihood_with_no_top_is_explained(model, y):
    with pytest.raises(ValueError, match="grows without limit"):
        model.fit(y)
