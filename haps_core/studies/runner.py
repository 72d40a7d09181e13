"""Running replications on this machine's cores or on a Dask cluster."""

import os
import threading
import time
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from contextlib import contextmanager

from haps_core.errors import HapsError
from haps_core.studies.design import Result, Study, replicate

# A core a worker: the libraries' own threads would only fight over them.
ONE_THREAD = {
    **dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1"),
    "PJRT_NPROC": "1",
}


def pending(study: Study, replications: int, done: Sequence[Result]) -> list[tuple[int, int]]:
    """The (arm, replication) pairs still to run, in an order that keeps the arms level."""
    finished = {(result["arm"], result["replication"]) for result in done}
    every = ((arm, r) for r in range(replications) for arm in range(len(study.arms)))
    return [task for task in every if task not in finished]


def run(
    study: Study,
    tasks: Sequence[tuple[int, int]],
    workers: int | None = None,
    scheduler: str | None = None,
    stop: threading.Event | None = None,
) -> Iterator[Result]:
    """Each result as it finishes, until all are done or ``stop`` is set."""
    if not tasks:
        return
    waiting = list(reversed(tasks))
    running: set[Future[Result]] = set()
    with _cluster(scheduler) if scheduler else _local(workers) as (executor, slots):
        try:
            while (waiting or running) and not (stop and stop.is_set()):
                while waiting and len(running) < slots:
                    running.add(executor.submit(replicate, study, *waiting.pop()))
                finished, running = wait(running, 0.2, FIRST_COMPLETED)
                for future in finished:
                    yield future.result()
        except Exception as error:
            cause = "a worker stopped, perhaps for lack of memory"
            cause = cause if isinstance(error, BrokenExecutor) else repr(error)
            raise HapsError(
                f"The study was interrupted: {cause}. Finished replications are kept; run it again "
                "to resume."
            ) from error


@contextmanager
def _local(workers: int | None) -> Iterator[tuple[Executor, int]]:
    from joblib import cpu_count
    from joblib.externals.loky import ProcessPoolExecutor

    # loky renews a worker whose memory grew, as it does when JAX compiles. No work is lost.
    warnings.filterwarnings("ignore", "A worker stopped while some jobs")
    count = workers or cpu_count()
    executor = ProcessPoolExecutor(
        count, env=ONE_THREAD, initializer=_exit_with, initargs=(os.getpid(),)
    )
    try:
        yield executor, 2 * count
    finally:
        executor.shutdown(kill_workers=True)


def _exit_with(parent: int) -> None:
    """Workers must not outlive a study that was killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(0)

    if os.getppid() == parent:
        threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _cluster(address: str) -> Iterator[tuple[Executor, int]]:
    try:
        from distributed import Client
    except ImportError:
        raise HapsError(
            'A scheduler needs the dask extra. In the clone, run: pip install ".[dask]"'
        ) from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise HapsError(
            f"No Dask scheduler answers at {address}. Start one with 'dask scheduler'."
        ) from error
    with client:
        # Enough to keep workers that join later busy too.
        yield client.get_executor(pure=False), max(64, 4 * sum(client.nthreads().values()))
