import numpy as np
import pandas as pd
import pytest
from scipy.linalg import block_diag

from kfteach import StateSpace
from kfteach.benchmarking import annual_adjustment, external_benchmark
from kfteach.gls import CorrelatedErrors, best_filter, errors_in_state
from kfteach.simulation import simulate
from tests.linear import KINDS, random_problem

WALKS = StateSpace(1, np.eye(2), np.diag([0.05, 0.3]), diffuse=True)
ERRORS = CorrelatedErrors([1, 2], [0.5, 0.2], process="ar")


def dense(model, y, errors, totals, se, W, span, last):
    """All the signals from the data up to ``last``, by one regression on all the states."""
    (n, p), m = y.shape, model.n_states
    signals = block_diag(*model.design)
    steps = np.kron(np.eye(n, k=1)[:-1], np.eye(m)) - np.kron(np.eye(n)[:-1], model.transition)
    window = np.tri(n) - np.tri(n, k=-span)
    X = np.vstack([steps, signals, np.kron(window, W) @ signals])
    V = block_diag(
        *[model.state_cov] * (n - 1),
        errors.matrix(n, p) + np.kron(np.eye(n), model.obs_cov),
        np.diag(np.tile(se**2, n)),
    )
    later = (np.arange(n) > last)[:, None]
    data = [np.where(later, np.nan, each).ravel() for each in (y, totals)]
    z = np.concatenate([np.zeros(len(steps)), *data])
    seen = ~np.isnan(z)
    X, V, k = X[seen], V[np.ix_(seen, seen)], seen.sum()
    inverse = np.linalg.inv(np.block([[V, X], [X.T, np.zeros((n * m, n * m))]]))  # V is singular
    mean, cov = signals @ inverse[k:, :k] @ z[seen], -signals @ inverse[k:, k:] @ signals.T
    return mean.reshape(n, p), np.einsum("titj->tij", cov.reshape(n, p, n, p))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("span", [1, 3])
def test_it_is_the_dense_gls_solution(kind, span):
    model, y, errors = random_problem(2, kind)
    W, se = np.array([[1, 2, 0.5], [0, 1, 1]]), np.array([0, 0.7])
    totals = np.random.default_rng(0).normal(size=(10, 2)) * 5
    totals[[0, 1, 4]] = totals[6, 0] = totals[8, 1] = np.nan
    options = {"se": se, "weights": W, "span": span}
    filtered = external_benchmark(model, y, errors, totals, **options)
    smoothed = external_benchmark(model, y, errors, totals, smoothed=True, **options)
    for result, last, rows in (filtered, 5, 5), (filtered, 8, 8), (smoothed, 9, slice(None)):
        mean, cov = dense(model, y, errors, totals, se, W, span, last)
        np.testing.assert_allclose(result.signal_mean[rows], mean[rows], atol=1e-7)
        np.testing.assert_allclose(result.signal_cov[rows], cov[rows], atol=1e-7)


