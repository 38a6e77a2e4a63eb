"""A lead-acid battery that balances the bus (Serna 2018, eq. 11-14)."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from h2gym.components.battery import check_levels
from h2gym.modelling.config import Config, Efficiency, NonNegative, Positive, Share
from h2gym.modelling.layout import Output, State
from h2gym.modelling.records import Record, physics

BUS_OUTPUTS = (
    Output("battery_kw", "Battery power at the bus, positive discharging", summed=False),
    Output("charged_kw", "Power into the battery"),
    Output("discharged_kw", "Power out of the battery"),
    Output("curtailed_kw", "Available power that was neither drawn nor stored"),
)


class LeadAcid(Config):
    """It has no power limit, but loses more the faster it is discharged."""

    capacity_ah: NonNegative
    """Charge between empty and full, at the rated current."""
    voltage_v: Positive
    """Voltage of the bank (assumed)."""
    min_level: Share
    """Lowest allowed share of the capacity: 1 less the deepest discharge."""
    max_level: Share = 1.0
    """Highest allowed share of the capacity."""
    initial_level: Share = 0.5
    """Share of the capacity at reset (assumed)."""
    charge_efficiency: Efficiency = 0.9
    """Share of the power drawn that is stored."""
    peukert_exponent: Annotated[float, Field(ge=1, le=2)] = 1.12
    """Above the rated current, the charge taken out grows as the current to this power."""
    rated_hours: Positive = 20.0
    """Hours in which the rated current empties the battery (assumed)."""

    @model_validator(mode="after")
    def _levels_are_ordered(self) -> Self:
        check_levels(self.min_level, self.initial_level, self.max_level)
        return self

    @property
    def capacity_kwh(self) -> float:
        return self.capacity_ah * self.voltage_v / 1000

    @property
    def min_kwh(self) -> float:
        return self.min_level * self.capacity_kwh

    @property
    def max_kwh(self) -> float:
        return self.max_level * self.capacity_kwh

    @property
    def rated_kw(self) -> float:
        """The most that it gives with no loss."""
        return self.capacity_kwh / self.rated_hours

    def state(self) -> State:
        initial_kwh = self.initial_level * self.capacity_kwh
        return State("battery_kwh", "Energy stored", scale=self.capacity_kwh, initial=initial_kwh)


@physics
def most_supply_kw(battery: LeadAcid, level_kwh: float, step_h: float) -> float:
    """The most that the battery can give for one whole step."""
    drain_kw = max(level_kwh - battery.min_kwh, 0.0) / step_h
    if drain_kw <= battery.rated_kw:
        return drain_kw
    return float(battery.rated_kw * (drain_kw / battery.rated_kw) ** (1 / battery.peukert_exponent))


@physics
def balance_bus(
    battery: LeadAcid, state: Record, out: Record, surplus_kw: float, step_h: float
) -> None:
    """Store a surplus as far as it fits, or meet a deficit that is within `most_supply_kw`."""
    if surplus_kw >= 0.0:
        stored_h = battery.charge_efficiency * step_h
        out.charged_kw = min(surplus_kw, (battery.max_kwh - state.battery_kwh) / stored_h)
        out.curtailed_kw = surplus_kw - out.charged_kw
        state.battery_kwh = min(state.battery_kwh + out.charged_kw * stored_h, battery.max_kwh)
    elif battery.rated_kw > 0.0:
        out.discharged_kw = drain_kw = -surplus_kw
        if drain_kw > battery.rated_kw:
            drain_kw = battery.rated_kw * (drain_kw / battery.rated_kw) ** battery.peukert_exponent
        state.battery_kwh = max(state.battery_kwh - drain_kw * step_h, battery.min_kwh)
    out.battery_kw = out.discharged_kw - out.charged_kw
