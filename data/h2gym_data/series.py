"""Reading the bundled hourly series."""

from functools import cache
from pathlib import Path

import pandas as pd

FILES = Path(__file__).parent / "files"

NAMES: tuple[str, ...] = ("atlantic", "spain-2023", "denmark-2021", "homes")


def load(name: str) -> pd.DataFrame:
    """A fresh copy of a bundled series: float64, hourly and without gaps.

    The index, `time`, is in UTC and marks the start of each hour.

    - `atlantic`, 2001-2020: `wind_speed_ms` at 100 m, significant `wave_height_m`, and
      `wave_period_s`, taken to be the peak period.
    - `spain-2023`, `denmark-2021`: `price_eur_mwh`, `pv_cf`, `wind_cf` and `load_kw`.
    - `homes`: the load in kW of each home in `HOMES`, on the index of `spain-2023`.
    """
    return _read(name).copy()


def first_stamp(name: str) -> pd.Timestamp:
    """The start of the first hour of a bundled series."""
    return _read(name).index[0]


@cache
def _read(name: str) -> pd.DataFrame:
    if name not in NAMES:
        raise ValueError(f"No bundled series is called {name!r}. Choose from: {', '.join(NAMES)}.")
    frame = pd.read_parquet(FILES / f"{name}.parquet")
    frame.index = pd.DatetimeIndex(frame.index, freq="h").tz_convert("UTC").as_unit("ns")
    return frame