@pytest.mark.parametrize(("span", "se", "smoothed"), [(1, 0, False), (1, 1, False), (4, 1, True)])
def test_the_variances_are_those_of_a_monte_carlo_and_below_the_unbenchmarked(span, se, smoothed):
    states, y = simulate(errors_in_state(WALKS, ERRORS, 8), 8, seed=3, draws=20_000)
    truth, totals = states[:, :, :2], np.full((20_000, 8, 1), np.nan)
    totals[:, span - 1 :: span, 0] = truth.reshape(20_000, -1, 2 * span).sum(axis=2)
    totals += np.random.default_rng(4).normal(0, se, totals.shape)
    result = external_benchmark(WALKS, y, ERRORS, totals, se=se, span=span, smoothed=smoothed)
    np.testing.assert_allclose(((result.mean - truth) ** 2).mean(axis=0), result.se**2, rtol=0.04)
    assert (result.se < 0.95 * best_filter(WALKS, y[0], ERRORS).se).all()


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
def test_an_annual_total_is_met_with_hindsight_and_does_nothing_before_it_comes(unit):
    model = StateSpace(1, np.eye(2), WALKS.state_cov * unit**2, diffuse=True)
    errors = CorrelatedErrors(unit * np.array([1, 2]), [0.5], process="ar")
    y, totals = np.random.default_rng(5).normal(size=(14, 2)) * unit, np.full((14, 2), np.nan)
    totals[11] = 12 * unit, -6 * unit
    options = {"weights": np.eye(2), "span": 12}
    late = external_benchmark(model, y, errors, totals, smoothed=True, **options)
    np.testing.assert_allclose(late.mean[:12].sum(axis=0), totals[11])
    live, alone = (
        external_benchmark(model, y, errors, totals, **options),
        best_filter(model, y, errors),
    )
    np.testing.assert_allclose(live.mean[:11], alone.mean[:11])
    assert (live.se[11:] < alone.se[11:]).all()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"totals": [1, 2]}, "same periods"),
        ({"totals": np.ones((3, 2))}, "totals must have shape"),
        ({"totals": [1, np.inf, 1]}, "finite"),
        ({"span": 2}, "stands in the last"),
        ({"span": 0}, "span"),
        ({"se": -1}, "zero or positive"),
        ({"se": [1, np.nan, 1]}, "zero or positive"),
        ({"se": [1, 1]}, "se must be"),
        ({"weights": [1, 1, 1]}, "weights"),
        ({"weights": 0}, "weights"),
        ({"errors": 1.0}, "CorrelatedErrors"),
        ({"errors": CorrelatedErrors([1, np.nan])}, "no se"),
    ],
)
def test_bad_input_is_refused(change, message):
    given = {"model": WALKS, "y": np.ones((3, 2)), "errors": ERRORS, "totals": [1, 2, 3]}
    with pytest.raises(ValueError, match=message):
        external_benchmark(**given | change)


def test_the_annual_adjustment_is_the_least_change_that_meets_each_finished_year():
    estimates, y = np.random.default_rng(6).normal(size=(2, 3, 29, 2))
    years = np.pad(np.kron(np.eye(2), np.ones(12)), ((0, 0), (0, 5)))
    least = estimates + np.linalg.pinv(years) @ years @ (y - estimates)
    np.testing.assert_allclose(annual_adjustment(estimates, y), least)


def test_the_annual_adjustment_skips_missing_months():
    y = [[4], [np.nan], [np.nan], [np.nan]]
    assert annual_adjustment([[1], [2], [3], [4]], y, span=2).ravel().tolist() == [4, 5, 3, 4]
    with pytest.raises(ValueError, match="shape"):
        annual_adjustment([1, 2], [1, 2, 3])


@pytest.mark.parametrize(("start", "freq", "n"), [("2000-04", "M", 30), ("2000Q2", "Q", 10)])
@pytest.mark.parametrize("dated", [False, True])
def test_the_annual_adjustment_follows_the_calendar(start, freq, n, dated):
    y = pd.Series(
        np.random.default_rng(7).normal(size=n), pd.period_range(start, periods=n, freq=freq)
    )
    y = y.to_timestamp() if dated else y
    wanted = y.groupby(y.index.year).transform("mean").where(y.index.year == 2001, 0)
    np.testing.assert_allclose(annual_adjustment(0 * y, y), wanted)
    with pytest.raises(ValueError, match="no whole year"):
        annual_adjustment(y[:5], y[:5])
    with pytest.raises(ValueError, match="every month or quarter"):
        annual_adjustment(y[::2], y[::2])


def test_labels_that_disagree_are_refused():
    y = pd.DataFrame(np.ones((12, 2)), pd.period_range("2000-01", periods=12, freq="M"), ["a", "b"])
    for call, message in [
        (lambda: annual_adjustment(y[["b", "a"]], y), "same order"),
        (lambda: external_benchmark(WALKS, y, ERRORS, y[["b", "a"]], weights=np.eye(2)), "areas"),
        (lambda: external_benchmark(WALKS, y, ERRORS, y.a, weights=y.iloc[0][::-1]), "weights"),
        (lambda: external_benchmark(WALKS, y, ERRORS, y.a.shift(12, freq="M")), "same times"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()


def test_exact_totals_may_repeat_but_not_contradict_one_another():
    given, W = (WALKS, [[10, 20]], ERRORS), [[1, 0], [0, 1], [1, 1]]
    np.testing.assert_allclose(external_benchmark(*given, [[9, 22, 31]], weights=W).mean, [[9, 22]])
    with pytest.raises(ValueError, match="contradict"):
        external_benchmark(*given, [[9, 22, 80]], weights=W)
