"""A study on disk.

The folder holds ``study.json`` (the format version, the command and the settings), a file in
``blocks/`` for each finished block, and, once all are finished, a CSV file for each table.
"""

import io
import json
from dataclasses import asdict
from pathlib import Path
from zipfile import BadZipFile

import numpy as np
import pandas as pd

from kfteach._files import write_atomically
from kfteach._types import Array
from kfteach.study._settings import Settings
from kfteach.study._summary import TABLES, StudyResult

FORMAT = 1
_STORED = Path(__file__).parents[1] / "data" / "study"


def claim(folder: Path, settings: Settings) -> None:
    """Make the folder this study's, unless it holds anything else."""
    if (folder / "study.json").exists():
        held, wanted = asdict(_read_settings(folder)), asdict(settings)
        changes = [f"{k} is {held[k]}, not {v}" for k, v in wanted.items() if held[k] != v]
        if changes:
            raise ValueError(
                f"{folder} holds a study with other settings ({'; '.join(changes)}): "
                "repeat those to resume it, or choose another folder"
            )
    elif folder.is_file() or any(not path.name.startswith(".") for path in folder.glob("*")):
        raise ValueError(f"{folder} is not an empty folder, and not a study: choose another")
    else:
        folder.mkdir(parents=True, exist_ok=True)
        record = {"format": FORMAT, "command": settings.command, "settings": asdict(settings)}
        write_atomically(folder / "study.json", json.dumps(record, indent=1) + "\n")
    (folder / "blocks").mkdir(exist_ok=True)


def save_block(folder: Path, cell: tuple[int, int], block: int, sums: dict[str, Array]) -> None:
    buffer = io.BytesIO()
    np.savez_compressed(buffer, **sums)  # type: ignore[arg-type]
    write_atomically(_block_path(folder, cell, block), buffer.getvalue())


def load_block(folder: Path, cell: tuple[int, int], block: int) -> dict[str, Array] | None:
    """A block's sums, or None if it is absent or damaged and so must be run."""
    try:
        with np.load(io.BytesIO(_block_path(folder, cell, block).read_bytes())) as arrays:
            return dict(arrays)
    except (FileNotFoundError, BadZipFile, EOFError, ValueError):
        return None


def save_tables(folder: Path, result: StudyResult) -> None:
    """Write the tables that are absent. One that is there may hold a reader's edits."""
    for name in TABLES:
        if not (folder / f"{name}.csv").exists():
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

    Those named "main-..." have the paper's switches and together cover its 14 cells. Each of
    the others changes a switch or the calibration.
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


def _block_path(folder: Path, cell: tuple[int, int], block: int) -> Path:
    return folder / "blocks" / f"model{cell[0]}-months{cell[1]}-block{block:02}.npz"


def _read_settings(folder: Path) -> Settings:
    path = folder / "study.json"
    try:
        record = json.loads(path.read_text(encoding="utf-8"))
        if record["format"] == FORMAT:
            return Settings(**record["settings"])
    except FileNotFoundError:
        raise ValueError(f"{folder} is not a study: it has no study.json") from None
    except (ValueError, KeyError, TypeError) as error:
        raise ValueError(f"{path} is damaged: {error}") from None
    raise ValueError(f"{path} has format {record['format']}, which needs a newer kfteach")
