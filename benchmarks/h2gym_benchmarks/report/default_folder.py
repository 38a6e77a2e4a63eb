"""Where results are written."""

from itertools import count
from pathlib import Path

DEFAULT_ROOT = Path("h2gym-out")


def unused_folder(name: str) -> Path:
    """A path that replaces no earlier result."""
    candidates = (DEFAULT_ROOT / (f"{name}-{n}" if n > 1 else name) for n in count(1))
    return next(folder for folder in candidates if not folder.exists())


def output_folder(out: Path | None, name: str) -> Path:
    """Make the folder asked for, or else a new one."""
    out = out or unused_folder(name)
    out.mkdir(parents=True, exist_ok=True)
    return out
