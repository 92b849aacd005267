"""Small area estimates that add up to the survey's own total, after Pfeffermann and Tiller.

:func:`benchmark_areas` goes from a table of survey estimates to a table of benchmarked ones.
Beneath it, :func:`joint_model` sets the areas' models side by side, and :func:`benchmark_filter`
and :func:`benchmark_smoother` work on arrays. :func:`external_benchmark` is for totals that come
from outside the survey.
"""

from kfteach.benchmarking._adjustments import annual_adjustment, difference_adjustment, pro_rata
from kfteach.benchmarking._areas import AreaFits, benchmark_areas, fit_areas
from kfteach.benchmarking._external import external_benchmark
from kfteach.benchmarking._filters import benchmark_filter, benchmark_smoother
from kfteach.benchmarking._joint import joint_model
from kfteach.benchmarking._totals import find_totals

__all__ = [
    "AreaFits",
    "annual_adjustment",
    "benchmark_areas",
    "benchmark_filter",
    "benchmark_smoother",
    "difference_adjustment",
    "external_benchmark",
    "find_totals",
    "fit_areas",
    "joint_model",
    "pro_rata",
]
