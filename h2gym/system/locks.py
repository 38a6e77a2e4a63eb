"""Keeping two processes from writing to one folder.

The operating system holds the lock, so it ends with its process and a kill leaves none in the way.
"""

import errno
import os
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import takewhile
from pathlib import Path

from h2gym.errors import H2GymError
from h2gym.system.files import patiently

_POLL_S = 0.2


@contextmanager
def sole_writer(
    folder: Path | None, waiting: Callable[[str], None] | None = None, name: str = ".lock"
) -> Iterator[None]:
    """Have `folder` alone. Read it only after this, as another writer may just have changed it.

    The folder is made, and is removed again if nothing is written to it.

    Args:
        folder: None locks nothing.
        waiting: Is told once that another process has the folder. Without it, that is an error.
        name: Of the lock's file. Locks of different names do not hinder each other.
    """
    if folder is None:
        yield
        return
    if folder.exists() and not folder.is_dir():
        raise H2GymError(f"{folder} is a file, not a folder. Choose another --out.")
    path, told = folder.absolute() / name, False
    new = list(takewhile(lambda parent: not parent.exists(), path.parents))
    while (descriptor := _acquire(path)) is None:
        busy = f"Another h2gym command is writing to {folder}."
        if waiting is None:
            raise H2GymError(f"{busy} Wait for it to end, or choose another --out.")
        if not told:
            waiting(f"{busy} Waiting for it to end.")
            told = True
        time.sleep(_POLL_S)
    try:
        yield
    finally:
        _release(path, descriptor)
        with suppress(OSError):
            for made in new:
                made.rmdir()


def _acquire(path: Path) -> int | None:
    """The open and locked file, or None if another has it."""
    while True:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            descriptor = patiently(lambda: os.open(path, os.O_RDWR | os.O_CREAT, 0o666), path)
        except FileNotFoundError:
            if path.parent.exists():
                raise
            continue  # the last holder has just removed its empty folder
        if not _lock(descriptor, path):
            os.close(descriptor)
            return None
        with suppress(FileNotFoundError):
            if os.path.samestat(os.fstat(descriptor), path.stat()):
                return descriptor
        os.close(descriptor)  # the last holder removed this file before it let go


def _lock(descriptor: int, path: Path) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        if error.errno in (errno.EACCES, errno.EAGAIN):
            return False
        warnings.warn(
            f"The file system of {path.parent} has no locks, so run one command at a time in it.",
            stacklevel=2,
        )
    return True


def _release(path: Path, descriptor: int) -> None:
    # Windows removes no open file. Elsewhere it must go first, or it could be the next holder's.
    steps: list[Callable[[], None]] = [path.unlink, lambda: os.close(descriptor)]
    for step in reversed(steps) if sys.platform == "win32" else steps:
        with suppress(OSError):
            step()
