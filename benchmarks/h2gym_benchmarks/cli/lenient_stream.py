"""Notes and progress come before files are written, so a failure to print them must cost none."""

from contextlib import suppress
from typing import Any, TextIO


class LenientStream:
    """Drops what its stream cannot take, as when a pipe's reader or a terminal has gone."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def write(self, text: str) -> int:
        with suppress(OSError):
            self._stream.write(text)
        return len(text)

    def flush(self) -> None:
        with suppress(OSError):
            self._stream.flush()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)
