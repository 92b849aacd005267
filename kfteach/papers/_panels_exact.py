"""The panels paper's columns for known parameters, with no simulation.

Every estimation error is then a linear function of independent normal shocks. So each entry of
the tables, an average over one series, has a mean and a standard deviation that can be worked out.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import cholesky, qr, solve_triangular

from kfteach._types import Array
from kfteach.panels import ISRAEL
from kfteach.papers._panels_setting import FIRST_STATE, WINDOWS, DataSet, israel_model

_DIFFUSE = 1e6  # times the error variance


class Exact(NamedTuple):
    """The mean of an average over one series, and its SD from one series to the next."""

    mean: float
    sd: float


@cache
def known_parameters(setting: DataSet, n: int, secondary: bool, reading: str) -> dict[str, Exact]:
    """The tables' averages. The literal filter starts diffuse; the guessed one knows the state in
    the quarter before the first."""
    true, careless = (
        _loadings(each, n, reading == "literal") for each in (setting, replace(setting, rho=0.0))
    )
    windows = WINDOWS[reading]._asdict()
    errors, naive = (
        {name: each[windows[name]] for name, each in _errors(true, assumed, secondary).items()}
        for assumed in (true, careless)
    )
    signal, seasonal = _mean_square(errors["signal"]), _mean_square(errors["seasonal"])
    return {
        "panel_bias": _mean_size(errors["panels"].mean(axis=0)),
        "aggregate_bias": Exact(0.0, float(np.linalg.norm(errors["panels"].mean(axis=(0, 1))))),
        "panel_mse": _mean_square(np.concatenate(errors["panels"])),
        "aggregate_mse": _mean_square(errors["panels"].mean(axis=1)),
        "aggregate_mse_naive": _mean_square(naive["panels"].mean(axis=1)),
        "signal_model": Exact(signal.mean, 0.0),
        "signal_realised": signal,
        "seasonal_model": Exact(seasonal.mean, 0.0),
        "seasonal_realised": seasonal,
        "seasonal_naive": _mean_square(naive["seasonal"]),
    }


def error_share(setting: DataSet, n: int) -> Exact:
    """The survey errors' share of the mean squared change in the direct estimate."""
    model = israel_model(secondary=True).state_space(setting.params, n)
    state, path = np.zeros(model.n_states), np.zeros(n)
    state[: len(FIRST_STATE)] = list(FIRST_STATE.values())
    for t in range(n):
        path[t], state = state[0] + state[2], model.transition @ state
    fixed, random = np.diff(path), np.diff(_loadings(setting, n, False)[1].mean(axis=1), axis=0)
    square = _mean_square(random)
    total = square.mean + np.mean(fixed**2)
    sd = np.hypot(square.sd, 2 * np.linalg.norm(fixed @ random) / len(fixed))
    share = 2 * setting.survey * (1 - ISRAEL.autocorrelations(setting.rho)[0]) / total
    return Exact(float(share), float(share * sd / total))


def worst_ratio(setting: DataSet, n: int) -> float:
    """The most by which setting rho to 0 can multiply a secondary analysis's prediction MSE.

    One filter's errors are a matrix times the other's, whatever the data, so the bound is that
    matrix's largest squared singular value. It covers a known start and a diffuse one.
    """
    ratios = []
    for reading, windows in WINDOWS.items():
        roots = []
        for each in setting, replace(setting, rho=0.0):
            seen = _loadings(each, n, reading == "literal")[1].mean(axis=1)
            root = qr(seen.T, mode="economic")[1].T
            roots.append(root / root.diagonal())  # turns prediction errors into observations
        matrix = solve_triangular(roots[1], roots[0], lower=True)[windows.panels, windows.panels]
        ratios.append(np.linalg.norm(matrix, 2) ** 2)
    return float(max(ratios))


def _loadings(setting: DataSet, n: int, diffuse: bool) -> tuple[Array, Array]:
    """The weights of the k shocks in the states, (n, m, k), and in the panels, (n, J, k)."""
    model = israel_model().state_space(setting.params, n)
    m = model.n_states
    shocks = np.tile(model.state_cov.diagonal(), (n, 1))
    first = _DIFFUSE * setting.survey if diffuse else shocks[0]
    shocks[0] = np.where(model.diffuse, first, model.initial_cov.diagonal())
    states = np.diag(np.sqrt(shocks.ravel()))[:, shocks.ravel() > 0].reshape(n, m, -1)
    for t in range(1, n):
        states[t] += model.transition @ states[t - 1]
    return states, model.design @ states


def _errors(
    true: tuple[Array, Array], assumed: tuple[Array, Array], secondary: bool
) -> dict[str, Array]:
    """The shocks' weights in the errors of an analyst who believes the ``assumed`` loadings."""
    n = len(true[0])

    def seen(panels: Array) -> Array:
        return panels.mean(axis=1) if secondary else panels.reshape(n * ISRAEL.waves, -1)

    def targets(states: Array, panels: Array) -> dict[str, Array]:
        level, seasonal = states[:, [0]], states[:, [2]]
        return {"panels": panels, "signal": level + seasonal, "seasonal": seasonal}

    # The Cholesky factor turns the observations into standardised innovations, in time order.
    root = cholesky(seen(assumed[1]) @ seen(assumed[1]).T, lower=True)
    believed, actual = (solve_triangular(root, seen(x[1]), lower=True) for x in (assumed, true))
    age = np.arange(n)[:, None, None] - np.arange(len(root)) // (len(root) // n)
    usable = {"panels": age > 0, "signal": age >= 0, "seasonal": age > -n}
    errors = {}
    for name, target in targets(*assumed).items():
        weights = np.tensordot(target, believed.T, 1) * usable[name]
        errors[name] = targets(*true)[name] - np.tensordot(weights, actual, 1)
    return errors | {name: errors[name][:, 0] for name in ("signal", "seasonal")}


def _mean_square(errors: Array) -> Exact:
    """For normal errors with covariance C, the sum of squares has mean tr C, variance 2 tr C^2."""
    cov = errors @ errors.T / len(errors)
    return Exact(float(cov.trace()), float(np.sqrt(2) * np.linalg.norm(cov)))


def _mean_size(errors: Array) -> Exact:
    """The mean of absolute values, from E|xy| for a pair of correlated normals."""
    cov = errors @ errors.T
    sd = np.sqrt(cov.diagonal())
    r = np.clip(cov / np.outer(sd, sd), -1, 1)
    products = np.outer(sd, sd) * (np.sqrt(1 - r**2) + r * np.arcsin(r) - 1)
    return Exact(float(np.sqrt(2 / np.pi) * sd.mean()), float(np.sqrt(2 / np.pi * products.mean())))
