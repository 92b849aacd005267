"""``kfteach study``: the simulation study of MSE estimators."""

from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option


class Scale(StrEnum):
    quick = "quick"
    class_ = "class"
    paper = "paper"


class Rho(StrEnum):
    always = "always"
    once = "once"
    known = "known"


class Calibration(StrEnum):
    default = "default"
    published = "published"


def _option(panel: str, text: str, **more: Any) -> Any:
    return Option(help=text, rich_help_panel=panel, show_default=False, **more)


def study(
    out: Annotated[
        Path, Option(metavar="DIR", help="Folder for the tables. Repeat the command to resume.")
    ],
    scale: Annotated[
        Scale, Option(help="quick takes seconds, class about two minutes, paper hours.")
    ] = Scale.quick,
    jobs: Annotated[int, Option(help="Processes to use; -1 is every core.")] = -1,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Use this Dask scheduler's workers instead.")
    ] = None,
    seed: Annotated[int, Option(help="One seed gives the same numbers on any workers.")] = 1,
    models: Annotated[str | None, _option("Cells", "Only these models, such as 3,4.")] = None,
    months: Annotated[str | None, _option("Cells", "Only these lengths, such as 48,114.")] = None,
    cells: Annotated[str | None, _option("Cells", "Exactly these, such as 3:48,4:114.")] = None,
    series: Annotated[int | None, _option("Sizes", "Surveys given every estimator.")] = None,
    replicates: Annotated[int | None, _option("Sizes", "Bootstrap replicates of each.")] = None,
    draws: Annotated[int | None, _option("Sizes", "Draws for Hamilton's approximation.")] = None,
    truth: Annotated[int | None, _option("Sizes", "Surveys behind the true MSE.")] = None,
    correction: Annotated[
        bool, _option("Switches", "The simulation-smoother correction; on, as in the paper.")
    ] = True,
    fresh_errors: Annotated[
        bool, _option("Switches", "Give corrected parametric series new survey errors.")
    ] = False,
    rho: Annotated[
        Rho, _option("Switches", "Estimate it always (as in the paper), once a survey, or never.")
    ] = Rho.always,
    slope_sd: Annotated[float | None, _option("Calibration", "SD of the slope's noise.")] = None,
    seasonal_sd: Annotated[float | None, _option("Calibration", "SD of the season's.")] = None,
    bias_sd: Annotated[float | None, _option("Calibration", "SD of the biases'.")] = None,
    wave_sds: Annotated[
        str | None, _option("Calibration", "The five waves' noise, such as 1.1,1,1,1,1.")
    ] = None,
    calibration: Annotated[
        Calibration,
        _option("Calibration", "All those SDs: our guesses, or a later paper's starting values."),
    ] = Calibration.default,
    degrees_of_freedom: Annotated[
        float | None, _option("Calibration", "Give the noise the heavy tails of Student's t.")
    ] = None,
    hold_seasonal: Annotated[
        bool, _option("Switches", "Hold the seasonal variance at its true value in every fit.")
    ] = False,
    smoothed_start: Annotated[
        bool, _option("Switches", "Resample from the smoothed state: a guess at the paper's way.")
    ] = False,
    methods: Annotated[str | None, _option("Switches", "Only these, such as pt1,rr1.")] = None,
) -> None:
    """Compare MSE estimators on simulated Dutch labour force surveys."""
    from kfteach.cli._output import say
    from kfteach.study import CALIBRATIONS, SCALES, run_study

    changes: dict[str, Any] = {
        "series": series,
        "replicates": replicates,
        "draws": draws,
        "truth": truth,
        "cells": _cells(models, months, cells),
        "seed": seed,
        "correction": correction,
        "fresh_errors": fresh_errors,
        "rho": rho.value,
        "slope_sd": slope_sd,
        "seasonal_sd": seasonal_sd,
        "bias_sd": bias_sd,
        "wave_sds": None if wave_sds is None else _numbers(wave_sds, "--wave-sds", kind=float),
        "degrees_of_freedom": degrees_of_freedom,
        "hold_seasonal": hold_seasonal,
        "smoothed_start": smoothed_start,
        "methods": None if methods is None else [name.strip() for name in methods.split(",")],
    }
    given = {name: value for name, value in changes.items() if value is not None}
    settings = replace(SCALES[scale], **{**CALIBRATIONS[calibration], **given})
    result = run_study(settings, out, jobs=jobs, scheduler=scheduler, progress=True)

    signal = result.bias.xs("signal", level="quantity")
    for column, when in ("bias", "averaged over the months"), ("bias_last", "in the last month"):
        shown = signal[column].map("{:.1f}".format) + signal[f"{column}_se"].map(" ({:.1f})".format)
        typer.echo(f"Percent bias in the signal's MSE (Monte Carlo standard error), {when}")
        typer.echo(shown.unstack(fill_value="").to_string())
    totals = result.counts[["failed", "refused", "negative"]].sum()
    say(
        f"{totals['failed']:,} fits or draws failed, a method refused a series "
        f"{totals['refused']:,} times, and {totals['negative']:,} estimates were negative: "
        "see counts.csv.",
        f"The tables are in {out}.",
    )


def _cells(models: str | None, months: str | None, cells: str | None) -> list[tuple[int, ...]]:
    from kfteach.study import CELLS

    if cells is not None:
        if models is not None or months is not None:
            raise ValueError("Give --cells, or --models and --months, but not both.")
        pairs = [tuple(_numbers(pair, "--cells", ":")) for pair in cells.split(",")]
        if any(len(pair) != 2 for pair in pairs):
            raise ValueError(f"--cells takes pairs such as 3:48,4:114, not {cells!r}.")
        return pairs
    if models is not None and months is not None:
        return [(m, n) for n in _numbers(months, "--months") for m in _numbers(models, "--models")]
    if models is not None:
        wanted = _numbers(models, "--models")
        return [(m, n) for m in wanted for n in _partners(m, CELLS)]
    if months is not None:
        wanted = _numbers(months, "--months")
        return [(m, n) for n in wanted for m in _partners(n, [cell[::-1] for cell in CELLS])]
    return list(CELLS)


def _partners(first: int, pairs: Any) -> list[int]:
    """What the paper pairs with this model or length; everything, if the paper lacks it."""
    return [b for a, b in pairs if a == first] or sorted({b for _, b in pairs})


def _numbers(text: str, option: str, separator: str = ",", kind: type = int) -> list[Any]:
    try:
        return [kind(part) for part in text.split(separator)]
    except ValueError:
        raise ValueError(
            f"{option} takes {'whole ' * (kind is int)}numbers, not {text!r}."
        ) from None
