"""The bus of the hybrid plant: who gets power, in which order, and what the grid may add."""

from math import inf
from typing import Annotated, Any, ClassVar

from pydantic import Field

from h2gym.components.battery import Battery, level_after_kwh, most_charge_kw, most_discharge_kw
from h2gym.modelling.config import Config, NonNegative
from h2gym.modelling.optional import set_if_present, value_or_zero
from h2gym.modelling.records import Record, physics
from h2gym.plant import INTERLOCK_TOLERANCE

FIT_TOLERANCE = 1e-12
"""A draw fits if it passes the power at hand by no more than this share of it."""


class Grid(Config):
    """A connection to a day-ahead market. With both powers at 0 the plant is islanded."""

    buy_kw: NonNegative = 0.0
    """Most power bought."""
    sell_kw: NonNegative = 0.0
    """Most power sold. Nothing is sold at a negative price."""
    tariff_eur_mwh: NonNegative = 0.0
    """Paid on purchases, on top of the price."""
    buy_below_eur_mwh: Annotated[float, Field(ge=-1e12, le=1e12)] | None = None
    """Electrolysis and charging may buy only at this price or less. Left out, at any price."""

    not_compiled: ClassVar[tuple[str, ...]] = ("buy_below_eur_mwh",)

    @property
    def connected(self) -> bool:
        return self.buy_kw > 0 or self.sell_kw > 0

    @property
    def limit_eur_mwh(self) -> float:
        return inf if self.buy_below_eur_mwh is None else self.buy_below_eur_mwh


class WearingBattery(Battery):
    """A battery whose use has a cost."""

    wear_eur_kwh: NonNegative = 0.02
    """Cost of each kWh discharged (assumed)."""

    @property
    def present(self) -> bool:
        return self.capacity_kwh > 0 and self.power_kw > 0


@physics
def share_power(plant: Any, state: Record, now: Record, action: Record, out: Record) -> None:
    """Cut `action` down to what the bus allows, move the battery, and put the powers in `out`."""
    battery, grid, step_h = plant.battery, plant.grid, plant.step_h
    level_kwh, price = value_or_zero(state, "battery_kwh"), value_or_zero(now, "price_eur_mwh")
    asked_kw = value_or_zero(action, "storage") * battery.power_kw
    discharge_kw = min(max(asked_kw, 0.0), most_discharge_kw(battery, level_kwh, step_h))
    charge_kw = min(max(-asked_kw, 0.0), most_charge_kw(battery, level_kwh, step_h))
    own_kw = value_or_zero(now, "wind_kw") + value_or_zero(now, "pv_kw") + discharge_kw
    supply_kw = own_kw + grid.buy_kw * (price <= grid.limit_eur_mwh)

    _admit(plant, state, action, out, supply_kw, own_kw + grid.buy_kw)
    _scale_loads(plant, action, out, supply_kw - out.standby_kw - out.electrolyser_kw)
    drawn_kw = out.standby_kw + out.electrolyser_kw
    out.charged_kw = min(charge_kw, max(supply_kw - drawn_kw, 0.0))

    surplus_kw = own_kw - drawn_kw - out.charged_kw
    out.bought_kw = min(max(-surplus_kw, 0.0), grid.buy_kw)
    out.sold_kw = min(max(surplus_kw, 0.0), grid.sell_kw * (price >= 0.0))
    excess_kw = max(surplus_kw, 0.0) - out.sold_kw
    out.discharged_kw = max(discharge_kw - excess_kw, 0.0)
    out.curtailed_kw = max(excess_kw - discharge_kw, 0.0)

    battery_kw = out.discharged_kw - out.charged_kw
    set_if_present(state, "battery_kwh", level_after_kwh(battery, level_kwh, battery_kw, step_h))
    set_if_present(out, "storage", battery_kw / max(battery.power_kw, 1e-300))
    changed = abs(asked_kw - battery_kw) > INTERLOCK_TOLERANCE * battery.power_kw
    out.interlock = max(out.interlock, 1.0 * changed)


@physics
def _admit(
    plant: Any, state: Record, action: Record, out: Record, supply_kw: float, most_kw: float
) -> None:
    """Leave in `action` the mode that each stack gets, and in `out` what they draw at least.

    Running stacks share `supply_kw` with those on standby, which alone may have `most_kw`.
    Products stand in for branches, and the loops are short, so that they become vector code.
    """
    supply_kw, most_kw = supply_kw * (1 + FIT_TOLERANCE), most_kw * (1 + FIT_TOLERANCE)
    for warm in (1.0, 0.0):
        for i in range(len(plant.units)):
            its_turn = state.on[i] + state.standby[i] == warm
            asked = action.standby[i] * (1.0 - action.on[i]) * its_turn
            admitted = asked * (out.standby_kw + plant.units[i].standby_kw <= most_kw)
            out.standby_kw += admitted * plant.units[i].standby_kw
            action.standby[i] -= asked - admitted
            out.interlock = max(out.interlock, asked - admitted)
    _admit_running(plant, state, action, out, supply_kw, most_kw, 1.0)
    _admit_running(plant, state, action, out, supply_kw, most_kw, 0.0)


@physics
def _admit_running(
    plant: Any,
    state: Record,
    action: Record,
    out: Record,
    supply_kw: float,
    most_kw: float,
    was_on: float,
) -> None:
    for i in range(len(plant.units)):
        unit = plant.units[i]
        asked = action.on[i] * (state.on[i] == was_on)
        drawn_kw = out.standby_kw + out.electrolyser_kw
        admitted = asked * (unit.min_kw <= max(supply_kw - drawn_kw, 0.0))
        # Standby is served first, so one more on it must leave the running stacks their minimum.
        limit_kw = supply_kw if out.electrolyser_kw > 0.0 else most_kw
        waits = (asked - admitted) * action.standby[i] * (drawn_kw + unit.standby_kw <= limit_kw)
        out.electrolyser_kw += admitted * unit.min_kw
        out.standby_kw += waits * unit.standby_kw
        action.on[i] -= asked - admitted
        action.standby[i] += waits - asked * action.standby[i]
        out.interlock = max(out.interlock, asked - admitted)


@physics
def _scale_loads(plant: Any, action: Record, out: Record, left_kw: float) -> None:
    """Scale the loads asked for above the minimums by one factor, so that they fit `left_kw`."""
    above_kw = 0.0
    for i in range(len(plant.units)):
        unit = plant.units[i]
        above = action.on[i] * max(min(action.load[i], unit.max_load) - unit.min_load, 0.0)
        action.load[i] = above
        above_kw += unit.rated_kw * above
    given_kw = min(max(left_kw, 0.0), above_kw)
    share = given_kw / max(above_kw, 1e-300)
    out.electrolyser_kw += given_kw
    for i in range(len(plant.units)):
        above = action.load[i]
        action.load[i] = action.on[i] * plant.units[i].min_load + share * above
        out.interlock = max(out.interlock, 1.0 * ((1.0 - share) * above > INTERLOCK_TOLERANCE))
