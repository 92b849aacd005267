"""Models in which anything may be singular, and an oracle that does not mind.

The oracle conditions the joint distribution of all states and observations in 150-digit
arithmetic, where 1e50 can safely stand for a diffuse variance.
"""

from decimal import Decimal, localcontext
from typing import NamedTuple

import numpy as np

from kfteach import StateSpace

_exactly = np.vectorize(Decimal, otypes=[object])


class Case(NamedTuple):
    """A model and data, with the right answers. An unknown state has infinite variance."""

    model: StateSpace
    y: np.ndarray
    filtered: tuple
    smoothed: tuple
    loglik: float


def degenerate_case(seed, unit=1.0):
    """Even seeds use a few round numbers, so that sums cancel exactly; odd seeds use any."""
    rng = np.random.default_rng(seed)
    n, m, p = rng.choice([1, 2, 3, 6, 8]), rng.integers(1, 5), rng.integers(1, 4)

    def entries(*shape):
        if seed % 2:
            return rng.normal(size=shape) * (rng.random(shape) < 0.8)
        return rng.choice([-1, -0.5, 0, 0, 0.5, 1, 1], size=shape)

    def over_time(*shape):
        return np.broadcast_to(entries(rng.choice([1, n]), *shape), (n, *shape))

    T, Z = over_time(m, m) * (0.75 if seed % 2 else 1), over_time(p, m)
    roots = [over_time(size, rng.integers(0, size + 2)) for size in (m, p, m)]
    diffuse, a1 = rng.random(m) < rng.choice([0, 0.5, 1]), entries(m)
    roots[2] = roots[2][0] * ~diffuse[:, None]
    seen = rng.random((n, p)) > 0.2
    seen[rng.integers(n), 0] = True
    with localcontext(prec=150):
        y, filtered, smoothed, loglik = _condition(T, Z, *roots, a1, diffuse, seen, rng)
    Q, H, P1 = (root @ root.swapaxes(-1, -2) * unit**2 for root in roots)
    return Case(
        StateSpace(T, Z, Q, H, a1 * unit, P1, diffuse), y * unit, filtered, smoothed, loglik
    )


def _condition(T, Z, root_Q, root_H, root_P, a1, diffuse, seen, rng):
    """Draw y from the model and condition on it, with every variable written as
    ``loading @ (1, independent N(0, 1) shocks)``."""
    (n, _, m), d = Z.shape, diffuse.sum()
    parts = [a1[:, None], np.eye(m)[:, diffuse] * 1e25, root_P, *root_Q, *root_H]
    edges = np.cumsum([0] + [part.shape[1] for part in parts])
    padded = [
        _exactly(np.pad(part, ((0, 0), (first, edges[-1] - last))))
        for part, first, last in zip(parts, edges, edges[1:], strict=False)
    ]
    states = [sum(padded[:3])]
    for t in range(n - 1):
        states.append(_exactly(T[t]) @ states[-1] + padded[3 + t])
    loadings = np.array(
        [[*states[t], *_exactly(Z[t]) @ states[t] + padded[3 + n + t]] for t in range(n)]
    )
    shocks = _exactly(np.r_[1, rng.normal(size=d) * 1e-25, rng.normal(size=edges[-1] - d - 1)])
    y = loadings[:, m:] @ shocks

    def moments(rows):
        cov = (rows[:, 1:] @ rows[:, 1:].T).astype(float)
        return rows[:, 0].astype(float), np.where(np.abs(cov) > 1e25, np.inf, cov)

    filtered, loglik = [], 0.0
    for t in range(n):
        for j in np.flatnonzero(seen[t]):
            row = loadings[t, m + j].copy()
            row[0] -= y[t, j]
            F = row[1:] @ row[1:]
            if F > 1e-60:
                loadings -= (loadings[..., 1:] @ row[1:] / F)[..., None] * row
                finite = float(F) / (1e50 if F > 1e25 else 1)
                loglik -= (np.log(2 * np.pi * finite) + float(row[0] ** 2 / F)) / 2
        filtered.append(moments(loadings[t, :m]))
    smoothed = [moments(rows[:m]) for rows in loadings]
    stacked = [tuple(map(np.array, zip(*path, strict=True))) for path in (filtered, smoothed)]
    return np.where(seen, y.astype(float), np.nan), *stacked, loglik


def error(result, want, unit):
    """The largest error in a result's means and covariances, beside their size at that time."""
    mean, cov = want
    unknown = np.isinf(cov.diagonal(0, 1, 2))
    if not np.array_equal(unknown, np.isnan(result.mean)):
        return np.inf
    cov = np.where(unknown[:, :, None] | unknown[:, None], np.nan, cov)
    size = 1 + np.sqrt(np.nan_to_num(np.abs(cov)).max(axis=(1, 2)))[:, None]
    of_mean = np.abs(result.mean / unit - mean) / (size + np.abs(mean))
    of_cov = np.abs(result.cov / unit**2 - cov) / size[:, None] ** 2
    return max(np.nan_to_num(of_mean).max(), np.nan_to_num(of_cov).max())
