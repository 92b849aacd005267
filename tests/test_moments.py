import copy
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose
from scipy.stats import multivariate_normal

from kfteach import Moments
from kfteach.moments import augmented_filter, moment_filter, moment_table
from kfteach.pocket import smooth_polls

A, B = np.array([[0, 1], [0, 1]]), np.array([[1, 1], [0, 1]])
U = Moments([0, 0], [1, 1])
VAGUE = Moments([0, 0], [0, 1e9])

# Small whole numbers keep the arithmetic exact, and often make a covariance singular.
matrices = arrays(np.int64, (3, 3), elements=st.integers(-4, 4))
objects = st.builds(lambda means, root: Moments(means[0], root @ root.T), matrices, matrices)
quick = settings(max_examples=50, deadline=None, derandomize=True, database=None)


def assert_same(x, mean, cov, atol=1e-10):
    assert_allclose(x.mean, mean, atol=atol)
    assert_allclose(x.cov, cov, atol=atol)


def test_operations_agree_with_simulated_vectors():
    rng = np.random.default_rng(0)
    x, z = Moments([1, 2], [[2, 1], [1, 3]]), Moments([0, -1, 4], [1, 2, 0.5])
    M = rng.normal(size=(3, 2))
    xs, zs = (rng.multivariate_normal(v.mean, v.cov, 200_000) for v in (x, z))
    draws = 5 - (xs @ M.T - 0.5 * zs + [1, 2, 3])
    assert_same(5 - (M @ x - 0.5 * z + [1, 2, 3]), draws.mean(0), np.cov(draws.T), atol=0.03)


def test_star_is_the_matrix_product():
    x = Moments([1, 2], [[2, 1], [1, 3]])
    assert_same(B * x, [3, 2], [[7, 4], [4, 3]])
    assert_same(B.tolist() @ x, [3, 2], [[7, 4], [4, 3]])
    assert_same(np.float64(2) * x, [2, 4], 4 * x.cov)
    assert_same(x * 2, [2, 4], 4 * x.cov)
    for other in (x, B):
        with pytest.raises(TypeError):
            x * other


def equal(x, z):
    return np.array_equal(x.mean, z.mean) and np.array_equal(x.cov, z.cov)


@quick
@given(objects, objects, objects)
def test_addition_is_closed_commutative_and_associative(x, y, z):
    total = x + y
    assert equal(Moments(total.mean, total.cov), total)  # the constructor checks the covariance
    assert equal(total, y + x)
    assert equal(total + z, x + (y + z))
    assert equal(x + Moments(np.zeros(3), 0), x)


@quick
@given(objects, objects)
def test_only_a_constant_can_be_cancelled(x, z):
    assert ((x + z).sd >= x.sd).all()
    assert equal(x - x, Moments(np.zeros(3), 2 * x.cov))
    assert equal(z + x - x, z) == (not x.cov.any())


@quick
@given(matrices, matrices, objects, objects)
def test_a_matrix_distributes_over_objects_but_an_object_not_over_matrices(M, N, x, z):
    assert equal(M @ (x + z), M @ x + M @ z)
    assert equal(M @ (N @ x), (M @ N) @ x)
    cross, apart = M @ x.cov @ N.T, M @ x + N @ x
    assert_same((M + N) @ x, apart.mean, apart.cov + cross + cross.T)


def test_products_do_not_commute():
    assert not equal(A @ (B @ U), B @ (A @ U))
    for other in U, B:
        with pytest.raises(TypeError):
            U @ other


@pytest.mark.parametrize("seed", range(60))
def test_conditioning_agrees_with_the_pseudo_inverse_in_any_units(seed):
    rng = np.random.default_rng(seed)
    root = rng.normal(size=(6, rng.integers(1, 7)))
    mean, cov = rng.normal(size=6), root @ root.T
    y = (mean + root @ rng.normal(size=root.shape[1]))[:4]
    y[rng.random(4) < 0.2] = np.nan
    seen = np.flatnonzero(~np.isnan(y))
    gain = cov[:, seen] @ np.linalg.pinv(cov[np.ix_(seen, seen)], 1e-12)
    units = 10.0 ** rng.integers(-12, 12, 6)
    x = Moments(mean * units, cov * np.outer(units, units)) | y * units[:4]
    assert not x.cov[seen].any()
    assert_same(
        np.diag(1 / units) @ x, mean + gain @ (y - mean[:4])[seen], cov - gain @ cov[seen], 1e-8
    )


def test_shares_that_sum_to_one():
    p = np.array([0.1, 0.2, 0.7])
    x = Moments(p, np.diag(p) - np.outer(p, p))
    assert (np.ones(3) @ x).cov == 0
    assert_same(x | [0.2, 0.3], [0.2, 0.3, 0.5], np.zeros((3, 3)))
    assert_same(x | [0.2, 0.3, 0.5] | [0.2], [0.2, 0.3, 0.5], np.zeros((3, 3)))
    with pytest.raises(ValueError, match="impossible"):
        x | [0.2, 0.3, 0.6]


