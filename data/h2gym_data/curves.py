"""Power curves of the reference wind turbine and wave energy converter."""

import numpy as np
from numpy.typing import NDArray

from h2gym_data.series import FILES

Floats = NDArray[np.float64]


def turbine_curve() -> tuple[Floats, Floats]:
    """`(speed_ms, power_kw)` of the NREL 5 MW reference turbine, from 3 to 25 m/s.

    The values are as published: some exceed the 5,000 kW rating, by less than 1 kW.
    """
    table = np.loadtxt(FILES / "turbine_curve.csv", delimiter=",", skiprows=1)
    return table[:, 0].copy(), table[:, 1].copy()


def wave_matrix() -> tuple[Floats, Floats, Floats]:
    """`(heights_m, energy_periods_s, power_kw[height, period])` of DOE Reference Model 3.

    The values are as published, for one converter rated at 286 kW.
    """
    table = np.loadtxt(FILES / "wave_matrix.csv", delimiter=",")
    return table[1:, 0].copy(), table[0, 1:].copy(), table[1:, 1:].copy()
