"""Bollineni-Balabay, van den Brakel and Palm's paper on the Dutch labour force model."""

from kfteach.papers import _mse_model, _mse_printed, _mse_study
from kfteach.papers._mse_figures import draw_estimates, draw_paths
from kfteach.papers._mse_readings import READINGS, comparison, study_as_read
from kfteach.papers._mse_study import standard_error_changes

__all__ = [
    "CITATION",
    "ITEMS",
    "PRINTED",
    "READINGS",
    "comparison",
    "draw_estimates",
    "draw_paths",
    "standard_error_changes",
    "study_as_read",
]

CITATION = (
    "Bollineni-Balabay, van den Brakel and Palm (2016), *State space time series modelling of the "
    "Dutch Labour Force Survey: model selection and MSE estimation*, Statistics Netherlands "
    "discussion paper 2016|13."
)

PRINTED = _mse_model.PRINTED | _mse_printed.PRINTED
ITEMS = dict(
    sorted(
        (_mse_model.ITEMS | _mse_study.ITEMS).items(), key=lambda item: (item[0][0] == "f", item[0])
    )
)
