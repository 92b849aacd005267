import datetime

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from kfteach.pocket import (
    break_even,
    gain_path,
    mse_ratio,
    mse_ratio_path,
    smooth_polls,
    steady_gain,
)

RESULTS = ["filtered", "filtered_se", "smoothed", "smoothed_se"]


def level(y, time=None, **options):
    time = np.arange(len(y)) if time is None else time
    return smooth_polls(time, y, **{"se": 1, "evolution_sd": 1, **options})


def dense_gls(time, y, se, evolution_sd, at):
    """The best linear unbiased predictor of the value at one time, with an unknown start."""
    seen = ~np.isnan(y)
    start = min(time.min(), at)
    time, y, se, at = time[seen] - start, y[seen], se[seen], at - start
    cov = evolution_sd**2 * np.minimum.outer(time, time) + np.diag(se**2)
    cross = evolution_sd**2 * np.minimum(time, at)
    ones = np.ones((len(y), 1))
    system = np.block([[cov, ones], [ones.T, np.zeros((1, 1))]])
    weights = np.linalg.solve(system, np.append(cross, 1))[:-1]
    variance = evolution_sd**2 * at - 2 * weights @ cross + weights @ cov @ weights
    return weights @ y, np.sqrt(variance)


@pytest.mark.parametrize("seed", range(20))
def test_agrees_with_a_dense_solve(seed):
    rng = np.random.default_rng(seed)
    time, y, se = rng.integers(0, 12, 10) / 2, rng.normal(size=10), rng.uniform(0.2, 2, 10)
    y[rng.choice(10, 3, replace=False)] = np.nan
    evolution_sd = rng.choice([0, 0.3, 2])
    result = smooth_polls(time, y, se=se, evolution_sd=evolution_sd)
    assert list(result.index) == list(np.argsort(time, kind="stable"))
    for count, row in enumerate(result.itertuples(), start=1):
        expected = dense_gls(time, y, se, evolution_sd, row.time)
        assert_allclose([row.smoothed, row.smoothed_se], expected, atol=1e-10)
        past = result.index[:count]
        if not np.isnan(y[past]).all():
            expected = dense_gls(time[past], y[past], se[past], evolution_sd, row.time)
            assert_allclose([row.filtered, row.filtered_se], expected, atol=1e-10)


def test_nothing_is_known_before_the_first_poll():
    result = level([np.nan, 1, 2, 3])
    assert_allclose(result.smoothed, [1.5, 1.5, 2, 2.5])
    assert result.loc[0, ["filtered", "filtered_se"]].isna().all()


@pytest.mark.parametrize(
    "y",
    [
        [1, None, 2],
        [1, pd.NA, 2],
        pd.Series([1, None, 2], dtype="Int64"),
        np.ma.array([1, 99, 2], mask=[False, True, False]),
    ],
)
def test_every_spelling_of_missing(y):
    assert_allclose(level(y).smoothed, [1.25, 1.5, 1.75])


def test_two_series_half_seen():
    result = level([5, np.nan, 5, np.nan], time=[1, 1, 2, 2])
    assert_allclose(result.smoothed, 5)
    assert_allclose(result.smoothed_se**2, 2 / 3)


@pytest.mark.parametrize("scale", [1, 1e-6, 1e9, 1e-200, 1e200])
def test_units_do_not_matter(scale):
    result = level(scale * np.array([1, 2, 4, 3]), se=scale, evolution_sd=scale)
    assert_allclose(result.smoothed / scale, [1.61905, 2.23810, 3.09524, 3.04762], rtol=1e-5)
    assert_allclose(result[RESULTS] / scale, level([1, 2, 4, 3])[RESULTS])


