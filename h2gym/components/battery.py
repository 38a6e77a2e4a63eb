"""A store of electricity with constant efficiencies: a battery or an ultracapacitor."""

from typing import Self

from pydantic import model_validator

from h2gym.modelling.config import Config, Efficiency, NonNegative, Share
from h2gym.modelling.layout import State
from h2gym.modelling.records import physics


class Battery(Config):
    """Power is measured at the bus, and is positive when discharging."""

    capacity_kwh: NonNegative
    """Energy between empty and full."""
    power_kw: NonNegative
    """Most power either way."""
    min_level: Share = 0.0
    """Lowest allowed share of the capacity."""
    max_level: Share = 1.0
    """Highest allowed share of the capacity."""
    initial_level: Share = 0.5
    """Share of the capacity at reset (assumed)."""
    charge_efficiency: Efficiency
    """Share of the power drawn that is stored."""
    discharge_efficiency: Efficiency
    """Share of the energy taken out that reaches the bus."""

    @model_validator(mode="after")
    def _levels_are_ordered(self) -> Self:
        check_levels(self.min_level, self.initial_level, self.max_level)
        return self

    @property
    def min_kwh(self) -> float:
        return self.min_level * self.capacity_kwh

    @property
    def max_kwh(self) -> float:
        return self.max_level * self.capacity_kwh

    def state(self, name: str = "battery_kwh") -> State:
        initial_kwh = self.initial_level * self.capacity_kwh
        return State(name, "Energy stored", scale=self.capacity_kwh, initial=initial_kwh)


def check_levels(min_level: float, initial_level: float, max_level: float) -> None:
    if not min_level <= initial_level <= max_level:
        raise ValueError(
            f"initial_level = {initial_level} must lie between min_level = {min_level} "
            f"and max_level = {max_level}"
        )


@physics
def most_discharge_kw(battery: Battery, level_kwh: float, step_h: float) -> float:
    """The most that the battery can give for one whole step."""
    left_kw = (level_kwh - battery.min_kwh) * battery.discharge_efficiency / step_h
    return min(battery.power_kw, max(left_kw, 0.0))


@physics
def most_charge_kw(battery: Battery, level_kwh: float, step_h: float) -> float:
    """The most that the battery can take for one whole step, as a positive number."""
    room_kw = (battery.max_kwh - level_kwh) / (battery.charge_efficiency * step_h)
    return min(battery.power_kw, max(room_kw, 0.0))


@physics
def level_after_kwh(battery: Battery, level_kwh: float, power_kw: float, step_h: float) -> float:
    """The level after a step at a power that is within the two limits above."""
    if power_kw > 0.0:
        return max(level_kwh - power_kw * step_h / battery.discharge_efficiency, battery.min_kwh)
    return min(level_kwh - power_kw * step_h * battery.charge_efficiency, battery.max_kwh)
