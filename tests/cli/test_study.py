import pytest

from kfteach.cli.study import _cells
from kfteach.study import CELLS


@pytest.mark.parametrize(
    ("options", "cells"),
    [
        ((None, None, None), list(CELLS)),
        (("1", None, None), [(1, 80), (1, 114), (1, 200)]),
        ((None, "48", None), [(3, 48), (4, 48)]),
        ((None, "60", None), [(1, 60), (2, 60), (3, 60), (4, 60)]),
        (("1,3", "48", None), [(1, 48), (3, 48)]),
        ((None, None, "3:48,4:114"), [(3, 48), (4, 114)]),
    ],
)
def test_options_select_cells(options, cells):
    assert _cells(*options) == cells


@pytest.mark.parametrize("options", [("three", None, None), (None, None, "3"), ("3", None, "3:48")])
def test_a_bad_selection_names_its_option(options):
    with pytest.raises(ValueError, match="--"):
        _cells(*options)