@pytest.mark.parametrize("order", [[0, 1, 2, 3], [2, 0, 3, 1]])
def test_the_gap_between_months_counts(order):
    months = pd.PeriodIndex(["2020-01", "2020-02", "2020-06", "2020-07"], freq="M")
    result = level(np.array([1, 2, 4, 3])[order], time=months[order], per="month")
    assert_allclose(result.filtered, [1, 1.66667, 3.58824, 3.20833], rtol=1e-5)
    assert list(result.time) == list(months)


DATES = pd.to_datetime(["2020-01-06", "2020-01-13", "2020-02-10", "2020-02-17"])


@pytest.mark.parametrize(
    "time",
    [
        DATES,
        DATES.to_numpy(),
        DATES.tz_localize("Australia/Sydney"),
        DATES.to_period("W"),
        DATES.to_period("D"),
        [datetime.date(d.year, d.month, d.day) for d in DATES],
    ],
)
def test_dates_are_counted_in_days(time):
    expected = level([1, 2, 4, 3], time=[0, 1, 5, 6])[RESULTS]
    assert_allclose(level([1, 2, 4, 3], time, per="week")[RESULTS], expected)
    assert_allclose(level([1, 2, 4, 3], time, evolution_sd=(365.25 / 7) ** 0.5)[RESULTS], expected)


def test_two_polls_on_one_day():
    result = level([1, 3, 4], time=[1, 1, 2])
    assert_allclose(result.filtered, [1, 2, 3.2])
    assert_allclose(result.smoothed, [2.4, 2.4, 3.2])


@pytest.mark.parametrize("extreme", [0, 1])
def test_a_poll_of_none_or_all_is_not_exact(extreme):
    result = smooth_polls([1, 2, 3], [0.1, extreme, 1 / 40], n=40)
    assert 0 < result.se[1] < result.se[2]
    assert result.gain[1] < 1
    assert_allclose(result.se[[0, 2]] ** 2, [0.1 * 0.9 / 40, 39 / 40**3])


def test_percentages_and_proportions_agree():
    shares = np.array([0.002, 0.009, 0.004])
    proportions = smooth_polls([1, 2, 3], shares, n=500)
    percentages = smooth_polls([1, 2, 3], 100 * shares, n=500, percent=True)
    assert_allclose(percentages[RESULTS], 100 * proportions[RESULTS])
    assert_allclose(
        smooth_polls([1, 2], [27, 30], n=900)[RESULTS],
        100 * smooth_polls([1, 2], [0.27, 0.3], n=900, evolution_sd=0.01)[RESULTS],
    )


def test_zero_variances():
    assert_allclose(level([1, 2, 4, 3], evolution_sd=0).filtered, [1, 1.5, 7 / 3, 2.5])
    assert_allclose(level([1, 2, 4, 3], se=0).smoothed, [1, 2, 4, 3])
    assert_allclose(level([2, 2], se=0, evolution_sd=0).smoothed_se, 0)
    with pytest.raises(ValueError, match="Row 1: the data are impossible"):
        level([1, 2, 4, 3], se=0, evolution_sd=0)


@pytest.mark.parametrize(
    ("column", "bad", "message"),
    [
        ("se", -1, "se cannot be negative"),
        ("se", np.nan, "se is missing"),
        ("se", np.inf, "se must be finite"),
        ("n", 0, "n must be positive"),
        ("n", np.nan, "n is missing"),
        ("estimate", np.inf, "estimate must be finite"),
        ("estimate", 130, "an estimate given with n must be a share"),
        ("estimate", "many", "estimate 'many' is not a number"),
        ("time", np.nan, "time is missing"),
        ("time", "May", "time 'May' is not a number"),
    ],
)
def test_errors_name_the_row(column, bad, message):
    given = {"time": [3, 2, 1], "estimate": [30, 31, 32], "se" if column == "se" else "n": [9] * 3}
    given[column][2] = bad
    with pytest.raises(ValueError, match=f"Row c: {message}"):
        smooth_polls(**pd.DataFrame(given, index=list("abc")), evolution_sd=1)


