"""Maximum likelihood for any family of models, on one data set or on many.

A ``Family`` turns parameters into matrices. ``search`` finds a ``Solution``, a ``Fit`` reports it,
and a ``Refitter`` applies it to other data sets. All climb the same ``Likelihood`` in the same way.
"""

from kfteach._estimation.climbing import (
    ConvergenceWarning,
    Method,
    Points,
    check_method,
    climb,
    covariance,
)
from kfteach._estimation.columns import wanted_columns
from kfteach._estimation.family import Family, Quantity, assemble
from kfteach._estimation.fit import Fit, Using, solution_of
from kfteach._estimation.function import FunctionFamily
from kfteach._estimation.likelihood import Likelihood
from kfteach._estimation.refitting import Refits, Refitter, Target
from kfteach._estimation.search import Solution, carried_forward, search

__all__ = [
    "ConvergenceWarning",
    "Family",
    "Fit",
    "FunctionFamily",
    "Likelihood",
    "Method",
    "Points",
    "Quantity",
    "Refits",
    "Refitter",
    "Solution",
    "Target",
    "Using",
    "assemble",
    "carried_forward",
    "check_method",
    "climb",
    "covariance",
    "search",
    "solution_of",
    "wanted_columns",
]
