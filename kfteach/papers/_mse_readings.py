"""The MSE paper's study under each of our readings of it, and its tables beside them."""

from dataclasses import replace

import numpy as np
import pandas as pd

from kfteach.papers._mse_printed import LENGTHS, PRINTED, SPREAD_LENGTHS, SPREAD_UNIT
from kfteach.papers.ledger import value
from kfteach.study import Settings, StudyResult, stored_study

READINGS = ("literal", "held", "guessed")
"""Each adds to the one before: the text as it stands, with our default calibration; the published
calibration, with the seasonal variance held; and resampling from the smoothed state."""

_PAPER = Settings()
_PAPER_NAIVE_SERIES = 10_000


def study_as_read(reading: str) -> StudyResult:
    """The paper's 14 cells under one of ``READINGS``.

    With a seasonal SD of 0.02 held, Model 1 is Model 2 and Model 3 is Model 4, so seven cells
    stand for all.

    >>> bias = study_as_read("held").bias["bias"]
    >>> bool(bias[3, 48, "signal", "pt1"] == bias[4, 48, "signal", "pt1"])
    True
    """
    if reading not in READINGS:
        raise ValueError(f"the readings are {', '.join(READINGS)}, not {reading!r}")
    if reading == "literal":
        return stored_study()
    held = stored_study("held-seasonal")
    if reading == "guessed":  # the same surveys, with only the resampled methods run again
        guessed = stored_study("smoothed-start")
        for name in "bias", "paths":
            getattr(held, name).update(getattr(guessed, name))
    both = {
        name: pd.concat([table.rename({2: 1, 4: 3}, level="model"), table]).sort_index()
        for name, table in vars(held).items()
        if name != "settings"
    }
    settings = {(m - 1, n): each for (m, n), each in held.settings.items()} | dict(held.settings)
    return replace(held, **both, settings=settings)


def comparison(reading: str = "guessed") -> pd.DataFrame:
    """Tables 5.2 to 5.7 under one of ``READINGS``, a row for each printed number.

    The columns are ``printed``, ``computed``, and ``mc_se``, which counts both studies. The index
    is ``what`` ("bias", "variance" or "mse"), model, months, quantity and method.

    >>> comparison().loc["bias", 3, 48, "signal", "kf"]["printed"].item()
    -7.1
    """
    study, rows = study_as_read(reading), {}
    for item, months in LENGTHS.items():
        for (method, quantity, model), printed in PRINTED[item].items():
            ours, sizes = (
                study.bias.loc[model, months, quantity, method],
                study.settings[model, months],
            )
            # The paper takes plain means, so our error for those, at its sizes, stands for its own.
            series = _PAPER_NAIVE_SERIES if method == "kf" else _PAPER.series
            error = np.linalg.norm(
                [
                    ours["bias_direct_se"],
                    ours["bias_plain_se"] * np.sqrt(sizes.series / series),
                    ours["bias_direct_se"] * np.sqrt(sizes.truth / _PAPER.truth),
                ]
            )
            rows["bias", model, months, quantity, method] = printed, ours["bias_direct"], error
    if reading == "literal":  # the main runs were stored without the paper's target
        study = stored_study("spread")
    for item, months in SPREAD_LENGTHS.items():
        for (method, quantity, model, what), printed in PRINTED[item].items():
            ours = study.bias.loc[model, months, quantity, method] / SPREAD_UNIT
            column = "mse_direct" if what == "mse" else what
            both = np.sqrt(1 + study.settings[model, months].series / _PAPER.series)
            found = ours[column], both * ours[f"{column}_se"]
            rows[what, model, months, quantity, method] = printed, *found
    index = pd.MultiIndex.from_tuples(rows, names=["what", "model", "months", "quantity", "method"])
    table = pd.DataFrame(rows.values(), index, ["printed", "computed", "mc_se"]).sort_index()
    return table.assign(printed=table["printed"].map(value))