def test_a_long_singular_filter_equals_the_one_without_the_redundant_series():
    rng = np.random.default_rng(1)
    p = np.array([0.4, 0.35, 0.25])
    shape, y = np.diag(p) - np.outer(p, p), rng.multinomial(1000, p, 300) / 1000

    def run(k):
        start = Moments(p[:k], shape[:k, :k])
        u = Moments.stack(Moments(np.zeros(k), start.cov / 1e3), 0.01 * (start - p[:k]))
        maps = np.kron(A, np.eye(k)), np.kron(B, np.eye(k))
        return augmented_filter(y[:, :k], *maps, u, Moments.stack(start, start))

    full, reduced = run(3), run(2)
    assert_same(full.filtered[-1][3:5], reduced.filtered[-1].mean[2:], reduced.filtered[-1][2:].cov)
    with pytest.raises(ValueError, match="singular"):
        _ = full.loglik


def test_immutable():
    mean = np.zeros(2)
    x = Moments(mean, np.eye(2))
    mean[0] = 1
    assert x.mean[0] == 0
    with pytest.raises(AttributeError):
        x.mean = mean
    for version in (x, x | 1, A @ x, copy.deepcopy(x), pickle.loads(pickle.dumps(x))):
        assert not version.mean.flags.writeable and not version.cov.flags.writeable


@pytest.mark.parametrize(
    ("operation", "message"),
    [
        (lambda: Moments([0, 0], [[1, 2], [2, 1]]), "positive semi-definite"),
        (lambda: Moments([0, 0], [[1e-20, 2], [2, 1e20]]), "positive semi-definite"),
        (lambda: Moments([0, 0], [[0, 1e-30], [1e-30, 1]]), "positive semi-definite"),
        (lambda: Moments(0, -1e-30), "negative variance"),
        (lambda: Moments([0, 0], [[1, 0.5], [0, 1]]), "symmetric"),
        (lambda: Moments([0, 0], np.eye(3)), "shape"),
        (lambda: Moments([], []), "vector"),
        (lambda: Moments(np.nan, 1), "mean must be finite"),
        (lambda: Moments(0, np.inf), "cov must be finite"),
        (lambda: U + Moments(0, 1), "2 and 1"),
        (lambda: np.eye(3) @ U, "one column for each"),
        (lambda: U | [1, 2, 3], "at most 2"),
        (lambda: U | np.inf, "finite"),
        (lambda: moment_filter([], A, B, U, VAGUE), "empty"),
        (lambda: moment_filter([1, 2, 4, 3], A, B, 0 * U, VAGUE), "impossible"),
    ],
)
def test_bad_input(operation, message):
    with pytest.raises(ValueError, match=message):
        operation()


@pytest.mark.parametrize(
    "y", [[1, None, 2], [1, pd.NA, 2], np.ma.array([1, 9, 2], mask=[0, 1, 0]), [1, 2, 4, 3]]
)
def test_the_local_level_is_the_pocket_filter(y):
    expected = smooth_polls(range(len(y)), y, se=1, evolution_sd=1)
    table, run = moment_table(y, A, B, U, VAGUE), augmented_filter(y, A, B, U, VAGUE)
    assert_allclose([x.mean[1] for x in run.filtered], expected.filtered, rtol=1e-6)
    assert_allclose([x.sd[1] for x in run.filtered], expected.filtered_se, rtol=1e-6)
    assert_allclose([row[-1].mean[1] for row in table[1:]], expected.smoothed, rtol=1e-6)
    assert_allclose([row[-1].sd[1] for row in table[1:]], expected.smoothed_se, rtol=1e-6)
    assert_same(moment_filter(y, A, B, U, VAGUE), table[-1][-1].mean, table[-1][-1].cov, 1e-6)


def test_half_seen_rows_count():
    table = moment_table(
        [[5, np.nan], [5, np.nan]],
        [[0, 0, 1]] * 3,
        [[1, 0, 1], [0, 1, 1], [0, 0, 1]],
        Moments(np.zeros(3), 1),
        Moments(np.zeros(3), 1e9),
    )
    for t in (1, 2):
        assert_same(table[t][2][2], [5], [[2 / 3]], 1e-6)


def test_likelihood_is_the_joint_density():
    y, t = np.array([1, 2, np.nan, 4, 3]), np.array([1, 2, 4, 5])
    joint = multivariate_normal(np.full(4, 0.5), 2 + np.minimum.outer(t, t) + np.eye(4))
    run = augmented_filter(y, A, B, U, Moments([0, 0.5], [0, 2]))
    assert_allclose(run.loglik, joint.logpdf(y[t - 1]))
