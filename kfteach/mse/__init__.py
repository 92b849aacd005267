"""Mean squared errors that allow for a model's parameters having been estimated.

>>> from kfteach import datasets
>>> from kfteach.structural import Irregular, Level
>>> fit = (Level() + Irregular()).fit(datasets.nile())
>>> result = estimate_mse(fit, ["kf", "pt1"], replicates=2000, seed=1)
>>> result.se("kf")["signal"].round().loc[1970], result.se("pt1")["signal"].round().loc[1970]
(np.float64(63.0), np.float64(66.0))
"""

from kfteach.mse._estimate import METHODS, MSEResult, estimate_mse
from kfteach.mse._hamilton import SingularInformationError
from kfteach.mse._resampling import bootstrap_series

__all__ = ["METHODS", "MSEResult", "SingularInformationError", "bootstrap_series", "estimate_mse"]
