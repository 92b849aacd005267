import subprocess
import sys
import zipfile
from pathlib import Path

from typer.testing import CliRunner

from kfteach._course.handout import book_files, hand_out, without_solutions
from kfteach.cli import app

ROOT = Path(__file__).parents[2]
SOURCE, NOTEBOOK = "chapters/01-sample.md", "chapters/01-sample.ipynb"


def test_a_second_run_writes_only_what_is_missing(files, tmp_path):
    assert hand_out(files, tmp_path).written == sorted(files)
    (tmp_path / "index.md").unlink()
    assert hand_out(files, tmp_path).written == ["index.md"]


def test_a_new_edition_updates_all_but_a_changed_chapter(files, tmp_path):
    hand_out(files, tmp_path)
    (tmp_path / NOTEBOOK).write_text("my work")
    edition = {name: content + b"\n" for name, content in files.items()}
    for _ in range(2):
        assert hand_out(edition, tmp_path).kept == [NOTEBOOK, SOURCE]
    assert (tmp_path / NOTEBOOK).read_text() == "my work"
    assert (tmp_path / SOURCE).read_bytes() == files[SOURCE]
    assert (tmp_path / "index.md").read_bytes() == edition["index.md"]


def test_a_file_that_was_there_first_is_kept_even_if_the_record_is_damaged(files, tmp_path):
    (tmp_path / "index.md").write_text("mine")
    (tmp_path / ".kfteach-course.json").write_text("[1, 2")
    assert hand_out(files, tmp_path).kept == ["index.md"]
    assert (tmp_path / "index.md").read_text() == "mine"


def test_the_student_copy_replaces_an_untouched_solved_one(files, tmp_path):
    hand_out(files, tmp_path)
    assert hand_out(without_solutions(files), tmp_path).written == [NOTEBOOK, SOURCE]
    assert "SECRET" not in (tmp_path / SOURCE).read_text()


def test_the_command_writes_the_book_and_names_what_it_kept(tmp_path):
    (tmp_path / "index.md").write_text("mine")
    result = CliRunner().invoke(app, ["course", str(tmp_path)])
    assert result.exit_code == 0
    assert "\n  index.md\n" in result.output
    for path in [ROOT / "_toc.yml", *ROOT.glob("chapters/*.*"), *ROOT.glob("appendices/*.md")]:
        assert (tmp_path / path.relative_to(ROOT)).read_bytes() == path.read_bytes()


def test_the_command_refuses_a_file(tmp_path):
    (tmp_path / "notes").write_text("mine")
    result = CliRunner().invoke(app, ["course", str(tmp_path / "notes")])
    assert result.exit_code == 1
    assert "is a file" in result.output


def test_the_wheel_hands_out_the_same_files_as_the_checkout(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(tmp_path)
    subprocess.run([sys.executable, "-m", "kfteach", "course", "c"], cwd=tmp_path, check=True)
    assert (tmp_path / "kfteach/_course/book/_toc.yml").is_file()
    for name, content in book_files().items():
        assert (tmp_path / "c" / name).read_bytes() == content
