"""Benchmarks from outside the survey, which are new observations and need no pretence."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import block_diag

from kfteach._algebra import on_diagonal
from kfteach._inputs import as_floats, check_count
from kfteach._types import Array
from kfteach.benchmarking._constraints import check_labels
from kfteach.gls import CorrelatedErrors, Estimates, errors_in_state, gls_filter, gls_smoother
from kfteach.statespace import StateSpace, check_model, matrices_over


def external_benchmark(
    model: StateSpace,
    y: ArrayLike,
    errors: CorrelatedErrors,
    totals: ArrayLike,
    *,
    se: ArrayLike = 0.0,
    weights: ArrayLike = 1.0,
    span: int = 1,
    smoothed: bool = False,
) -> Estimates:
    """The best linear estimates of D signals from a survey and from g totals measured elsewhere::

        totals[t] = weights @ (signal[t] + ... + signal[t - span + 1]) + u[t]

    The errors u are independent of one another and of the survey's. An exact total is met, and one
    with an error is only approached. Either lowers the variances, and those cannot show that a
    total is biased. For the survey's own total use :func:`benchmark_filter`: given here, it would
    be counted twice.

    :param model: of the population, as for :func:`kfteach.gls.gls_filter`; so are ``y``, (n, D)
        or (draws, n, D), and ``errors``. The errors are put in the state.
    :param totals: (n,), (n, g) or (draws, n, g), with NaN in periods that have none. A total over
        several periods stands in the last of them.
    :param se: the standard errors of u: a number, or (g,) or (n, g); or (n,) if g is 1.
    :param weights: (D,) or (g, D); a number weights all areas alike. They are not rescaled.
        ``numpy.eye(D)`` gives each area a total of its own.
    :param span: how many periods a total covers: 12 for an annual total of monthly values. A total
        is a sum, so for an annual mean give ``weights=1/12`` as well.
    :param smoothed: use all the data for every period. Otherwise a total helps only from the period
        in which it stands, so the filtered estimates of a year do not add up to it.

    >>> two = StateSpace(transition=1, design=[[1, 0], [0, 1]], state_cov=1, diffuse=True)
    >>> result = external_benchmark(two, [[10, 20]], CorrelatedErrors(1.0), [34])
    >>> result.signal_mean.round(6), (result.se**2).round(6)
    (array([[12., 22.]]), array([[0.5, 0.5]]))
    """
    check_model(model)
    check_count(span, "span")
    check_labels(y, totals, "totals")
    check_labels(y, weights, "weights", by_time=False)
    count, W = model.n_series, as_floats(weights, "weights")
    W = np.full((1, count), W) if W.ndim == 0 else np.atleast_2d(W)
    if W.shape[1:] != (count,) or not W.size or not (np.isfinite(W).all() and W.any(axis=1).all()):
        raise ValueError(
            f"weights must be numbers, of shape ({count},) or (g, {count}), and no row all zero"
        )
    survey, outside = _columns(y, count, "y"), _columns(totals, len(W), "totals")
    if survey.shape[:-1] != outside.shape[:-1]:
        raise ValueError(
            f"y has shape {survey.shape} and totals {outside.shape}, but they must have the same "
            "periods. Use NaN in a period that has no total"
        )
    n = survey.shape[-2]
    given = np.asarray(~np.isnan(outside).reshape(-1, n, len(W)).all(axis=0))
    if given[: span - 1].any():
        raise ValueError(f"a total of {span} periods stands in the last of them, not before it")
    # Once the errors are states a missing se looks like a zero, so a trivial model checks first.
    gls_filter(StateSpace(0, np.eye(count), 1, initial_cov=1), survey, errors)

    variances = _variances(se, given)
    _check_exact(outside, W, given & (variances == 0))

    whole = errors_in_state(model, errors, n)
    signals = np.broadcast_to(matrices_over(model, n)[1], (n, count, model.n_states))
    signals = np.pad(signals, ((0, 0), (0, 0), (0, whole.n_states - model.n_states)))
    whole = _observing(whole, W @ signals, variances, min(span, n))
    signals = np.pad(signals, ((0, 0), (0, 0), (0, whole.n_states - signals.shape[2])))
    # No error is left outside the state, so these are the Kalman filter and smoother.
    result = (gls_smoother if smoothed else gls_filter)(
        whole, np.concatenate([survey, outside], axis=-1), CorrelatedErrors(0.0), signals
    )
    return Estimates(result.mean, result.cov)


def _columns(values: ArrayLike, count: int, name: str) -> Array:
    table = as_floats(values, name)
    table = table[:, None] if table.ndim == 1 and count == 1 else table
    if table.ndim not in (2, 3) or table.shape[-1] != count or not table.size:
        raise ValueError(f"{name} must have shape (n, {count}), not {table.shape}")
    if np.isinf(table).any():
        raise ValueError(f"{name} must be finite; use NaN for a missing value")
    return table


def _variances(se: ArrayLike, given: Array) -> Array:
    """The totals' error variances, (n, g), with zeros where there is no total."""
    (n, g), sd = given.shape, as_floats(se, "se")
    sd = sd[:, None] if sd.ndim == 1 and g == 1 else sd
    if sd.shape not in [(), (g,), (1, g), (n, g)]:
        raise ValueError(f"se must be a number, or have shape ({g},) or ({n}, {g}), not {sd.shape}")
    sd = np.where(given, sd, 0.0)
    if not (np.isfinite(sd) & (sd >= 0)).all():
        raise ValueError("every total needs an se that is zero or positive")
    return sd**2


def _check_exact(totals: Array, W: Array, exact: Array) -> None:
    """Refuse exact totals of one period that no signals could all meet."""
    for t in np.flatnonzero(exact.sum(axis=1) > 1):
        rows, wanted = W[exact[t]], totals[..., t, exact[t]].T
        miss = rows @ np.linalg.pinv(rows) @ wanted - wanted
        if np.abs(miss).max() > 1e-8 * np.abs(wanted).max():
            raise ValueError(
                f"the exact totals in row {t} contradict one another: drop one, or give it an se"
            )


def _observing(model: StateSpace, sums: Array, variances: Array, span: int) -> StateSpace:
    """The model with g more series, and with states that remember ``sums``, (n, g, m)."""
    (n, g, m), extra = sums.shape, (span - 1) * sums.shape[1]
    T = on_diagonal([model.transition, np.eye(extra, k=-g)])
    if extra:
        T = np.array(np.broadcast_to(T[: n - 1] if T.ndim == 3 else T, (n - 1, *T.shape[-2:])))
        T[:, m : m + g, :m] = sums[:-1]
    Z = np.array(on_diagonal([model.design, np.tile(np.eye(g), span - 1)]))
    Z[:, -g:, :m] = sums
    return StateSpace(
        T,
        Z,
        on_diagonal([model.state_cov, np.zeros((extra, extra))]),
        on_diagonal([model.obs_cov, variances[:, :, None] * np.eye(g)]),
        np.pad(model.initial_mean, (0, extra)),
        block_diag(model.initial_cov, np.zeros((extra, extra))),
        np.pad(model.diffuse, (0, extra)),
    )
