import numpy as np
import pytest
from numpy.testing import assert_allclose

from kfteach.panels import (
    DUTCH,
    ISRAEL,
    NO_OVERLAP,
    Rotation,
    patterson,
    patterson_limit,
    patterson_variance,
)


def error_cov(rotation, rho, n):
    t, j = np.indices((n, rotation.waves)).reshape(2, -1)
    panel = t - np.array(rotation.interviews)[j]
    steps = np.abs(t[:, None] - t) / rotation.interviews[1]
    return (panel[:, None] == panel) * rho**steps, np.eye(n)[t]


@pytest.mark.parametrize("rotation", [Rotation([0, 1]), Rotation([0, 1, 2, 3]), DUTCH], ids=str)
def test_it_is_gls_with_a_free_mean_in_every_period(rotation):
    y = np.random.default_rng(1).normal(size=(14, rotation.waves))
    y[0, 1:3] = y[-1, 0] = np.nan
    seen = ~np.isnan(y.ravel())
    cov, X = error_cov(rotation, 0.7, len(y))
    weights = np.linalg.solve(9 * cov[seen][:, seen], X[seen]).T
    variance = np.linalg.inv(weights @ X[seen])
    expected = (variance @ weights @ y.ravel()[seen])[-1], np.sqrt(variance[-1, -1])
    assert_allclose(patterson(y, rotation, 0.7, se=3).iloc[-1], expected)


@pytest.mark.parametrize(("rho", "overlap"), [(0.7, 0.5), (-0.3, 0.75), (0.9, 0.1), (0, 0.5)])
def test_the_recursion_falls_to_its_limit(rho, overlap):
    shares = patterson_variance(rho, overlap, 200)
    assert (np.diff(shares) <= 1e-15).all()
    assert shares[-1] == pytest.approx(patterson_limit(rho, overlap))
    assert patterson_limit(rho, 0.5) <= patterson_limit(rho, overlap) <= patterson_limit(rho, 1)


def test_for_israel_the_formula_is_close_to_the_true_variance():
    n = 20
    nominal = patterson(np.zeros((n, 4)), ISRAEL, 0.7)["se"] ** 2
    assert_allclose(4 * nominal, patterson_variance(0.7, 0.5, n))
    w = np.array([patterson(u.reshape(n, 4), ISRAEL, 0.7).iat[-1, 0] for u in np.eye(4 * n)])
    assert 1 < w @ error_cov(ISRAEL, 0.7, n)[0] @ w / nominal.iloc[-1] < 1.02


def test_after_a_gap_or_without_overlap_it_is_the_direct_estimate():
    result = patterson([[1, 3], [None, None], [4, 8]], [0, 1], 0.7)
    assert_allclose(result["estimate"], [2, np.nan, 6])
    assert_allclose(patterson([1, 5], NO_OVERLAP, 0.7), [[1, 1], [5, 1]])


def test_bad_input_is_named():
    with pytest.raises(ValueError, match="2 columns"):
        patterson([[1, 2]], ISRAEL, 0.5)
    with pytest.raises(ValueError, match="rho"):
        patterson_limit(1, 0.5)
    with pytest.raises(ValueError, match="overlap"):
        patterson_variance(0.5, 50, 3)
