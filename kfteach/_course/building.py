"""Build the book: run its pages on every core, then hand them to Jupyter Book."""

import shutil
import subprocess
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from importlib import import_module
from pathlib import Path

from joblib import cpu_count
from jupyter_cache import get_cache
from jupyter_cache.base import CacheBundleIn
from myst_nb.core.read import is_myst_markdown_notebook, read_myst_markdown_notebook
from nbformat import NotebookNode
from sphinx_external_toc.parsing import MalformedError, parse_toc_yaml
from yaml import YAMLError

from kfteach._course import execution

_MOST_KERNELS = 4  # each may compile the filter, which takes memory


def pages(book: Path) -> list[str]:
    """The pages in the table of contents, as paths with no suffix."""
    try:
        return [name.removesuffix(".md") for name in parse_toc_yaml(book / "_toc.yml")]
    except (MalformedError, YAMLError) as error:
        raise ValueError(f"{book / '_toc.yml'} is not a table of contents: {error}") from None


def build(book: Path, report: Callable[[str], None]) -> list[str]:
    """Build `book`/_build/html, and return Sphinx's warnings."""
    book = book.resolve()
    _run_pages(book, report)
    report("Writing the pages")
    # Sphinx warns only about pages that it reads, so make it read them all.
    shutil.rmtree(book / "_build" / ".doctrees", ignore_errors=True)
    jupyter_book = "from jupyter_book.cli.main import main; main()"
    run = subprocess.run(
        [sys.executable, "-X", "utf8", "-P", "-c", jupyter_book, "build", str(book), "--all", "-q"],
        capture_output=True,
        encoding="utf-8",
    )
    if run.returncode:
        raise ValueError(f"Jupyter Book stopped:\n{run.stderr}")
    return [line for line in run.stderr.splitlines() if line.strip()]


def _run_pages(book: Path, report: Callable[[str], None]) -> None:
    """Put each page's outputs in Jupyter Book's cache; it would run them one at a time."""
    notebooks = {}
    for page in pages(book):
        path = book / f"{page}.md"
        if path.is_file() and is_myst_markdown_notebook(text := path.read_text(encoding="utf-8")):
            notebooks[path] = read_myst_markdown_notebook(text, add_source_map=True, path=path)

    def run(path: Path, notebook: NotebookNode) -> None:
        name = path.relative_to(book).as_posix()
        if not execution.recall(book, notebook):
            report(f"Running {name}")
            execution.execute(notebook, name)
            execution.remember(book, notebook)

    # On its first use Matplotlib prints a notice, which must not land in a page.
    import_module("matplotlib.font_manager")
    pool = ThreadPoolExecutor(min(cpu_count(), _MOST_KERNELS))
    try:
        list(pool.map(run, notebooks, notebooks.values()))
    finally:
        pool.shutdown(cancel_futures=True)

    cache = get_cache(book / "_build" / ".jupyter_cache")
    for path, notebook in notebooks.items():
        notebook.metadata["language_info"] = {"name": "python", "pygments_lexer": "ipython3"}
        bundle = CacheBundleIn(notebook, str(path))
        cache.cache_notebook_bundle(bundle, check_validity=False, overwrite=True)
