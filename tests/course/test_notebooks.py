"""The stored notebooks are repeatable, and nbval notices a changed number in them."""

import shutil
import subprocess
import sys
from pathlib import Path

import notebooks
import pytest

ROOT = Path(__file__).parents[2]


def test_running_a_chapter_again_gives_the_same_small_file(sample, tmp_path):
    notebooks.rewrite(Path(shutil.copy(sample, tmp_path)))
    text = (tmp_path / "01-sample.ipynb").read_text()
    assert text == sample.with_suffix(".ipynb").read_text()
    assert "gain 0.375" in text
    assert len(text) < 6000


def test_a_chapter_that_warns_is_refused(tmp_path):
    source = tmp_path / "noisy.md"
    source.write_text("```{code-cell} ipython3\nimport warnings; warnings.warn('careful')\n```\n")
    with pytest.raises(ValueError, match="careful"):
        notebooks.rewrite(source)
    assert not source.with_suffix(".ipynb").exists()


def test_nbval_fails_on_exactly_the_changed_numbers(sample, tmp_path):
    text = sample.with_suffix(".ipynb").read_text()
    changed = text.replace("gain 0.375", "gain 0.376").replace("Answer: 0.667", "Answer: 0.668")
    (tmp_path / "changed.ipynb").write_text(changed)
    options = ["--nbval", "--nbval-current-env", "--nbval-sanitize-with", ROOT / "tools/nbval.cfg"]
    run = subprocess.run(
        [sys.executable, "-m", "pytest", *options], cwd=tmp_path, capture_output=True, text=True
    )
    # The figure and the slider are the two that pass.
    assert "2 failed, 2 passed" in run.stdout
    assert "gain 0.376" in run.stdout
    assert "Answer: 0.668" in run.stdout
