"""A chapter from `kfteach course`, opened and run in real JupyterLab."""

import json
import os
import secrets
import subprocess
import sys
import time

import pytest
from playwright.sync_api import expect

from kfteach._course.handout import book_files, hand_out


@pytest.fixture
def lab(chromium, tmp_path):
    """The address of the first chapter that has a slider, in a JupyterLab of its own."""
    files = book_files()
    hand_out(files, tmp_path / "course")
    chapter = min(name for name in files if name.endswith(".ipynb") and b"kf-slider" in files[name])
    # Lay out every cell, on screen or not, and keep clear of the user's own settings.
    tracker = tmp_path / "lab/user-settings/@jupyterlab/notebook-extension"
    tracker.mkdir(parents=True)
    (tracker / "tracker.jupyterlab-settings").write_text('{"windowingMode": "none"}')
    token = secrets.token_hex(16)
    folders = ["JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR"]
    environment = {**os.environ, **dict.fromkeys(folders, str(tmp_path)), "JUPYTER_TOKEN": token}
    options = [
        "--no-browser",
        "--allow-root",
        "--ip=127.0.0.1",
        "--port=0",
        "--expose-app-in-browser",
        "--LabApp.extension_manager=readonly",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    ]
    command = [sys.executable, "-m", "jupyterlab", *options]
    with subprocess.Popen(command, cwd=tmp_path / "course", env=environment) as server:
        try:
            # The server writes its page of redirection just after its address.
            deadline = time.monotonic() + 120
            while not list(tmp_path.glob("jpserver-*-open.html")):
                assert server.poll() is None and time.monotonic() < deadline, "no JupyterLab"
                time.sleep(0.2)
            port = json.loads(next(tmp_path.glob("jpserver-*.json")).read_text())["port"]
            yield f"http://127.0.0.1:{port}/lab/tree/{chapter}?token={token}"
        finally:
            server.terminate()


def test_a_chapter_displays_and_runs(lab, page, move_slider):
    page.goto(lab)
    notebook = page.locator(".jp-Notebook")
    expect(notebook.locator(".katex").first).to_be_visible(timeout=120_000)
    expect(notebook.get_by_text("Exercise 4").first).to_be_visible(timeout=60_000)

    # Solutions start hidden.
    assert notebook.locator("details").count() >= 4
    assert notebook.locator("details[open]").count() == 0
    visible = notebook.inner_text()
    for hidden in ["{exercise}", "{solution}", "Answer: "]:
        assert hidden not in visible

    page.evaluate(
        """async () => {
          await jupyterapp.shell.currentWidget.sessionContext.ready;
          await jupyterapp.commands.execute('notebook:run-all-cells');
        }"""
    )
    move_slider(notebook.locator(".kf-slider:has(input)").first)
    assert notebook.locator(".jp-RenderedImage img").count() > 0
    assert notebook.locator('[data-mime-type="application/vnd.jupyter.stderr"]').count() == 0
    assert notebook.locator(".katex-error").count() == 0
