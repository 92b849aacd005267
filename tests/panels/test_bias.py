import numpy as np
import pytest
from numpy.testing import assert_allclose

from kfteach.panels import ISRAEL, PanelError, RotationBias
from kfteach.structural import Level

N, RHO, LEVEL = 14, 0.6, 0.3
rng = np.random.default_rng(1)
SE = rng.uniform(1, 2, (N, 4))
Y = rng.normal([0, 2, 1, -3], SE)
Y[rng.random(Y.shape) < 0.15] = np.nan


def fitted(biases, **fixed):
    model = Level() + biases + PanelError(ISRAEL, SE, rho=RHO, variances="common")
    return model.fix(level=LEVEL, error=1, **fixed).fit(Y)


def wave_levels_by_gls():
    """Each wave's first level (the trend plus its bias), and their covariance."""
    t, j = np.nonzero(~np.isnan(Y))
    panel = t - np.array(ISRAEL.interviews)[j]
    errors = (panel[:, None] == panel) * RHO ** np.abs(t[:, None] - t)
    cov = LEVEL * np.minimum.outer(t, t) + errors * np.outer(SE[t, j], SE[t, j])
    X = np.eye(4)[j]
    variance = np.linalg.inv(X.T @ np.linalg.solve(cov, X))
    return variance @ X.T @ np.linalg.solve(cov, Y[t, j]), variance


@pytest.mark.parametrize(
    ("constraint", "weights", "total"),
    [
        ("first", [1, 0, 0, 0], 0),
        ("sum", [1, 1, 1, 1], 0),
        ([0, 0, 2, 0], [0, 0, 2, 0], 3),
        ([3, -1, 0.5, 0], [3, -1, 0.5, 0], -2),
    ],
)
def test_biases_and_contrasts_are_those_of_gls(constraint, weights, total):
    fit, w = fitted(RotationBias(4, constraint, total=total)), np.array(weights)
    levels, cov = wave_levels_by_gls()
    centre = np.eye(4) - w / w.sum()
    found = np.array([fit.estimate(f"bias{j}").iloc[-1] for j in range(1, 5)])
    assert_allclose(found[:, 0], centre @ levels + total / w.sum(), atol=1e-9)
    assert_allclose(found[:, 1] ** 2, np.diag(centre @ cov @ centre.T), atol=1e-9)

    c = np.array([0, -1, 0, 1])
    contrast = fit.estimate({"bias4": 1, "bias2": -1}).iloc[-1]
    assert_allclose(contrast, [c @ levels, np.sqrt(c @ cov @ c)])


def test_the_constraint_moves_the_level_but_not_the_changes_or_the_predictions():
    first, summed = fitted(RotationBias(4, "first")), fitted(RotationBias(4, "sum"))
    assert_allclose(first.change()[3:], summed.change()[3:])
    assert_allclose(first.innovations[3:], summed.innovations[3:], atol=1e-9)
    shift = first.smoothed("signal").signal - summed.smoothed("signal").signal
    assert_allclose(shift, summed.smoothed("bias1").bias1)


def test_drifting_biases_keep_their_constraint():
    w = np.array([2, 1, 1, 0.5])
    fit = fitted(RotationBias(4, w, total=1.5, random_walk=True), bias=0.5)
    biases = np.array([fit.estimate(f"bias{j}", "smoothed")["estimate"] for j in range(1, 5)])
    assert_allclose(w @ biases, 1.5)
    assert np.ptp(biases, axis=1).min() > 0.1
    still = fitted(RotationBias(4, w, random_walk=True), bias=0)
    assert_allclose(still.estimate(), fitted(RotationBias(4, w)).estimate())


@pytest.mark.parametrize(
    ("constraint", "message"),
    [([1, -1, 0, 0], "sum to zero"), ([1, 1], "4 finite"), ("last", "'first'")],
)
def test_a_constraint_that_identifies_nothing_is_refused(constraint, message):
    with pytest.raises(ValueError, match=message):
        RotationBias(4, constraint)
