import numpy as np
import pytest
from numpy.testing import assert_allclose

from kfteach import StateSpace

GOOD = {"transition": np.eye(2), "design": [1, 1], "state_cov": np.eye(2), "obs_cov": 1}


def test_three_starts_mix():
    model = StateSpace(
        np.diag([1, 0.5, 1]),
        [1, 1, 1],
        state_cov=3,
        initial_cov=7,
        diffuse=[True, False, False],
        stationary=[False, True, False],
    )
    assert_allclose(model.initial_cov, np.diag([0, 3 / (1 - 0.25), 7]))


def test_a_model_does_not_change_with_its_inputs():
    transition = np.eye(2)
    model = StateSpace(**GOOD | {"transition": transition})
    transition[0, 0] = 5
    assert model.transition[0, 0] == 1
    with pytest.raises(ValueError, match="read-only"):
        model.transition[0, 0] = 5


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"state_cov": [[1, 2], [2, 1]]}, "state_cov is not positive semi-definite"),
        ({"state_cov": [[1e-20, 2e-20], [2e-20, 1e-20]]}, "state_cov is not positive"),
        ({"state_cov": [[1, 0.5], [0, 1]]}, "state_cov is not symmetric"),
        ({"obs_cov": [[[1]], [[-1]]]}, r"obs_cov\[1\].*negative variance"),
        ({"initial_cov": [[np.inf, 0], [0, 1]]}, "initial_cov.*use diffuse"),
        ({"transition": np.eye(3)}, "transition must have shape"),
        ({"design": [1, np.nan]}, r"design\[1\]"),
        ({"diffuse": [True]}, "diffuse must be"),
        ({"diffuse": [True, False]}, "no stationary distribution"),
        ({"diffuse": True, "stationary": True}, "both"),
        ({"initial_mean": [1, 2, 3]}, "initial_mean"),
    ],
)
def test_a_bad_argument_is_named(change, message):
    with pytest.raises(ValueError, match=message):
        StateSpace(**GOOD | change)


def test_three_correlations_that_cannot_hold_together():
    cov = np.full((3, 3), -0.9) + 1.9 * np.eye(3)
    with pytest.raises(ValueError, match="obs_cov is not positive"):
        StateSpace(1, np.ones((3, 1)), 1, cov)
