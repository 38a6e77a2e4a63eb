"""One way to run jobs: in this process, on local cores, or on a Dask cluster."""

import multiprocessing
import os
import pickle
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

from h2gym.errors import H2GymError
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
    wait_s: float = 120.0
    """How long the cluster may be without workers."""

    def run(
        self,
        function: Callable[[Job], Result],
        jobs: Sequence[Job],
        loaders: Sequence[Callable[[], None]] = (),
    ) -> Iterator[tuple[Job, Result | WorkerDiedError]]:
        """Each job with its result, as they finish. A job whose worker dies is run again.

        A worker calls the `loaders` before it unpickles a job, which may need their classes.
        """
        workers = min(self.jobs or usable_cores(), len(jobs))
        if workers <= 1 and not self.scheduler:
            return ((job, function(job)) for job in jobs)
        calls = [partial(_unpack_and_call, loaders, function, _Packed(job)) for job in jobs]
        done = _on_cluster(self.scheduler, calls) if self.scheduler else _on_cores(workers, calls)
        return ((jobs[place], result) for place, result in done)


@dataclass(frozen=True)
class _Packed:
    """Is pickled only when sent, and arrives as bytes, which no scheduler or queue opens."""

    job: Any

    def __reduce__(self) -> Any:
        return bytes, (pickle.dumps(self.job),)


def _unpack_and_call(
    loaders: Sequence[Callable[[], None]], function: Callable[[Any], Result], job: Any
) -> Result:
    for load in loaders:
        load()
    return function(job.job if isinstance(job, _Packed) else pickle.loads(job))


def _on_cores(
    workers: int, calls: Sequence[Callable[[], Result]]
) -> Iterator[tuple[int, Result | WorkerDiedError]]:
    waiting = dict(enumerate(calls))
    while waiting:
        yield from _until_a_death(workers, waiting)
        # Jobs start in order, so one of the first left was running. Alone, the guilty one shows.
        for place in list(waiting)[:workers]:
            alone = {place: waiting.pop(place)}
            yield from _until_a_death(1, alone)
            if alone:
                yield place, WorkerDiedError("Its worker process died.")


def _until_a_death(
    workers: int, waiting: dict[int, Callable[[], Result]]
) -> Iterator[tuple[int, Result]]:
    """Run the jobs in `waiting`, removing each that finishes."""
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _follow_parent)
    try:
        futures = {pool.submit(call): place for place, call in waiting.items()}
        for future in as_completed(futures):
            if not isinstance(future.exception(), BrokenProcessPool):
                del waiting[futures[future]]
                yield futures[future], future.result()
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
    address: str, calls: Sequence[Callable[[], Result]]
) -> Iterator[tuple[int, Result | WorkerDiedError]]:
    distributed = require("distributed", extra="cluster")
    try:
        client = distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise H2GymError(f"Cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        futures = {client.submit(call, pure=False): place for place, call in enumerate(calls)}
        for future in distributed.as_completed(futures, loop=client.loop):
            try:
                yield futures[future], future.result()
            except distributed.KilledWorker:
                yield futures[future], WorkerDiedError("Every worker that tried it died.")
