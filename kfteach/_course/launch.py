"""Links that open a chapter on Binder or Colab, and the notebook that Colab needs."""

import json
import re
from urllib.parse import quote

from kfteach._course import cells, fences

# Colab opens notebooks only from GitHub, so it reads them from the published book's branch.
_PUBLISHED_BRANCH = "gh-pages"
COLAB_FOLDER = "colab"

_GITHUB = re.compile(r"https://github\.com/([\w.-]+/[\w.-]+?)(?:\.git)?/?")
_OPTION_LINES = re.compile(r"\A(?::[\w-]+:.*\n)+")
_EQUATION_LABEL = re.compile(r"\$\$ *\(([\w:-]+)\)")
_REFERENCE = re.compile(r"\{(?:eq|numref|ref)\}`([^`]*)`")


def github_name(url: str) -> str:
    """The "owner/name" of a repository."""
    match = _GITHUB.fullmatch(url)
    if match is None:
        raise ValueError(f"repository.url must look like https://github.com/OWNER/NAME, not {url}")
    return match[1]


def launch_links(repository: str, branch: str, page: str) -> dict[str, str]:
    """The address of `page` on each service."""
    notebook = quote(f"{page}.ipynb")
    return {
        "Binder": f"https://mybinder.org/v2/gh/{repository}/{quote(branch, safe='')}"
        f"?urlpath=lab/tree/{notebook}",
        "Colab": f"https://colab.research.google.com/github/{repository}"
        f"/blob/{_PUBLISHED_BRANCH}/{COLAB_FOLDER}/{notebook}",
    }


def colab_notebook(notebook_text: str, repository: str, branch: str) -> str:
    """A chapter that installs the package first, in the plain Markdown that Colab knows."""
    notebook = json.loads(notebook_text)
    notebook["metadata"].pop("jupytext", None)
    address = f"git+https://github.com/{repository}@{branch}"
    result = [cells.code_cell(f'%pip install --quiet "kfteach @ {address}" statsmodels')]
    for cell in notebook["cells"]:
        text = cells.source(cell)
        if cell["cell_type"] != "code":
            result.append(cells.markdown_cell(_plain_markdown(text)))
        elif cells.is_solution(cell):
            result.append(cells.code_cell(f"# @title Solution\n{text}", {"cellView": "form"}))
        else:
            result.append(cells.code_cell(text))
    return cells.dumps(notebook, result)


def _plain_markdown(myst: str) -> str:
    parts = []
    for block in fences.blocks(myst):
        body = _OPTION_LINES.sub("", block.body)
        if not block.directive:
            parts.append(block.text)
        elif block.directive == "solution":
            parts.append(f"<details><summary>Solution</summary>\n\n{body}\n</details>\n")
        elif block.directive == "math":
            parts.append(f"$$\n{body.strip()}\n$$\n")
        else:
            kind = "" if block.directive == "admonition" else block.directive.capitalize()
            parts.append(f"**{': '.join(filter(None, [kind, block.argument]))}**\n\n{body}")
    text = _EQUATION_LABEL.sub(r"\\tag{\1}$$", "".join(parts))
    return _REFERENCE.sub(r"(\1)", text)
