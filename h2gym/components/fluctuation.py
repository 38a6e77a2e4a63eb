"""Synthetic second-scale fluctuation of a source whose series is hourly.

It is a sum of wavelets of three lengths with random signs. Each is the third difference of
a smooth bump and lies within one hour. So the sum fades to zero where two hours meet, and it
adds no energy to any parabola, which is the curve that an hour is interpolated by.
"""

from typing import Annotated

import numpy as np
from pydantic import Field

from h2gym.modelling.config import Config
from h2gym.modelling.randomness import uniform
from h2gym.modelling.records import physics

_SPACINGS = (4.5, 4.5 / 4, 4.5 / 16)
"""Time between two wavelets of each length, in correlation times."""
_SIZES = np.array(_SPACINGS) ** (1 / 3)
"""Kolmogorov's law: the size of an eddy's gust grows with the cube root of its duration."""
_VARIANCE = 11.0
"""Of a row of overlapping wavelets of size 1. Such a row never passes 8."""
_AMPLITUDES = tuple(float(size) for size in _SIZES / np.sqrt(_VARIANCE * np.sum(_SIZES**2)))


class Fluctuation(Config):
    """Seeded noise that multiplies a power, keeps each hour's mean and never makes it negative."""

    size: Annotated[float, Field(ge=0, le=0.25)]
    """Standard deviation as a share of the power (assumed). Use 0 with measured fast data."""
    correlation_s: Annotated[float, Field(ge=1, le=120)]
    """Time in which the autocorrelation falls to about 1/e (assumed).

    The noise fades towards the ends of an hour, so a long time also lowers its mean size.
    """


@physics
def fluctuation_factor(fluctuation: Fluctuation, time_s: float, step_s: int, key: int) -> float:
    """What to multiply the power by, between 0 and 2, in the step that begins at `time_s`.

    Wavelets that are too short for the step are left out, so long steps fluctuate less or not
    at all. On a series with several rows an hour, the mean is kept only approximately.
    """
    hour = np.floor(time_s / 3600.0)
    middle_s = time_s - 3600.0 * hour + 0.5 * step_s
    total = 0.0
    for row in range(len(_SPACINGS)):
        spacing_s = step_s * np.floor(_SPACINGS[row] * fluctuation.correlation_s / step_s + 0.5)
        if spacing_s > 0.0:
            first = (int(hour) * len(_SPACINGS) + row) * 3600
            total += _AMPLITUDES[row] * _wavelets(middle_s, spacing_s, key, first)
    return 1.0 + fluctuation.size * total


@physics
def _wavelets(second: float, spacing_s: float, key: int, first_counter: int) -> float:
    """One row of wavelets, each five spacings long, at this second of the hour."""
    place, count = second / spacing_s, int(3600.0 / spacing_s) - 4
    newest = int(place)
    x = place - newest
    rise = x * x * (3.0 - 2.0 * x)
    shape = (rise, 1.0 - 4.0 * rise, 6.0 * rise - 3.0, 3.0 - 4.0 * rise, rise - 1.0)
    total = 0.0
    for age in range(5):
        # Products in place of branches, so that vector units can take many environments at once.
        sign = 1.0 if uniform(key, first_counter + newest - age) >= 0.5 else -1.0
        total += shape[age] * sign * (newest - age >= 0) * (newest - age < count)
    return total
