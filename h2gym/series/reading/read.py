"""Read a file into a plain series."""

import os
from collections.abc import Mapping

import pandas as pd

from h2gym.errors import DataError
from h2gym.series.checks import checked


def read_series(
    source: str | os.PathLike[str],
    *,
    tz: str | None = None,
    columns: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    wind_height_m: float | None = None,
) -> pd.DataFrame:
    """Read a plain CSV."""
    try:
        frame = pd.read_csv(source, float_precision="round_trip")
        return checked(frame.set_index(pd.to_datetime(frame["time"], utc=True)))
    except (OSError, KeyError, ValueError) as error:
        raise DataError(f"{source}: {error}") from None
