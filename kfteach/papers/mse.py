"""Bollineni-Balabay, van den Brakel and Palm's paper on the Dutch labour force model."""

from kfteach.papers import _mse_model

__all__ = ["CITATION", "ITEMS", "PRINTED"]

CITATION = (
    "Bollineni-Balabay, van den Brakel and Palm (2016), *State space time series modelling of the "
    "Dutch Labour Force Survey: model selection and MSE estimation*, Statistics Netherlands "
    "discussion paper 2016|13."
)

PRINTED = {**_mse_model.PRINTED}
ITEMS = {**_mse_model.ITEMS}
