"""One way to run jobs: in this process, on local cores, or on a Dask cluster."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass
from typing import TypeVar

from h2gym import H2GymError
from h2gym.system.cores import usable_cores
from h2gym.system.extras import require

Job = TypeVar("Job")
Result = TypeVar("Result")


class WorkerDiedError(H2GymError):
    """A job took its worker down each time that it was tried."""


@dataclass(frozen=True)
class Executor:
    jobs: int | None = None
    """Local processes. None is one for each core."""
    scheduler: str | None = None
    """The address of a running Dask scheduler, to use in their place."""

    def run(
        self, function: Callable[[Job], Result], jobs: Sequence[Job]
    ) -> Iterator[tuple[Job, Result | WorkerDiedError]]:
        """Each job with its result, as they finish. A job whose worker dies is run again."""
        workers = min(self.jobs or usable_cores(), len(jobs))
        if self.scheduler:
            return _on_cluster(self.scheduler, function, jobs)
        if workers <= 1:
            return ((job, function(job)) for job in jobs)
        return _on_cores(workers, function, jobs)


def _on_cores(
    workers: int, function: Callable[[Job], Result], jobs: Sequence[Job]
) -> Iterator[tuple[Job, Result | WorkerDiedError]]:
    waiting = dict(enumerate(jobs))
    while waiting:
        yield from _until_a_death(workers, function, waiting)
        # Jobs start in order, so one of the first left was running. Alone, the guilty one shows.
        for place in list(waiting)[:workers]:
            alone = {place: waiting.pop(place)}
            yield from _until_a_death(1, function, alone)
            if alone:
                yield alone[place], WorkerDiedError("Its worker process died.")


def _until_a_death(
    workers: int, function: Callable[[Job], Result], waiting: dict[int, Job]
) -> Iterator[tuple[Job, Result]]:
    """Run the jobs in `waiting`, removing each that finishes."""
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _follow_parent)
    try:
        futures = {pool.submit(function, job): place for place, job in waiting.items()}
        for future in as_completed(futures):
            if not isinstance(future.exception(), BrokenProcessPool):
                yield waiting.pop(futures[future]), future.result()
    except BrokenProcessPool:
        return
    except BaseException:
        for worker in set(multiprocessing.active_children()) - others:
            worker.kill()
        raise
    finally:
        pool.shutdown(cancel_futures=True)


def _follow_parent() -> None:
    """Leave Ctrl-C to the parent, and end with it even if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _on_cluster(
    address: str, function: Callable[[Job], Result], jobs: Sequence[Job]
) -> Iterator[tuple[Job, Result | WorkerDiedError]]:
    distributed = require("distributed", extra="cluster")
    try:
        client = distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise H2GymError(f"Cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        futures = {client.submit(function, job, pure=False): job for job in jobs}
        for future in distributed.as_completed(futures, loop=client.loop):
            try:
                yield futures[future], future.result()
            except distributed.KilledWorker:
                yield futures[future], WorkerDiedError("Every worker that tried it died.")
