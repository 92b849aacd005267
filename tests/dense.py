"""An oracle for the engine: all the states at once, by one dense GLS solve."""

import numpy as np
from scipy.linalg import block_diag

from kfteach import StateSpace


def _each(matrix, n):
    return matrix[:n] if matrix.ndim == 3 else np.broadcast_to(matrix, (n, *matrix.shape))


def dense_solve(model, y):
    """Mean (n, m), joint covariance (n, m, n, m) and diffuse log-likelihood, given y (n, p)."""
    n, m = len(y), model.n_states
    T = _each(model.transition, n - 1)
    reach = np.eye(n * m).reshape(n, m, n * m)
    for t in range(1, n):
        reach[t] += T[t - 1] @ reach[t - 1]
    reach = reach.reshape(n * m, n * m)
    prior_mean = reach[:, :m] @ model.initial_mean
    prior = reach @ block_diag(model.initial_cov, *_each(model.state_cov, n - 1)) @ reach.T
    effect = reach[:, :m][:, model.diffuse]

    seen = ~np.isnan(y.ravel())
    Z = block_diag(*_each(model.design, n))[seen]
    V = Z @ prior @ Z.T + block_diag(*_each(model.obs_cov, n))[np.ix_(seen, seen)]
    X, d = Z @ effect, effect.shape[1]
    # The bordered system allows a singular V. X is rescaled only to keep it well conditioned.
    unit = np.sqrt(np.trace(V) / len(V))
    scale = np.trace(V) / len(V) / np.linalg.norm(X, axis=0)
    bordered = np.block([[V, X * scale], [(X * scale).T, np.zeros((d, d))]]) / unit**2
    cross = np.hstack([prior @ Z.T, effect * scale]) / unit**2
    residual = np.r_[y.ravel()[seen] - Z @ prior_mean, np.zeros(d)]
    weights = np.linalg.solve(bordered, residual)
    cov = prior - unit**2 * cross @ np.linalg.solve(bordered, cross.T)
    log_det = np.linalg.slogdet(bordered)[1] + 2 * len(bordered) * np.log(unit)
    log_det -= 2 * np.log(scale).sum()
    loglik = -0.5 * (len(V) * np.log(2 * np.pi) + log_det + residual @ weights / unit**2)
    return (prior_mean + cross @ weights).reshape(n, m), cov.reshape(n, m, n, m), loglik


def random_model(seed, unit=1.0, n=10):
    """A time-varying model with mixed starts, correlated or zero noise, and data with gaps."""
    rng = np.random.default_rng(seed)
    m, p = rng.integers(1, 5), rng.integers(1, 4)

    def covariances(count, size, rank):
        roots = rng.normal(size=(count, size, rank))
        return roots @ roots.swapaxes(1, 2) * unit**2

    noise_rank = rng.integers(0, p + 1) if p < m else p + 1
    model = StateSpace(
        transition=rng.normal(size=(n, m, m)) * 0.8 / np.sqrt(m),
        design=rng.normal(size=(n, p, m)),
        state_cov=covariances(n, m, m + 1),
        obs_cov=covariances(n, p, noise_rank),
        initial_mean=rng.normal(size=m) * unit,
        initial_cov=covariances(1, m, m + 1)[0],
        diffuse=rng.random(m) < 0.6,
    )
    y = rng.normal(size=(n, p)) * 2 * unit
    y[rng.random((n, p)) < 0.2] = np.nan
    y[[1, 2, 3, -1], 0] = rng.normal(size=4) * unit
    return model, y
