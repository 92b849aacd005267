"""Pfeffermann and Tiller's GLS filter, for survey errors that are correlated over time.

The errors stay out of the state. Each step is the best linear unbiased combination of the last
prediction and the new observations, allowing for the covariance between their errors.

>>> from kfteach import StateSpace
>>> constant = StateSpace(transition=1, design=1, state_cov=0, diffuse=True)
>>> errors = CorrelatedErrors(1.0, [0.5], process="ar")
>>> gls_filter(constant, [0, 0, 1], errors).signal_mean.ravel().round(3)
array([0.   , 0.   , 0.375])
>>> best_filter(constant, [0, 0, 1], errors).signal_mean.ravel().round(3)
array([0. , 0. , 0.4])
"""

from kfteach.gls._bls import bls_model
from kfteach.gls._errors import CorrelatedErrors, errors_in_state
from kfteach.gls._filters import best_filter, gls_filter, gls_smoother, naive_filter
from kfteach.gls._gains import GainRule, Update
from kfteach.gls._results import Estimates, GLSResult
from kfteach.gls._sampling import ma_plus_ar

__all__ = [
    "CorrelatedErrors",
    "Estimates",
    "GLSResult",
    "GainRule",
    "Update",
    "best_filter",
    "bls_model",
    "errors_in_state",
    "gls_filter",
    "gls_smoother",
    "ma_plus_ar",
    "naive_filter",
]
