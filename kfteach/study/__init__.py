"""Simulation studies of the MSE estimators: in the Dutch labour force model, or in your own.

The first follows section 4 of Bollineni-Balabay, van den Brakel and Palm (2016).

>>> tiny = Settings(series=2, replicates=8, draws=8, truth=16, cells=[(3, 48)])
>>> run_study(tiny).bias.loc[3, 48, "signal"].index.tolist()
['kf', 'pt1', 'pt1-states', 'pt2', 'rr1', 'rr2']
"""

from kfteach.study._own_model import ModelSettings
from kfteach.study._run import run_model_study, run_study
from kfteach.study._settings import CALIBRATIONS, CELLS, SCALES, SKIPPED, Settings
from kfteach.study._store import load_study, stored_runs, stored_study
from kfteach.study._summary import ModelResult, StudyResult

__all__ = [
    "CALIBRATIONS",
    "CELLS",
    "SCALES",
    "SKIPPED",
    "ModelResult",
    "ModelSettings",
    "Settings",
    "StudyResult",
    "load_study",
    "run_model_study",
    "run_study",
    "stored_runs",
    "stored_study",
]
