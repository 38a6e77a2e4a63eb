"""Where results are written."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from itertools import count
from pathlib import Path

from h2gym.system.locks import sole_writer

DEFAULT_ROOT = Path("h2gym-out")


@contextmanager
def output_folder(
    out: Path | None, name: str, waiting: Callable[[str], None] | None = None
) -> Iterator[Path]:
    """The folder asked for, or else a new one, with no other command writing to it.

    `waiting` is as for `sole_writer`.
    """
    with nullcontext(out) if out else new_folder(name) as folder, sole_writer(folder, waiting):
        yield folder


@contextmanager
def new_folder(name: str) -> Iterator[Path]:
    """Making it is what claims it, so commands begun together get one each. Empty, it goes."""
    for number in count(1):
        folder = DEFAULT_ROOT / (f"{name}-{number}" if number > 1 else name)
        DEFAULT_ROOT.mkdir(exist_ok=True)
        with suppress(FileExistsError):
            folder.mkdir(parents=True)
            break
    try:
        yield folder
    finally:
        with suppress(OSError):
            folder.rmdir()
            DEFAULT_ROOT.rmdir()
