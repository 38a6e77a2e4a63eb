"""Lay one year of values on other dates."""

import numpy as np

from h2gym.readers.checks import DAY_US, Floats, Ints
from h2gym.series.resample import Grid

_LEAP_DAY = 59
"""29 February, counted from zero in a leap year."""


def laid(values: Floats, own: Grid, target: Grid) -> Floats:
    """For each row of `target`, the value at the same date and UTC time of day.

    A row takes its own year where `values` has it, and else the last year there is.
    28 February stands in for a missing 29th.
    """
    per_day = DAY_US // own.row_us
    last_year = slice(-366 * per_day, None)
    slots, recent = _slots(own)[last_year], values[last_year]
    known = ~np.isnan(recent)
    slots, latest = np.unique(slots[known][::-1], return_index=True)
    recent = recent[known][::-1][latest]
    result = np.full(target.count, np.nan)
    wanted = _slots(target)
    leap = wanted // per_day == _LEAP_DAY
    for choice in (wanted - leap * per_day, wanted) if len(slots) else ():
        at = np.minimum(np.searchsorted(slots, choice), len(slots) - 1)
        result = np.where(slots[at] == choice, recent[at], result)
    rows = np.arange(target.count) + (target.start_us - own.start_us) // own.row_us
    same = (rows >= 0) & (rows < own.count)
    same[same] = ~np.isnan(values[rows[same]])
    result[same] = values[rows[same]]
    return result


def _slots(grid: Grid) -> Ints:
    """Each row's place in a leap year."""
    times = grid.times_us().view("M8[us]")
    years = times.astype("M8[Y]")
    since_us = (times - years).astype(np.int64)
    common = (years + 1).astype("M8[D]") - years.astype("M8[D]") == np.timedelta64(365, "D")
    skipped = common & (since_us >= _LEAP_DAY * DAY_US)
    return np.asarray((since_us + skipped * DAY_US) // grid.row_us, dtype=np.int64)
