"""Jobs on this machine's cores."""

import multiprocessing
import os
import shutil
import signal
import threading
from collections.abc import Generator, Iterator
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from pathlib import Path
from tempfile import TemporaryDirectory

from h2gym.system.parcels import Outcome, Parcel, Parcels, WorkerDiedError, open_and_run


def on_cores(workers: int, parcels: Parcels) -> Generator[tuple[int, Outcome], None, None]:
    """Each job's place with its outcome. Workers read shared data from a temporary folder."""
    waiting = dict(enumerate(parcels.each))
    with TemporaryDirectory(prefix="h2gym-", ignore_cleanup_errors=True) as folder:
        for key, content in parcels.shared.items():
            Path(folder, key).write_bytes(content)
        while waiting:
            yield from _until_a_death(workers, waiting, folder)
            # Jobs start in order, so one of the first left was running. Alone, it shows its guilt.
            for place in list(waiting)[:workers]:
                alone = {place: waiting.pop(place)}
                yield from _until_a_death(1, alone, folder)
                if alone:
                    yield place, Outcome(WorkerDiedError("Its worker process died."))


def _until_a_death(
    workers: int, waiting: dict[int, Parcel], folder: str
) -> Iterator[tuple[int, Outcome]]:
    """Run the jobs in `waiting`, removing each that finishes."""
    others, spawn = set(multiprocessing.active_children()), multiprocessing.get_context("spawn")
    pool = ProcessPoolExecutor(workers, spawn, _follow_parent, (folder,))
    try:
        futures = {pool.submit(_run, parcel, folder): place for place, parcel in waiting.items()}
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


def _run(parcel: Parcel, folder: str) -> Outcome:
    return open_and_run(parcel, lambda key: Path(folder, key).read_bytes())


def _follow_parent(folder: str) -> None:
    """Leave Ctrl-C to the parent, and end with it even if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            shutil.rmtree(folder, ignore_errors=True)
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
