"""Running a study's blocks on a Dask cluster."""

import logging
import pickle
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from kfteach._files import code_digest

# Taken at import, so that it describes what a long-lived worker runs, not what is on its disk.
CODE = code_digest(Path(__file__).parents[1])
PATIENCE = 60  # seconds to wait for a cluster that has no workers


@contextmanager
def connected(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        raise ValueError('a scheduler needs Dask: pip install "dask[distributed]"') from None
    # The client would log the traceback of each loss, which we report in one line.
    log = logging.getLogger("distributed.client")
    was_disabled, log.disabled = log.disabled, True
    try:
        try:
            client = Client(address, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            raise ValueError(f"no Dask scheduler answers at {address}: {error}") from None
        try:
            yield client
        finally:
            with suppress(OSError, CancelledError):
                client.close()
    finally:
        log.disabled = was_disabled


def on_cluster(
    client: Any, work: Callable[..., Any], tasks: Sequence[tuple[Any, ...]]
) -> Iterator[Any]:
    """``work(*task)`` for each, as it ends. Dask itself gives a lost worker's tasks to another."""
    from distributed import KilledWorker
    from distributed.protocol.pickle import dumps

    run, address = _portable(dumps(work), CODE), client.scheduler.address
    pending = {client.submit(run, *task, pure=False) for task in tasks}
    last_seen = time.monotonic()
    try:
        while pending:
            time.sleep(0.1)
            for future in [future for future in pending if future.done()]:
                pending.remove(future)
                yield future.result()
            if client.status != "running":
                raise CancelledError
            if client.nthreads():
                last_seen = time.monotonic()
            elif time.monotonic() - last_seen > PATIENCE:
                raise ChildProcessError(f"the cluster has had no workers for {PATIENCE} seconds.")
    except KilledWorker:
        raise ChildProcessError(
            "the cluster's workers keep dying, perhaps for want of memory: see their logs."
        ) from None
    except ChildProcessError:
        raise
    except Exception as error:
        if client.status == "running" and not isinstance(error, CancelledError | OSError):
            raise
        raise ConnectionError(f"the Dask scheduler at {address} was lost.") from None


def _portable(work: bytes, code: str) -> Callable[..., Any]:
    """A function that travels whole, so that it can object on a worker with any kfteach or none.

    Every task checks, because a worker may join at any time.
    """

    def run(*task: Any) -> Any:
        from distributed import get_worker

        try:
            from kfteach.study._cluster import CODE as theirs
        except ImportError:
            theirs = ""
        if theirs != code:
            raise ValueError(
                f"the Dask worker at {get_worker().address} has other code than this kfteach, or "
                "none, so its numbers could differ. Install this version there, and restart it."
            )
        return pickle.loads(work)(*task)

    return run
