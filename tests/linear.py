"""Oracles for the GLS and benchmarked filters, by dense linear algebra."""

import numpy as np
from scipy.linalg import block_diag

from kfteach import StateSpace
from kfteach.gls import CorrelatedErrors

KINDS = ["ma", "ar", "general"]


def random_problem(seed, kind, *, diffuse=True, gaps=True, n=10, p=3):
    """Areas with a level and a slope each, and errors of one kind. One area starts late."""
    rng = np.random.default_rng(seed)
    root = rng.normal(size=(2 * p, 2 * p)) * 0.3
    model = StateSpace(
        np.kron(np.eye(p), [[1, 1], [0, 0.9]]),
        np.kron(np.eye(p), [1, 0]) * rng.uniform(0.5, 2, (n, p, 1)),
        root @ root.T,
        obs_cov=0.1,
        initial_cov=2.0,
        diffuse=diffuse,
    )
    if kind == "general":  # a vector moving average whose weights change over time
        w = rng.normal(size=(n + 2, 3, p, p)) * 0.5
        blocks = [
            [sum(w[t, j] @ w[t + k, j + k].T for j in range(3 - k)) for k in range(3)]
            for t in range(n)
        ]
        errors = CorrelatedErrors.from_covariances(blocks)
    else:
        r = np.outer([0.5, 0.3, 0.15], rng.uniform(0.5, 1, p))
        errors = CorrelatedErrors(rng.uniform(0.5, 2, (n, p)), r, process=kind)
    y = rng.normal(size=(n, p)) * 3
    if gaps:
        y[:2, 0] = y[1, 1] = y[5] = y[7, 2] = np.nan
    return model, y, errors


def widened(model, variance=1e7):
    first = model.initial_cov + variance * np.diag(model.diffuse)
    return StateSpace(model.transition, model.design, model.state_cov, model.obs_cov, None, first)


def _all_states(model, n):
    """Each state in terms of the first state and the disturbances, and their covariance."""
    m = model.n_states
    reach = np.eye(n * m).reshape(n, m, n * m)
    for t in range(1, n):
        reach[t] += model.transition @ reach[t - 1]
    return reach, block_diag(model.initial_cov, *[model.state_cov] * (n - 1))


def _error_matrix(model, errors, n):
    return errors.matrix(n, model.n_series) + np.kron(np.eye(n), model.obs_cov)


def exact_errors(run, model, y, errors):
    """The error covariances of a linear method's states, and what the diffuse states leave in them.

    The method's weights are found by running it on every data set of one 1 among zeros.
    """
    n, p = y.shape
    weights = np.moveaxis(run(np.eye(n * p).reshape(-1, n, p) + 0 * y).mean, 0, 2)
    reach, sources = _all_states(model, n)
    left = weights @ (model.design @ reach).reshape(n * p, -1) - reach
    cov = left @ sources @ left.swapaxes(1, 2)
    cov += weights @ _error_matrix(model, errors, n) @ weights.swapaxes(1, 2)
    return cov, left[:, :, : model.n_states][:, :, model.diffuse]


def papers_filter(model, y, errors, W=None):
    """The paper's (3.9) with (3.10), or with (4.4) and (D.3) for constraints W, (n, g, p)."""
    n, p = y.shape
    T, m = model.transition, model.n_states
    Sigma = _error_matrix(model, errors, n).reshape(n, p, n, p)
    a, P, chain, means, covs = model.initial_mean, model.initial_cov, [], [], []
    for t in range(n):
        Z, S = model.design[t], Sigma[t, :, t]
        C = sum((A @ Sigma[s, :, t] for s, A in enumerate(chain)), np.zeros((m, p)))
        if W is None:
            X, V = np.vstack([np.eye(m), Z]), np.block([[P, C], [C.T, S]])
            P = np.linalg.inv(X.T @ np.linalg.solve(V, X))
            G, K = np.hsplit(P @ np.linalg.solve(V, X).T, [m])
        else:
            J, extra = np.vstack([np.eye(p), W[t]]), (0, len(W[t]))
            Zb, C0 = J @ Z, np.pad(C, ((0, 0), extra))
            R = Zb @ P @ Zb.T - Zb @ C0 - C0.T @ Zb.T + np.pad(S, extra)
            K = (P @ Zb.T - C0) @ np.linalg.inv(R) @ J
            G = np.eye(m) - K @ Z
            P = G @ P @ G.T + K @ S @ K.T + G @ C @ K.T + K @ C.T @ G.T
        a = G @ a + K @ y[t]
        means.append(a)
        covs.append(P)
        a, P = T @ a, T @ P @ T.T + model.state_cov
        chain = [T @ G @ A for A in chain] + [T @ K]
    return np.array(means), np.array(covs)
