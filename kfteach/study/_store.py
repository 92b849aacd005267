"""A study on disk.

The folder holds ``study.json`` (the format version, the command and the settings), a file in
``blocks/`` for each finished block, and, once all are finished, a CSV file for each table.

Format 2 added settings, and studies of a reader's own model. A study that needs neither is still
written as format 1, which every release can resume.
"""

import io
import json
from dataclasses import asdict
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np
import pandas as pd

from kfteach._files import write_atomically
from kfteach._types import Array
from kfteach.study._own_model import ModelSettings
from kfteach.study._settings import Settings
from kfteach.study._summary import TABLES, ModelResult, StudyResult

FORMAT = 2
_SINCE_FORMAT_2 = ("wave_sds", "hold_seasonal", "smoothed_start", "degrees_of_freedom", "methods")
_STORED = Path(__file__).parents[1] / "data" / "study"


def claim(folder: Path, settings: Settings | ModelSettings) -> None:
    """Make the folder this study's, unless it holds anything else."""
    if (folder / "study.json").exists():
        held, wanted = _read_record(folder), _record(settings)
        if ("own model" in held) != ("own model" in wanted):
            raise ValueError(f"{folder} holds a study of another model: choose another folder")
        if isinstance(settings, Settings):
            held, wanted = asdict(_read_settings(folder)), asdict(settings)
        else:
            held, wanted = held["own model"], wanted["own model"]
        changes = [f"{k} is {held.get(k)}, not {v}" for k, v in wanted.items() if held.get(k) != v]
        if changes:
            raise ValueError(
                f"{folder} holds a study with other settings ({'; '.join(changes)}): "
                "repeat those to resume it, or choose another folder"
            )
    elif folder.is_file() or any(not path.name.startswith(".") for path in folder.glob("*")):
        raise ValueError(f"{folder} is not an empty folder, and not a study: choose another")
    else:
        folder.mkdir(parents=True, exist_ok=True)
        write_atomically(folder / "study.json", json.dumps(_record(settings), indent=1) + "\n")
    (folder / "blocks").mkdir(exist_ok=True)


def _record(settings: Settings | ModelSettings) -> dict[str, Any]:
    if isinstance(settings, ModelSettings):
        return {"format": FORMAT, "own model": settings._record()}
    values, version = asdict(settings), FORMAT
    if all(values[name] == getattr(Settings, name) for name in _SINCE_FORMAT_2):
        values, version = {k: v for k, v in values.items() if k not in _SINCE_FORMAT_2}, 1
    return {"format": version, "command": settings.command, "settings": values}


def block_name(block: int, cell: tuple[int, int] | None = None) -> str:
    return (f"model{cell[0]}-months{cell[1]}-" if cell else "") + f"block{block:02}.npz"


def save_block(folder: Path, name: str, sums: dict[str, Array]) -> None:
    buffer = io.BytesIO()
    np.savez_compressed(buffer, **sums)  # type: ignore[arg-type]
    write_atomically(folder / "blocks" / name, buffer.getvalue())


def load_block(folder: Path, name: str) -> dict[str, Array] | None:
    """A block's sums, or None if it is absent or damaged and so must be run."""
    try:
        with np.load(io.BytesIO((folder / "blocks" / name).read_bytes())) as arrays:
            return dict(arrays)
    except (FileNotFoundError, BadZipFile, EOFError, ValueError):
        return None


def save_tables(folder: Path, result: StudyResult | ModelResult) -> None:
    """Write the tables that are absent. One that is there may hold a reader's edits."""
    for name in TABLES:
        if hasattr(result, name) and not (folder / f"{name}.csv").exists():
            text = getattr(result, name).to_csv(float_format="%.6g", lineterminator="\n")
            write_atomically(folder / f"{name}.csv", text)


def load_study(folder: str | Path) -> StudyResult:
    """Read the tables of a finished study, which are saved to six significant figures."""
    folder = Path(folder)
    settings, tables = _read_settings(folder), {}
    for name, index in TABLES.items():
        if not (folder / f"{name}.csv").exists():
            raise ValueError(f"{folder} has no {name}.csv yet: resume with `{settings.command}`")
        tables[name] = pd.read_csv(folder / f"{name}.csv", index_col=["model", "months", *index])
    return StudyResult(**tables, settings=dict.fromkeys(settings.cells, settings))


def stored_runs() -> list[str]:
    """The names of the studies that come with the package.

    Those named "main-..." have the default settings and together cover the paper's 14 cells. Each
    of the others changes a switch or the calibration, as its ``settings`` show.
    """
    return sorted(path.parent.name for path in _STORED.glob("*/study.json"))


def stored_study(name: str = "main") -> StudyResult:
    """A study that comes with the package. "main" joins all those with the paper's switches.

    >>> stored_study().settings[3, 114].series
    1000
    """
    runs = [
        run for run in stored_runs() if run == name or run.startswith("main-") and name == "main"
    ]
    if not runs:
        raise ValueError(f"there is no stored study {name!r}; try main, {', '.join(stored_runs())}")
    parts = [load_study(_STORED / run) for run in runs]
    tables = {k: pd.concat([getattr(part, k) for part in parts]).sort_index() for k in TABLES}
    return StudyResult(**tables, settings={k: v for p in parts for k, v in p.settings.items()})


def _read_record(folder: Path) -> dict[str, Any]:
    path = folder / "study.json"
    try:
        record = json.loads(path.read_text(encoding="utf-8"))
        if record["format"] in range(1, FORMAT + 1):
            dict(record["own model" if "own model" in record else "settings"])
            return dict(record)
    except FileNotFoundError:
        raise ValueError(f"{folder} is not a study: it has no study.json") from None
    except (ValueError, KeyError, TypeError) as error:
        raise ValueError(f"{path} is damaged: {error}") from None
    raise ValueError(f"{path} has format {record['format']}, which needs a newer kfteach")


def _read_settings(folder: Path) -> Settings:
    record = _read_record(folder)
    if "own model" in record:
        raise ValueError(f"{folder} is a study of your own model: open it with run_model_study")
    try:
        return Settings(**record["settings"])
    except (ValueError, TypeError) as error:
        raise ValueError(f"{folder / 'study.json'} is damaged: {error}") from None
