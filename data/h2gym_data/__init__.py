"""The time series and device curves that ship with h2gym.

`NOTICE`, next to this file, gives the origin and licence of each.
"""

from h2gym_data.curves import turbine_curve, wave_matrix
from h2gym_data.fluctuation import pv_fluctuation
from h2gym_data.series import NAMES, load
from h2gym_data.splits import HOMES, SPLITS, split_of

__all__ = [
    "HOMES",
    "NAMES",
    "SPLITS",
    "load",
    "pv_fluctuation",
    "split_of",
    "turbine_curve",
    "wave_matrix",
]
