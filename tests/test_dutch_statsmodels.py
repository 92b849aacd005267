import runpy
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from kfteach.panels import DutchSurvey, dutch_model

SOURCE = Path(__file__).parents[1] / "benchmarks" / "dutch_statsmodels.py"
DutchModel = runpy.run_path(str(SOURCE))["DutchModel"]


@pytest.mark.parametrize("number", [1, 2, 3, 4])
def test_the_rival_in_the_benchmarks_is_the_same_model(number):
    y, se, _ = DutchSurvey().simulate(48, seed=number)
    y, se = y / 1e4, se / 1e4
    rival = DutchModel(y, se, 0.4, number)
    logs = rival.start_params + np.random.default_rng(number).normal(size=len(rival.param_names))
    params = dict(zip(rival.param_names, np.exp(logs), strict=True))
    ours, theirs = dutch_model(number, se, rho=0.4).fix(**params).fit(y), rival.smooth(logs)
    assert ours.loglik == pytest.approx(theirs.llf, abs=1e-6)
    assert_allclose(ours.filtered("signal")["signal"], rival.signal @ theirs.filtered_state, 1e-6)
    assert_allclose(ours.smoothed("signal")["signal"], rival.signal @ theirs.smoothed_state, 1e-6)