@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        ([], {}, "empty"),
        ([np.nan, np.nan], {}, "Every estimate is missing"),
        ([1, 2], {"evolution_sd": None}, "give the evolution SD"),
        ([1, 2], {"evolution_sd": -1}, "not negative"),
        ([1, 2], {"evolution_sd": np.nan}, "finite"),
        ([1, 2], {"n": 100}, "not both"),
        ([1, 2], {"se": [1, 1, 1]}, "equally long"),
        ([1, 2], {"per": "decade"}, "per must be"),
        (pd.Series([1, 2]), {"se": pd.Series([1, 2], index=[1, 0])}, "different indexes"),
    ],
)
def test_bad_arguments(y, options, message):
    with pytest.raises(ValueError, match=message):
        level(y, **options)


@pytest.mark.parametrize("q", [0.05, 1, 1e12])
def test_gains_settle_and_are_the_filters(q):
    assert_allclose(gain_path(q, 100), level(np.zeros(100), evolution_sd=q**0.5).gain)
    assert_allclose(gain_path(q, 100)[-1], steady_gain(q))
    assert_allclose(mse_ratio(q, q), steady_gain(q))


def test_mse_ratio_agrees_with_simulation():
    rng = np.random.default_rng(0)
    truth = rng.normal(0, 0.5, (30, 40_000)).cumsum(axis=0)
    polls = truth + rng.normal(size=truth.shape)
    gains, estimate, simulated = gain_path(0.05, 30), 0, []
    for gain, poll, value in zip(gains, polls, truth, strict=True):
        estimate = estimate + gain * (poll - estimate)
        simulated.append(np.mean((estimate - value) ** 2))
    assert_allclose(mse_ratio_path(gains, 0.25), simulated, rtol=0.03)
    assert_allclose(mse_ratio(0.05, 0.25), simulated[-1], rtol=0.03)


@pytest.mark.parametrize("cluster", [4, 12])
def test_ignoring_clusters_spares_the_estimate_but_not_its_variance(cluster):
    rng = np.random.default_rng(cluster)
    n, length, rho, step = 600, 20_000, 0.25, 0.02
    d, s2 = 1 + (cluster - 1) * rho, 0.25 / n
    # The filter is linear, so the errors of polls of a half can be laid on any walk.
    areas = rng.beta(*[(1 / rho - 1) / 2] * 2, (length, n // cluster))
    errors = rng.binomial(cluster, areas).sum(axis=1) / n - 0.5
    truth = rng.normal(0, step, length).cumsum()
    table = smooth_polls(np.arange(length), truth + errors, se=s2**0.5, evolution_sd=step)

    actual, k = np.mean((table.filtered - truth) ** 2), table.gain.iloc[-1]
    q_true = step**2 / (d * s2)
    assert_allclose(actual / np.mean(errors**2), mse_ratio(d * q_true, q_true), rtol=0.03)
    assert_allclose(actual, k * s2 + (d - 1) * k / (2 - k) * s2, rtol=0.04)
    assert 1.4 * table.filtered_se.iloc[-1] ** 2 < actual < np.mean(errors**2)


def test_overstating_q_never_loses_but_understating_it_can():
    q, d = np.geomspace(1e-3, 1e3, 25)[:, None], np.geomspace(1, 100, 9)
    assert (mse_ratio(d * q, q) < 1).all()
    assert mse_ratio(0.4 * 10, 10) > 1


def test_break_even_and_the_edges():
    q = np.array([1 / 20, 1 / 4, 1, 2])
    assert_allclose(1 / break_even(q), [82, 18, 6, 4])
    assert_allclose(mse_ratio(q * break_even(q), q), 1)
    assert mse_ratio(0, [0, 1]).tolist() == [0, np.inf]
    with pytest.raises(ValueError, match="q_used"):
        mse_ratio(-1, 1)
    with pytest.raises(ValueError, match="between 0 and 1"):
        mse_ratio_path([1, 2], 1)
