"""The bridge from a ``StateSpace`` to the kernels, and the smoother's diffuse regression."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import qr, solve_triangular

from kfteach._inputs import is_diagonal
from kfteach._kernels.algebra import decorrelate, sparse
from kfteach._kernels.filtering import (
    DIFFUSE,
    FILTERED,
    IMPOSSIBLE,
    REGULAR,
    Steps,
    System,
    run_filter,
)
from kfteach._kernels.smoothing import backward_means, backward_variances, filter_means
from kfteach._types import Array
from kfteach.statespace import StateSpace


class Smoothed(NamedTuple):
    means: Array  # (n, m, c)
    cov: Array  # (n, m, m), or empty
    loglik: float  # of the first column


def prepare(model: StateSpace, y: Array) -> tuple[System, Array]:
    """The kernels' form of a model, and y (n, p, c) transformed to have independent noises."""
    T, Z, Q, H = model._over(len(y))
    y = np.array(y, order="C")
    if is_diagonal(H):
        Z, h = Z.copy(), H.diagonal(0, 1, 2).copy()
    else:
        Z = np.broadcast_to(Z, (len(y), *Z.shape[1:])).copy()
        h = decorrelate(y, Z, H.copy())
    a1 = np.where(model.diffuse, 0.0, model.initial_mean)
    A1 = np.eye(model.n_states)[:, model.diffuse].copy()
    return System(sparse(T), Z, Q.copy(), h, a1, model.initial_cov.copy(), A1), y


def check(system: System, steps: Steps, *, whole_path: bool = False) -> None:
    """Refuse data that cannot happen under the model, or that leave it unidentified.

    A filter needs only its last state identified; a smoother needs the first one too.
    """
    if steps.loglik == -np.inf and (steps.kind == IMPOSSIBLE).any():
        row = np.argwhere(steps.kind == IMPOSSIBLE)[0, 0]
        raise ValueError(
            f"the data are impossible under this model: it leaves no variance for row {row} "
            "of y, which differs from its prediction"
        )
    needed, resolved = system.A1.shape[1], np.count_nonzero(steps.kind == DIFFUSE)
    if steps.unresolved or (whole_path and resolved < needed):
        raise ValueError(
            f"the data identify only {resolved} of the model's {needed} diffuse states: there are "
            "too few observations, or two parts of the model cannot be told apart"
        )
    if not np.isfinite(steps.loglik):
        raise ValueError("the filter overflowed: the transition is explosive or y is too large")


def smooth(model: StateSpace, y: Array, *, with_cov: bool) -> Smoothed:
    """Smooth the c columns of y (n, p, c), which share one pattern of missing values.

    The diffuse states' first values, delta, are treated as regression coefficients: smooth as
    if delta were known, then add its GLS estimate and uncertainty. Unlike the recursions in
    powers of 1 / kappa, this keeps its accuracy when the first few observations barely
    identify delta.
    """
    system, y = prepare(model, y)
    (n, p, c), (m, d) = y.shape, system.A1.shape
    first = y[:, :, 0].copy()
    exact, _ = run_filter(system, first, False)
    check(system, exact, whole_path=True)
    steps, path = run_filter(system._replace(A1=np.zeros((m, 0))), first, True)

    # d more columns, with no data, trace what one unit of each part of delta does.
    means, v = filter_means(
        system,
        steps,
        np.concatenate([y, np.zeros((n, p, d))], axis=2),
        np.hstack([np.repeat(system.a1[:, None], c, axis=1), system.A1]),
        np.zeros((n, p), bool),
    )
    if d:
        noisy = steps.kind == REGULAR
        binding = ~noisy & ((exact.kind == REGULAR) | (exact.kind == DIFFUSE))
        delta, root = _regression(v[noisy] / np.sqrt(steps.F[noisy])[:, None], v[binding], c)
        for array in (means, v):
            flat = array.reshape(-1, c + d)
            flat[:, :c] += flat[:, c:] @ delta
            flat[:, c:] = flat[:, c:] @ root

    transposed = sparse(model._over(n)[0].swapaxes(1, 2))
    P = path.P[FILTERED]
    means += P @ backward_means(transposed, system.Z, steps, v)
    if not with_cov:
        return Smoothed(means[:, :, :c], np.empty(0), exact.loglik)
    spread = means[:, :, c:]
    cov = P - P @ backward_variances(transposed, system.Z, steps) @ P
    cov += spread @ spread.swapaxes(1, 2)
    return Smoothed(means[:, :, :c], (cov + cov.swapaxes(1, 2)) / 2, exact.loglik)


def _regression(noisy: Array, binding: Array, c: int) -> tuple[Array, Array]:
    """Rows are [v, V], with c columns in v. Minimise |v + V delta| over the ``noisy`` rows,
    subject to v + V delta = 0 on the ``binding`` ones.

    Returns delta (d, c) and a (d, d) square root of its covariance.
    """
    d, k = noisy.shape[1] - c, len(binding)
    delta, root, free = np.zeros((d, c)), np.zeros((d, d)), np.eye(d)
    if k:
        size = np.abs(binding[:, c:]).max(axis=0)
        scale = 1 / np.where(size > 0, size, 1.0)
        basis, R = qr((binding[:, c:] * scale).T)
        basis *= scale[:, None]
        delta = basis[:, :k] @ solve_triangular(R[:k], -binding[:, :c], trans="T")
        free = basis[:, k:]
    if k < d:
        X = noisy[:, c:] @ free
        # Heavy rows first, with pivoting, keeps QR accurate when the weights differ hugely.
        rows = np.argsort(-np.abs(X).max(axis=1))
        basis, R, order = qr(X[rows], mode="economic", pivoting=True)
        root[:, k:] = free[:, order] @ solve_triangular(R, np.eye(d - k))
        delta -= root[:, k:] @ (basis.T @ (noisy[:, :c] + noisy[:, c:] @ delta)[rows])
    return delta, root
