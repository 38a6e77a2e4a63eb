"""Where results are written."""

from itertools import count
from pathlib import Path

DEFAULT_ROOT = Path("h2gym-out")


def output_folder(out: Path | None, name: str) -> Path:
    """The folder asked for, or else a new one, so that no earlier result is replaced."""
    if out is None:
        candidates = (DEFAULT_ROOT / (f"{name}-{n}" if n > 1 else name) for n in count(1))
        out = next(folder for folder in candidates if not folder.exists())
    out.mkdir(parents=True, exist_ok=True)
    return out
