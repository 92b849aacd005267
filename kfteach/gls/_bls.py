"""The model that the US Bureau of Labor Statistics fits to each state."""

from collections.abc import Sequence
from typing import Any

from kfteach._types import Array
from kfteach.structural import (
    Irregular,
    LinearTrend,
    Regression,
    StructuralModel,
    SurveyError,
    TrigSeasonal,
)


def bls_model(x: Any, se: Any, autocorrelations: Sequence[float] | Array) -> StructuralModel:
    """A drifting effect of the covariate x, trend, monthly seasonal, irregular and AR error.

    It is estimated in two steps. Building it solves the Yule-Walker equations for the
    autoregression with these autocorrelations, and ``fit`` then estimates the five variances with
    that held fixed. With 15 autocorrelations it has 30 states.

    >>> model = bls_model(range(24), 1.0, [0.5**lag for lag in range(1, 16)])
    >>> variances = dict.fromkeys(["x", "level", "slope", "seasonal", "irregular"], 1.0)
    >>> model.state_space(variances, 24)
    StateSpace(30 states, 14 diffuse; 1 series)
    """
    population = Regression(x, random_walk=True) + LinearTrend() + TrigSeasonal(12)
    return population + Irregular(in_signal=True) + SurveyError(se, autocorrelations, process="ar")
