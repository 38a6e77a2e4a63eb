"""Which hours are for training, for validation and for testing."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from h2gym_data.series import first_stamp

SPLITS: tuple[str, ...] = ("train", "validation", "test")

HOMES: dict[str, tuple[str, ...]] = {
    "train": tuple(f"home_{number}" for number in (1, 2, 3, 4, 5, 6, 8, 9)),
    "validation": ("home_10", "home_11"),
    "test": ("home_13", "home_16", "home_17"),
}
"""The columns of `load("homes")` that belong to each split."""

_ATLANTIC_FIRST_YEARS = (2015, 2018)  # of validation, and of test
_BLOCK_OF_WEEKS = ("train", "train", "validation", "test")
_WEEK = pd.Timedelta(days=7)


def split_of(name: str | None, index: pd.DatetimeIndex) -> NDArray[np.str_]:
    """The split of each stamp: "train", "validation" or "test".

    `atlantic` goes by UTC year: train to 2014, validation 2015-2017, test from 2018.
    Everything else goes by weeks of 168 hours in blocks of four: train, train, validation,
    test. Weeks count from the first stamp of the bundled series `name`, so a slice or a
    resampled copy keeps its labels; with `name=None` they count from the start of `index`.
    """
    if index.tz is None:
        raise ValueError("The index has no time zone. Give it one with tz_localize().")
    if name == "atlantic":
        years = index.tz_convert("UTC").year.to_numpy()
        return np.asarray(np.take(SPLITS, np.digitize(years, _ATLANTIC_FIRST_YEARS)))
    origin = index.min() if name is None else first_stamp(name)
    weeks = np.asarray((index - origin) // _WEEK, dtype=np.int64)
    return np.take(_BLOCK_OF_WEEKS, weeks % len(_BLOCK_OF_WEEKS))
