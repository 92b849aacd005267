"""Mean squared errors that allow for a model's parameters having been estimated.

>>> from kfteach import datasets
>>> from kfteach.structural import Irregular, Level
>>> fit = (Level() + Irregular()).fit(datasets.nile())
>>> result = estimate_mse(fit, ["kf", "pt1"], replicates=2000, seed=1)
>>> [round(result.se(method).at[1970, "signal"]) for method in ["kf", "pt1"]]
[63, 68]
"""

from kfteach.mse._ansley_kohn import ansley_kohn
from kfteach.mse._estimate import METHODS, MSEResult, estimate_mse, mse_from_copies
from kfteach.mse._hamilton import SingularInformationError
from kfteach.mse._resampling import bootstrap_series

__all__ = [
    "METHODS",
    "MSEResult",
    "SingularInformationError",
    "ansley_kohn",
    "bootstrap_series",
    "estimate_mse",
    "mse_from_copies",
]
