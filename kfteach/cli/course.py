"""``kfteach course``: write the course into a folder."""

from pathlib import Path
from typing import Annotated

import typer

__all__ = ["course"]


def course(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder to write to.")],
    student: Annotated[
        bool, typer.Option("--student", help="Replace the solutions by checks with hints.")
    ] = False,
) -> None:
    """Write out the notebooks and the book's sources.

    A file that you have changed is never overwritten, so it is safe to run this again to bring
    the rest up to date.
    """
    from kfteach._course.handout import book_files, hand_out, without_solutions

    files = without_solutions(book_files()) if student else book_files()
    outcome = hand_out(files, folder)
    lines = [f"{folder}: {len(outcome.written)} files written, {len(outcome.current)} up to date."]
    if outcome.kept:
        lines.append("Left alone, to keep your changes (move them away to get fresh copies):")
        lines += [f"  {name}" for name in outcome.kept]
        if student and any(name.startswith("chapters/") for name in outcome.kept):
            lines.append("Any solutions in those files are still there.")
    lines.append(f'Open the notebooks with: jupyter lab "{folder}"')
    lines.append(f'Build the book with:     kfteach book "{folder}"')
    typer.echo("\n".join(lines), err=True)
