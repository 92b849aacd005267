"""Pfeffermann and Tiller's benchmarking paper: its four tables and eight figures.

We hold the working paper, and not the journal's version. Table 1 is a simulation, and is
recomputed. The rest use Census divisions, whose data the paper does not print. Their stand-in is
unemployment in 14 industries, from the same survey.
"""

from kfteach.papers import _benchmarking_exact, _benchmarking_figures, _benchmarking_ratios
from kfteach.papers._benchmarking_printed import PRINTED
from kfteach.papers._benchmarking_setting import cps_autocorrelations, industries, three_areas

__all__ = ["CITATION", "ITEMS", "PRINTED", "cps_autocorrelations", "industries", "three_areas"]

CITATION = (
    "Pfeffermann and Tiller, *Small area estimation with state space models subject to benchmark "
    "constraints*, Southampton Statistical Sciences Research Institute, Methodology Working Paper "
    "M05/14."
)

ITEMS = _benchmarking_exact.ITEMS | _benchmarking_ratios.ITEMS | _benchmarking_figures.ITEMS
