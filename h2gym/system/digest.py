"""Short digests, which tell whether stored work came from the same input."""

import hashlib
from collections.abc import Sequence

import pandas as pd


def digest(content: str | bytes) -> str:
    raw = content.encode() if isinstance(content, str) else content
    return hashlib.sha256(raw).hexdigest()[:12]


def data_digest(sources: Sequence[pd.DataFrame | str]) -> str:
    """A bundled series' name as it is, and a digest of each frame's times, columns and values."""
    return " ".join(s if isinstance(s, str) else _frame_digest(s) for s in sources)


def _frame_digest(frame: pd.DataFrame) -> str:
    times, values = frame.index.as_unit("s").asi8, frame.to_numpy(float, na_value=-1e300)
    return digest(times.tobytes() + values.tobytes() + ",".join(frame.columns).encode())
