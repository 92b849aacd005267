"""Running a study's blocks in parallel, saving each as it ends."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from tqdm import tqdm

from kfteach._inputs import check_jobs
from kfteach._parallel import in_processes
from kfteach._types import Array
from kfteach.study import _cluster, _store
from kfteach.study._experiment import run_block
from kfteach.study._own_model import ModelSettings, run_model_block
from kfteach.study._settings import Settings
from kfteach.study._summary import ModelResult, StudyResult, summarise, summarise_model

_Work = Callable[..., dict[str, Array]]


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
    :param scheduler: the address of a Dask scheduler, whose workers are then used instead. They
        must have this same version of kfteach.
    :param progress: show a bar, with the time left, on standard error.
    """
    if not isinstance(settings, Settings):
        raise ValueError("run_study takes Settings; for a model of your own use run_model_study")
    blocks = range(settings._blocks)
    # Taking the cells in turn keeps the pace even, and so the time left honest.
    tasks = {_store.block_name(b, cell): (cell, b) for b in blocks for cell in settings.cells}
    work = partial(run_block, settings)

    def compile_first() -> None:
        run_block(replace(settings, series=2, replicates=2, truth=2), (3, 48), 0)

    with _kept_in(folder) as path:
        _finish(path, settings, work, tasks, compile_first, jobs, scheduler, progress)
        cells = (
            [_store.load_block(path, _store.block_name(b, cell)) or {} for b in blocks]
            for cell in settings.cells
        )
        result = summarise(settings, cells)
        _store.save_tables(path, result)
    return result


def run_model_study(
    settings: ModelSettings,
    folder: str | Path | None = None,
    *,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
) -> ModelResult:
    """Simulate a model of your own, and score each MSE estimator in the last period.

    The bootstraps are those that :func:`kfteach.mse.estimate_mse` runs by default. The surveys
    are normal, and all have the model's own design standard errors. Every fit climbs from the true
    parameters, so a second peak of the likelihood goes unseen. The other arguments are those of
    :func:`run_study`. To open a finished study, run it again with the same folder.

    >>> from kfteach.structural import Irregular, Level
    >>> settings = ModelSettings(
    ...     Level() + Irregular(), {"level": 1, "irregular": 4}, 30, series=20, truth=2000)
    >>> bias = run_model_study(settings).bias.loc["signal", "bias"]
    >>> bool(bias["kf"] < -20 < bias["pt1"])
    True
    """
    if not isinstance(settings, ModelSettings):
        raise ValueError("run_model_study takes ModelSettings(model, params, like)")
    tasks = {_store.block_name(b): (b,) for b in range(settings._blocks)}
    work = partial(run_model_block, settings)

    def compile_first() -> None:
        run_model_block(replace(settings, series=2, replicates=2, truth=2), 0)

    with _kept_in(folder) as path:
        _finish(path, settings, work, tasks, compile_first, jobs, scheduler, progress)
        result = summarise_model(settings, [_store.load_block(path, name) or {} for name in tasks])
        _store.save_tables(path, result)
    return result


@contextmanager
def _kept_in(folder: str | Path | None) -> Iterator[Path]:
    with TemporaryDirectory() if folder is None else nullcontext(str(folder)) as name:
        yield Path(name)


def _finish(
    folder: Path,
    settings: Settings | ModelSettings,
    work: _Work,
    tasks: Mapping[str, tuple[Any, ...]],
    compile_first: Callable[[], None],
    jobs: int,
    scheduler: str | None,
    progress: bool,
) -> None:
    """Run each named task whose block the folder lacks."""
    check_jobs(jobs)
    with nullcontext() if scheduler is None else _cluster.connected(scheduler) as client:
        _store.claim(folder, settings)
        left = [(name, *t) for name, t in tasks.items() if _store.load_block(folder, name) is None]
        if client:
            finished = _cluster.on_cluster(client, partial(_named, work), left)
        else:
            if left and jobs != 1:  # once, here, rather than in every worker
                compile_first()
            finished = in_processes(partial(_named, work), left, jobs, ordered=False)
        with tqdm(
            total=len(tasks),
            initial=len(tasks) - len(left),
            disable=not progress,
            unit="block",
            smoothing=0.02,
        ) as bar:
            try:
                for name, sums in finished:
                    _store.save_block(folder, name, sums)
                    bar.update()
            except (ChildProcessError, ConnectionError) as loss:
                kept = f"{folder} keeps the finished blocks, so the same command resumes."
                raise type(loss)(f"{loss} {kept}") from None


def _named(work: _Work, name: str, *task: Any) -> tuple[str, dict[str, Array]]:
    return name, work(*task)
