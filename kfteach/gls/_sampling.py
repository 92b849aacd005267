"""A sampling error with two causes: households that return, and neighbours that replace them."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from kfteach._inputs import as_floats, check_count
from kfteach._types import Array
from kfteach.statespace import stationary_cov
from kfteach.structural import moving_average


def ma_plus_ar(
    ma_autocorrelations: ArrayLike, ar_coefficients: ArrayLike, share: float, lags: int
) -> Array:
    """The autocorrelations, (lags,), of a moving average plus an independent autoregression.

    At lags h = 1, 2, ... they are ``(1 - share) r_ma[h] + share r_ar[h]``. The US Bureau of Labor
    Statistics describes its errors as an MA(15) plus an AR(2), and filters with the AR(15) that
    has the same first 15 autocorrelations: pass those on with ``process="ar"``.

    :param ma_autocorrelations: the moving average's, from lag 1 to its last, (L,).
    :param ar_coefficients: phi, (k,), in ``x[t] = phi[0] x[t-1] + ... + phi[k-1] x[t-k] + shock``.
    :param share: the autoregression's share of the variance, from 0 to 1.
    :param lags: how many to return.

    >>> ma_plus_ar([0.4], [0.5], share=0.5, lags=3)
    array([0.45  , 0.125 , 0.0625])
    """
    check_count(lags, "lags")
    moving_average(ma_autocorrelations)  # refuses what no process can have
    phi = np.atleast_1d(as_floats(ar_coefficients, "ar_coefficients"))
    if phi.ndim != 1 or not phi.size or not np.isfinite(phi).all():
        raise ValueError("ar_coefficients must be a list of one or more numbers")
    part = as_floats(share, "share")
    if part.ndim or not 0 <= part <= 1:
        raise ValueError(f"share must be a number from 0 to 1, not {share!r}")
    move = np.vstack([phi, np.eye(len(phi))[:-1]])
    if np.abs(np.linalg.eigvals(move)).max() > 1 - 1e-10:
        raise ValueError(f"the autoregression with coefficients {phi.tolist()} is not stationary")

    with_first = stationary_cov(move, np.diag(np.eye(len(phi))[0]))[:, 0]
    with_first, ar = with_first / with_first[0], np.empty(lags)
    for h in range(lags):
        with_first = move @ with_first
        ar[h] = with_first[0]
    ma = np.r_[as_floats(ma_autocorrelations, "ma_autocorrelations"), np.zeros(lags)][:lags]
    return np.asarray((1 - part) * ma + part * ar)
