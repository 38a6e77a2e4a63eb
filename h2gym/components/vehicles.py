"""Vehicles that may come each day, at about the same time, and draw at a constant rate."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from h2gym.modelling.config import Config, NonNegative, Positive, Share
from h2gym.modelling.randomness import uniform
from h2gym.modelling.records import Floats, physics

DAY_S = 86_400
MAX_VEHICLES = 100
_FIRST_COUNTER = -(2**40)
"""Keeps the vehicles' draws apart from any others under the same key."""

Hour = Annotated[float, Field(ge=0, lt=24)]


class ElectricVehicle(Config):
    """Charges at full power until it has its energy."""

    arrival_hour: Hour
    """Usual local time of arrival."""
    energy_kwh: NonNegative
    """Energy that it takes."""
    power_kw: Positive
    """Power that it draws."""

    @model_validator(mode="after")
    def _leaves_within_a_day(self) -> Self:
        if self.energy_kwh > 24 * self.power_kw:
            raise ValueError("energy_kwh takes more than 24 hours at this power_kw")
        return self


class HydrogenVehicle(Config):
    """Fills its bottle at a constant flow."""

    arrival_hour: Hour
    """Usual local time of arrival."""
    hydrogen_kg: NonNegative
    """Hydrogen that it takes."""
    hours: Annotated[float, Field(gt=0, le=24)]
    """Time that filling takes."""


class Vehicles(Config):
    """Each vehicle comes or stays away, early or late, independently of the rest."""

    probability: Share = 0.6
    """Chance that a vehicle comes on a given day (assumed)."""
    jitter_hours: Annotated[float, Field(ge=0, le=12)] = 1.0
    """A vehicle is up to this much early or late, uniformly (assumed)."""
    electric: Annotated[tuple[ElectricVehicle, ...], Field(max_length=MAX_VEHICLES)] = ()
    """The electric vehicles."""
    hydrogen: Annotated[tuple[HydrogenVehicle, ...], Field(max_length=MAX_VEHICLES)] = ()
    """The hydrogen vehicles."""

    @property
    def visits(self) -> Floats:
        """Usual arrival and stay in seconds, kW and kg/h of each. The first row is nobody."""
        rows = [(0.0, 0.0, 0.0, 0.0)]
        rows += [(v.arrival_hour, v.energy_kwh / v.power_kw, v.power_kw, 0) for v in self.electric]
        rows += [(v.arrival_hour, v.hours, 0, v.hydrogen_kg / v.hours) for v in self.hydrogen]
        return np.asarray(np.array(rows) * (3600, 3600, 1, 1))

    @property
    def days_back(self) -> Floats:
        """Days before a vehicle's latest possible visit, for each visit that a step may meet."""
        # A step and the rounding of an arrival at either end take at most an hour each.
        reach_s = self.visits[:, 1].max() + 3600 * (2 * self.jitter_hours + 3)
        return np.arange(reach_s // DAY_S, -1.0, -1.0)

    @property
    def expected(self) -> Floats:
        """Mean kW and kg/h in each local hour of the day."""
        visits, jitter_s = self.visits, 3600 * self.jitter_hours
        edges_s = np.arange(-24, 73)[:, None] * 3600.0 - visits[:, 0]
        present_s = _mean_ramp(edges_s, jitter_s) - _mean_ramp(edges_s - visits[:, 1], jitter_s)
        shares = np.diff(present_s, axis=0).reshape(4, 24, -1).sum(axis=0) / 3600
        return np.asarray(self.probability * shares.round(9).clip(0) @ visits[:, 2:])


def _mean_ramp(x: Floats, half_width: float) -> Floats:
    """The mean of max(x - u, 0) for u uniform within `half_width` of zero."""
    if half_width == 0:
        return np.maximum(x, 0.0)
    within = np.clip(x + half_width, 0.0, 2 * half_width)
    return np.asarray(within**2 / (4 * half_width) + np.maximum(x - half_width, 0.0))


@physics
def drawn(
    vehicles: Vehicles, key: int, day: float, second: float, step_s: int, grain_s: int
) -> tuple[float, float]:
    """Mean kW and kg/h in the step from `second` of local `day`, in the episode with `key`.

    Vehicles arrive on multiples of `grain_s`.
    """
    visits, days_back = vehicles.visits, vehicles.days_back
    jitter_s = 3600.0 * vehicles.jitter_hours
    power_kw = flow_kg_h = 0.0
    for i in range(1, len(visits)):
        usual_s, stay_s = visits[i, 0], visits[i, 1]
        latest = np.floor((second + step_s + grain_s + jitter_s - usual_s) * (1 / DAY_S))
        for k in range(len(days_back)):
            days = latest - days_back[k]
            draw = uniform(key, _FIRST_COUNTER + int(day + days) * len(visits) + i)
            if draw < vehicles.probability:
                # Given that it is below the probability, the draw is uniform again.
                late_s = jitter_s * (2.0 * draw / vehicles.probability - 1.0)
                arrival_s = np.floor((usual_s + days * DAY_S + late_s) / grain_s + 0.5) * grain_s
                until_s = min(arrival_s + stay_s, second + step_s)
                share = max(until_s - max(arrival_s, second), 0.0) / step_s
                power_kw += share * visits[i, 2]
                flow_kg_h += share * visits[i, 3]
    return power_kw, flow_kg_h
