"""Wind turbines and wave converters."""

from typing import Annotated

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from pydantic import Field

import h2gym_data
from h2gym.modelling.config import Config, NonNegative
from h2gym.modelling.layout import Input, Outlook
from h2gym.modelling.records import Floats
from h2gym.quantities import Need

_TURBINE_KW = 5000.0
_ENERGY_PER_PEAK_PERIOD = 0.9

OFFSHORE_NEED = Need(
    (
        ("available_kw",),
        ("wind_speed_ms", "wave_height_m", "wave_period_s"),
        ("wind_speed_ms",),
        ("wind_cf",),
    )
)


def wind_cf(speed_ms: ArrayLike) -> Floats:
    """Capacity factor of the NREL 5 MW reference turbine at a hub-height wind speed."""
    speeds_ms, power_kw = h2gym_data.turbine_curve()
    output_kw = np.interp(np.asarray(speed_ms, dtype=float), speeds_ms, power_kw, left=0, right=0)
    return np.asarray(np.minimum(output_kw / _TURBINE_KW, 1.0))


def wave_cf(height_m: ArrayLike, peak_period_s: ArrayLike) -> Floats:
    """Capacity factor of the DOE Reference Model 3 converter; zero outside its matrix."""
    heights_m, periods_s, power_kw = h2gym_data.wave_matrix()
    i, up = _cell(heights_m, np.asarray(height_m))
    j, right = _cell(periods_s, _ENERGY_PER_PEAK_PERIOD * np.asarray(peak_period_s))
    # Bilinear, by hand: importing scipy.interpolate would add a third to the start-up.
    output_kw = (
        power_kw[i, j] * (1 - up) * (1 - right)
        + power_kw[i, j + 1] * (1 - up) * right
        + power_kw[i + 1, j] * up * (1 - right)
        + power_kw[i + 1, j + 1] * up * right
    )
    outside = (up < 0) | (up > 1) | (right < 0) | (right > 1)
    return np.where(outside, 0.0, output_kw / power_kw.max())


def _cell(grid: Floats, values: Floats) -> tuple[NDArray[np.intp], Floats]:
    """The interval of `grid` that is nearest to each value, and how far along it that lies."""
    cell = np.clip(np.searchsorted(grid, values, side="right") - 1, 0, len(grid) - 2)
    return cell, (values - grid[cell]) / (grid[cell + 1] - grid[cell])


def wind_cf_in(frame: pd.DataFrame) -> Floats:
    """The frame's wind as a capacity factor, whichever way it is given."""
    return np.asarray(frame["wind_cf"]) if "wind_cf" in frame else wind_cf(frame["wind_speed_ms"])


class OffshoreSource(Config):
    """Wind turbines and wave converters on one bus."""

    wind_kw: NonNegative
    """Rated power of all the turbines."""
    wave_kw: NonNegative
    """Rated power of all the wave converters."""
    hub_height_m: Annotated[float, Field(gt=0, le=400)] = 100.0
    """Height that measured wind is raised to (assumed)."""

    @property
    def peak_kw(self) -> float:
        return self.wind_kw + self.wave_kw

    def available_kw(self, frame: pd.DataFrame) -> Floats:
        """The frame's own `available_kw`, or else what its weather gives."""
        if "available_kw" in frame:
            return np.asarray(frame["available_kw"])
        power_kw = self.wind_kw * wind_cf_in(frame)
        if "wave_height_m" in frame:
            power_kw += self.wave_kw * wave_cf(frame["wave_height_m"], frame["wave_period_s"])
        return power_kw

    def input(self, demand_kw: float) -> Input:
        """The `available_kw` input of a plant that can draw up to `demand_kw`."""
        return Input(
            "available_kw",
            "Wind and wave power",
            outlook=Outlook.WIND,
            scale=max(self.peak_kw, demand_kw),
            peak=self.peak_kw,
            summed=True,
        )
