import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.tsa.stattools import breakvar_heteroskedasticity_test

from kfteach import StateSpace, kalman_filter
from kfteach.diagnostics import (
    autocorrelations,
    diagnose,
    heteroscedasticity,
    normality,
    serial_correlation,
)

RESULT = ["statistic", "p_value"]


@pytest.mark.parametrize("n", [20, 61, 100])
@pytest.mark.parametrize("unit", [1e-6, 1, 1e9])
def test_each_test_agrees_with_a_library(n, unit):
    x = np.random.default_rng(n).standard_t(6, n)
    ours = np.r_[np.nan, x * unit]  # the first is lost to a diffuse start
    assert_allclose(normality(ours)[RESULT].iloc[0], stats.jarque_bera(x))
    assert_allclose(
        heteroscedasticity(ours)[RESULT].iloc[0], breakvar_heteroskedasticity_test(x)[:2]
    )
    theirs = sm.stats.acorr_ljungbox(x, [7], model_df=2)
    assert_allclose(serial_correlation(ours, 7, fitted=2)[RESULT], theirs)
    assert_allclose(autocorrelations(ours, 7)[0], sm.tsa.acf(x, nlags=7)[1:])


def test_gaps_keep_their_place_in_time():
    x = np.random.default_rng(0).normal(size=60)
    x[[5, 6, 30]] = np.nan
    theirs = sm.tsa.acf(x, nlags=5, missing="conservative")[1:]
    assert_allclose(autocorrelations(x, 5)[0], theirs)
    x[::2] = np.nan
    assert autocorrelations(x, 4)[0].isna().tolist() == [True, False, True, False]
    assert serial_correlation(x, 4).lags[0] == 2


def test_the_tests_hold_their_size_with_many_gaps():
    rng = np.random.default_rng(1)
    x = np.where(rng.random((200, 600)) < 0.4, np.nan, rng.normal(size=(200, 600)))
    rejected = (diagnose(x).p_value < 0.05).groupby("test").mean()
    assert_allclose(rejected, 0.05, atol=0.025)


def test_each_fault_is_found_in_its_own_series():
    x = np.random.default_rng(2).normal(size=(301, 3))
    faults = {
        "normality": x[1:, 0] ** 3,
        "heteroscedasticity": x[1:, 1] * np.linspace(1, 3, 300),
        "serial correlation": x[1:, 2] + x[:-1, 2],
    }
    table = diagnose(pd.DataFrame(faults))
    assert all(table.p_value[name, name] < 1e-6 for name in faults)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("x", [[np.nan], [1.0], [1.0, None, 2.0], [0.0] * 9])
def test_too_little_gives_no_verdict(x):
    assert diagnose(x, lags=5).isna().all(axis=None)


def test_no_degrees_of_freedom_give_no_p_value():
    assert np.isnan(serial_correlation(np.sin(range(30)), 2, fitted=2).p_value[0])


def test_a_filter_result_stands_for_its_innovations():
    result = kalman_filter(StateSpace(1, 1, 1, 1), np.sin(range(30)))
    assert diagnose(result).equals(diagnose(result.standardised_innovations))


@pytest.mark.parametrize(
    ("x", "lags", "message"),
    [([], 1, "shape"), ([1, np.inf], 1, "row 1"), (["a"], 1, "numbers"), ([1, 2, 3], 0, "lags")],
)
def test_bad_input(x, lags, message):
    with pytest.raises(ValueError, match=message):
        diagnose(x, lags)
