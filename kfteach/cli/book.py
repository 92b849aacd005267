"""``kfteach book``: build the book from its sources."""

import json
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

import typer

__all__ = ["book"]

_BOOK_EXTRA = ["jupyter_book", "sphinx_exercise", "sphinx-mathjax-offline", "statsmodels"]


def book(
    folder: Annotated[
        Path, typer.Argument(metavar="[DIR]", help="A checkout, or a folder from `kfteach course`.")
    ] = Path("."),
) -> None:
    """Run the chapters and build the book in DIR/_build/html.

    A chapter runs again only if its code or the package has changed. A warning is an error.
    """
    if not all(map(find_spec, _BOOK_EXTRA)):
        raise ValueError(
            "building the book needs kfteach's `book` extra. Install it with:\n"
            f'  python -m pip install "{_requirement()}"'
        )
    if not all((folder / name).is_file() for name in ["_config.yml", "_toc.yml"]):
        raise ValueError(
            f"there is no book in {folder.resolve()} (it needs _config.yml and _toc.yml); "
            "write one with `kfteach course DIR`"
        )
    from kfteach._course.building import build

    warnings = build(folder, report=lambda step: typer.echo(step, err=True))
    if warnings:
        raise ValueError("\n".join(["the book was built with warnings:", *warnings]))
    typer.echo(f"Open {(folder / '_build/html/index.html').resolve().as_uri()}", err=True)


def _requirement() -> str:
    """The extra, from wherever this copy came: the bare name would be looked up on PyPI."""
    try:
        origin = json.loads(metadata.distribution("kfteach").read_text("direct_url.json") or "{}")
    except metadata.PackageNotFoundError:
        origin = {}
    if "url" not in origin:
        return "PATH-TO-KFTEACH[book]"
    if "vcs_info" in origin:
        source = origin["vcs_info"]
        url = origin["url"].replace("file:///", "file://localhost/")  # an older pip wants a host
        return f"kfteach[book] @ {source['vcs']}+{url}@{source['commit_id']}"
    return f"kfteach[book] @ {origin['url']}"
