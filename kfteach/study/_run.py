"""Running a study's blocks in parallel, saving each as it ends."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from joblib import Parallel, delayed, parallel_config
from tqdm import tqdm

from kfteach._inputs import check_jobs
from kfteach._types import Array
from kfteach.study import _store
from kfteach.study._experiment import run_block
from kfteach.study._settings import Settings
from kfteach.study._summary import StudyResult, summarise

_Task = tuple[tuple[int, int], int]


def run_study(
    settings: Settings,
    folder: str | Path | None = None,
    *,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
) -> StudyResult:
    """Run a study, or finish one that was stopped. The numbers depend on the settings alone.

    :param folder: where to keep finished blocks and the tables. It must be new, empty, or hold
        this same study. Without it, nothing is kept.
    :param jobs: processes to use, or -1 for all cores.
    :param scheduler: the address of a Dask scheduler, whose workers are then used instead.
    :param progress: show a bar, with the time left, on standard error.
    """
    if folder is None:
        with TemporaryDirectory() as scratch:
            return run_study(settings, scratch, jobs=jobs, scheduler=scheduler, progress=progress)
    folder, blocks = Path(folder), range(settings._blocks)
    with _workers(jobs, scheduler) as parallel:
        _store.claim(folder, settings)
        # Taking the cells in turn keeps the pace even, and so the time left honest.
        tasks = [(cell, block) for block in blocks for cell in settings.cells]
        left = [task for task in tasks if _store.load_block(folder, *task) is None]
        with tqdm(
            total=len(tasks),
            initial=len(tasks) - len(left),
            disable=not progress,
            unit="block",
            smoothing=0.02,
        ) as bar:
            for (cell, block), sums in parallel(
                delayed(_run_task)(settings, task) for task in left
            ):
                _store.save_block(folder, cell, block, sums)
                bar.update()
    cells = ([_store.load_block(folder, cell, b) or {} for b in blocks] for cell in settings.cells)
    result = summarise(settings, cells)
    _store.save_tables(folder, result)
    return result


def _run_task(settings: Settings, task: _Task) -> tuple[_Task, dict[str, Array]]:
    return task, run_block(settings, *task)


@contextmanager
def _workers(jobs: int, scheduler: str | None) -> Iterator[Parallel]:
    check_jobs(jobs)
    if scheduler is None:
        yield Parallel(jobs, return_as="generator_unordered", batch_size=1)
        return
    try:
        from distributed import Client
    except ImportError:
        raise ValueError('a scheduler needs Dask: pip install "dask[distributed]"') from None
    try:
        client = Client(scheduler, timeout=10)
    except (OSError, ValueError) as error:
        raise ValueError(f"no Dask scheduler answers at {scheduler}: {error}") from None
    with client, parallel_config("dask"):
        yield Parallel(-1, return_as="generator_unordered", batch_size=1)
