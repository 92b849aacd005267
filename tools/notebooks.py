"""Execute chapters and rewrite their paired notebooks.

    python tools/notebooks.py [chapters/NN-name.md ...]

A stored notebook keeps the text that nbval compares. It keeps no image, slider, timing or random
id, so that it changes only when the chapter does.
"""

import argparse
import sys
import tempfile
from pathlib import Path

import jupytext
import nbformat
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError

ROOT = Path(__file__).resolve().parents[1]
KERNEL = {"display_name": "Python 3", "language": "python", "name": "python3"}
SLIDER_STAND_IN = '<div class="kf-slider">Run this cell to draw the slider.</div>'


def execute(source: Path) -> nbformat.NotebookNode:
    """Run a chapter in an empty folder, as it must be able to run anywhere."""
    notebook = jupytext.read(source, fmt="md:myst")
    with tempfile.TemporaryDirectory() as folder:
        NotebookClient(
            notebook,
            kernel_name=KERNEL["name"],
            timeout=600,
            record_timing=False,
            coalesce_streams=True,
            resources={"metadata": {"path": folder}},
        ).execute()
    return notebook


def strip(notebook: nbformat.NotebookNode) -> None:
    """Remove whatever is heavy, or differs from one run to the next."""
    notebook.metadata = nbformat.from_dict(
        {
            "jupytext": {"formats": "md:myst,ipynb"},
            "kernelspec": KERNEL,
            "language_info": {"name": "python"},
        }
    )
    notebook.nbformat_minor = 5
    for number, cell in enumerate(notebook.cells):
        cell.id = f"cell-{number}"
        for output in cell.get("outputs", []):
            data = output.get("data", {})
            for kind in [kind for kind in data if kind.startswith("image/")]:
                del data[kind]
                output.metadata.pop(kind, None)
            if data.get("text/html", "").startswith('<div class="kf-slider"'):
                data["text/html"] = SLIDER_STAND_IN


def warnings_in(notebook: nbformat.NotebookNode) -> list[str]:
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    return [output.text for output in outputs if output.get("name") == "stderr"]


def main() -> None:
    parser = argparse.ArgumentParser(description="Execute chapters and rewrite their notebooks.")
    parser.add_argument("sources", nargs="*", type=Path, help="default: every chapter")
    for source in parser.parse_args().sources or sorted(ROOT.glob("chapters/*.md")):
        try:
            notebook = execute(source)
        except CellExecutionError as error:
            sys.exit(f"{source}: {error}")
        if warnings := warnings_in(notebook):
            sys.exit(f"{source}: a cell wrote to standard error:\n{''.join(warnings)}")
        strip(notebook)
        nbformat.write(notebook, source.with_suffix(".ipynb"))
        print(f"Wrote {source.with_suffix('.ipynb')}")


if __name__ == "__main__":
    main()
