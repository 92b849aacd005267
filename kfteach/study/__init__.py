"""The simulation study of MSE estimators in the Dutch labour force model.

It follows section 4 of Bollineni-Balabay, van den Brakel and Palm (2016).

>>> tiny = Settings(series=2, replicates=8, draws=8, truth=16, cells=[(3, 48)])
>>> run_study(tiny).bias.loc[3, 48, "signal"].index.tolist()
['kf', 'pt1', 'pt1-states', 'pt2', 'rr1', 'rr2']
"""

from kfteach.study._run import run_study
from kfteach.study._settings import CELLS, SCALES, SKIPPED, Settings
from kfteach.study._store import load_study, stored_runs, stored_study
from kfteach.study._summary import StudyResult

__all__ = [
    "CELLS",
    "SCALES",
    "SKIPPED",
    "Settings",
    "StudyResult",
    "load_study",
    "run_study",
    "stored_runs",
    "stored_study",
]
