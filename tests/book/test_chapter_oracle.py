"""The filter and smoother that chapter 4 builds are the standard for the compiled ones."""

import re
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from kfteach import Moments, StateSpace, kalman_filter, kalman_smoother

CHAPTER = Path(__file__).parents[2] / "chapters" / "04-filtering-smoothing-likelihood.md"


@pytest.mark.parametrize("seed", range(20))
def test_several_series_with_correlated_noise(seed):
    taught = {"np": np, "Moments": Moments}
    for function in re.findall(r"^def our_.*\n(?:    .*\n)+", CHAPTER.read_text("utf-8"), re.M):
        exec(function, taught)
    rng = np.random.default_rng(seed)
    n, (m, p) = 25, rng.integers(1, 5, 2)
    roots = [rng.normal(size=shape) for shape in [(m, m + 1), (n, p, p + 1), (m, m + 1)]]
    Q, H, P1 = (root @ root.swapaxes(-1, -2) for root in roots)
    T, Z, a1 = rng.normal(size=(m, m)) / m, rng.normal(size=(p, m)), rng.normal(size=m)
    y = np.where(rng.random((n, 1)) < 0.2, np.nan, rng.normal(size=(n, p)))

    predicted, filtered, _ = taught["our_filter"](y, T, Z, Q, H, a1, P1)
    smoothed = taught["our_smoother"](predicted, filtered, T)
    for want, run in (filtered, kalman_filter), (smoothed, kalman_smoother):
        result = run(StateSpace(T, Z, Q, H, a1, P1), y)
        assert_allclose(result.mean, [x.mean for x in want], atol=1e-9)
        assert_allclose(result.cov, [x.cov for x in want], atol=1e-9)
