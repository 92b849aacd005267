"""Structural time series models, added together from components.

>>> from kfteach import datasets
>>> fit = (Level() + Irregular()).fit(datasets.nile())
>>> fit.params.round().to_dict()
{'level': 1469.0, 'irregular': 15099.0}
>>> fit.smoothed("trend").loc[1970].round(1).to_dict()
{'trend': 798.4, 'trend_se': 63.5}
"""

from kfteach._layout import Layout
from kfteach.structural._blocks import Block, Noise
from kfteach.structural._calendar import moving_festival, trading_days
from kfteach.structural._components import (
    Cycle,
    DummySeasonal,
    Irregular,
    Level,
    LinearTrend,
    SmoothTrend,
    TrigSeasonal,
    trend_and_seasonal,
)
from kfteach.structural._effects import Intervention, Regression
from kfteach.structural._model import Component, StructuralFit, StructuralModel
from kfteach.structural._saved import SavedParameters
from kfteach.structural._shocks import Shocks, fit_with_shocks, shock_table
from kfteach.structural._survey_error import SurveyError, moving_average, yule_walker

__all__ = [
    "Block",
    "Component",
    "Cycle",
    "DummySeasonal",
    "Intervention",
    "Irregular",
    "Layout",
    "Level",
    "LinearTrend",
    "Noise",
    "Regression",
    "SavedParameters",
    "Shocks",
    "SmoothTrend",
    "StructuralFit",
    "StructuralModel",
    "SurveyError",
    "TrigSeasonal",
    "fit_with_shocks",
    "moving_average",
    "moving_festival",
    "shock_table",
    "trading_days",
    "trend_and_seasonal",
    "yule_walker",
]
