"""Write the book's sources and notebooks into a reader's folder, keeping the reader's work."""

import hashlib
import json
import tomllib
from dataclasses import dataclass
from pathlib import Path

from kfteach._course.student import student_copy
from kfteach._files import write_atomically

# What was last written, so that a file from an older edition is not mistaken for a changed one.
_RECORD = ".kfteach-course.json"


@dataclass(frozen=True)
class Handout:
    """The files that were written, were already right, and were left as the reader has them."""

    written: list[str]
    current: list[str]
    kept: list[str]


def book_files() -> dict[str, bytes]:
    """The book's sources by relative path: from the wheel or, if editable, from the checkout."""
    root = Path(__file__).with_name("book")
    if root.is_dir():
        tops = list(root.iterdir())
    else:
        root = Path(__file__).parents[2]
        settings = tomllib.loads((root / "pyproject.toml").read_text(encoding="utf-8"))
        shipped = settings["tool"]["hatch"]["build"]["targets"]["wheel"]["force-include"]
        tops = [root / name for name in shipped]
    paths = [path.relative_to(root) for top in tops for path in [top, *top.rglob("*")]]
    examples = sorted((Path(__file__).parents[1] / "data" / "examples").glob("*.csv"))
    return {f"examples/{path.name}": path.read_bytes() for path in examples} | {
        path.as_posix(): (root / path).read_bytes()
        for path in sorted(paths)
        if (root / path).is_file() and not any(part.startswith((".", "__")) for part in path.parts)
    }


def without_solutions(files: dict[str, bytes]) -> dict[str, bytes]:
    """The same files, with each chapter replaced by its student copy."""
    result = dict(files)
    for name in files:
        if name.startswith("chapters/") and name.endswith(".md"):
            pair = [name, _partner(name)]
            if pair[1] not in files:
                raise ValueError(f"{name} has no executed notebook; run `make notebooks`")
            try:
                texts = student_copy(*(files[n].decode().replace("\r\n", "\n") for n in pair))
            except ValueError as error:
                raise ValueError(f"{name}: {error}") from None
            result.update(zip(pair, (text.encode() for text in texts), strict=True))
    return result


def hand_out(files: dict[str, bytes], folder: Path) -> Handout:
    """Write `files` under `folder`, except over anything that the reader has changed."""
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"{folder} is a file; name a folder for the course")
    record = _read_record(folder / _RECORD)
    found = {name: _digest_on_disk(folder / name) for name in files}
    changed = {
        name
        for name, digest in found.items()
        if digest is not None and digest not in (_digest(files[name]), record.get(name))
    }
    outcome = Handout([], [], [])
    # Sorted, a notebook precedes its source: Jupytext distrusts a notebook that is the newer.
    for name in sorted(files):
        if found[name] == _digest(files[name]):
            outcome.current.append(name)
        elif name in changed or _partner(name) in changed:
            # Jupytext opens the pair as one, so a new half would replace the reader's cells.
            outcome.kept.append(name)
            continue
        else:
            write_atomically(folder / name, files[name])
            outcome.written.append(name)
        record[name] = _digest(files[name])
    write_atomically(folder / _RECORD, json.dumps(record, indent=1) + "\n")
    return outcome


def _partner(name: str) -> str:
    stem, _, suffix = name.rpartition(".")
    return {"md": f"{stem}.ipynb", "ipynb": f"{stem}.md"}.get(suffix, name)


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _digest_on_disk(path: Path) -> str | None:
    if path.is_file():
        return _digest(path.read_bytes())
    return "not a file" if path.exists() or path.is_symlink() else None


def _read_record(path: Path) -> dict[str, str]:
    try:
        return dict(json.loads(path.read_bytes()))
    except (FileNotFoundError, ValueError, TypeError):
        return {}  # with no record, every file that differs counts as the reader's
