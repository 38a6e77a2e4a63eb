"""A charging station with PV, a battery and hydrogen, on the grid or islanded (Mora 2021)."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from pydantic import model_validator

from h2gym.components.battery import Battery, most_charge_kw, most_discharge_kw
from h2gym.components.converters import Electrolyser, FuelCell, wear_eur
from h2gym.components.electrolyser import KG_PER_NM3
from h2gym.components.market import PRICE, PRICE_NEED, PV_NEED, pv_input, pv_kw_in, traded_eur
from h2gym.components.station_bus import balance, fill_and_draw, report_storage, trade, use_battery
from h2gym.components.switching import on_state, started_output, switch
from h2gym.components.tank import Tank
from h2gym.components.vehicles import ElectricVehicle, HydrogenVehicle, Vehicles, drawn
from h2gym.modelling.config import NonNegative
from h2gym.modelling.layout import Input, Layout, Outlook, Output, Panel, State
from h2gym.modelling.records import Record, physics
from h2gym.plant import INTERLOCK_TOLERANCE, Plant, ratio
from h2gym.quantities import Need

UNITS = ("electrolyser", "fuel_cell")
ELECTROLYSER, FUEL_CELL = range(2)
MINIMUM_TOLERANCE = 1e-5
"""A unit runs if it falls short of its minimum by no more than this share, which is rounding."""

_LOAD_NEED = Need((("load_kw",),))
_BUS_OUTPUTS = (
    Output("electrolyser_kw", "Power that the electrolyser drew"),
    Output("fuel_cell_kw", "Power that the fuel cell gave"),
    Output("battery_kw", "Battery power, positive discharging", summed=False),
    Output("charged_kw", "Power into the battery"),
    Output("discharged_kw", "Power out of the battery"),
    Output("curtailed_kw", "PV power that nothing could take"),
    Output("unserved_kw", "Electric demand that was not met"),
    Output("h2_cost_eur", "The electrolyser's wear, and its power at the grid's price"),
    started_output(UNITS),
)
_LEVEL_PANELS = (Panel("battery, kWh", ("battery_kwh",)), Panel("tank, Nm³", ("tank_nm3",)))


class Microgrid(Plant):
    """What every form of the station has."""

    pv_rated_kw: NonNegative = 4.0
    """Rating of the PV field. Data with a pv_kw column is used as it is."""
    battery_wear_eur_kwh: NonNegative = 125 / (2 * 3000)
    """Cost of a kWh into or out of the battery: 125 EUR/kWh over 3,000 cycles."""
    battery_stress_eur_kw2_h: NonNegative = 1e-3
    """Cost of an hour at the battery's power, squared."""
    unserved_eur_kwh: NonNegative = 5.0
    """Cost of electric demand that is not met (assumed)."""
    battery: Battery
    """The battery."""
    tank_nm3: Tank
    """The metal hydride tank."""
    electrolyser: Electrolyser
    """The electrolyser. It never runs together with the fuel cell."""
    fuel_cell: FuelCell
    """The fuel cell."""

    @model_validator(mode="after")
    def _hydrogen_makes_no_energy(self) -> Self:
        if self.electrolyser.yield_nm3_kwh * self.fuel_cell.yield_kwh_nm3 > 1:
            raise ValueError(
                "electrolyser.yield_nm3_kwh times fuel_cell.yield_kwh_nm3 is above 1, "
                "which would create energy"
            )
        return self

    def inputs(self, frame: pd.DataFrame) -> Mapping[str, Any]:
        return {"pv_kw": pv_kw_in(frame, self.pv_rated_kw), "load_kw": frame["load_kw"]}

    def layout(self) -> Layout:
        return Layout(
            inputs=(pv_input(self.pv_rated_kw), self._demand("load_kw", "The site's own load")),
            state=(
                on_state(UNITS),
                State("load", "Each unit's capacity factor in the last step", labels=UNITS),
                self.battery.state(),
                self.tank_nm3.state("tank_nm3", "Hydrogen stored"),
            ),
            outputs=_BUS_OUTPUTS,
            on=UNITS,
            load=UNITS,
            panels=(
                Panel("power, kW", ("pv_kw", "load_kw", "battery_kw", "unserved_kw")),
                Panel("hydrogen, kW", ("electrolyser_kw", "fuel_cell_kw")),
                *_LEVEL_PANELS,
            ),
        )

    def _demand(self, name: str, doc: str, outlook: Outlook = Outlook.DAILY) -> Input:
        scale = max(self.pv_rated_kw, self.battery.power_kw + self.fuel_cell.rated_kw)
        return Input(name, doc, outlook=outlook, scale=scale, high=10.0, summed=True)

    def start_costs_eur(self) -> tuple[float, ...]:
        return self.electrolyser.start_eur, self.fuel_cell.start_eur

    def cost_parts_eur(self, steps: pd.DataFrame) -> dict[str, float]:
        return {"unserved": self.unserved_eur_kwh * float(steps["unserved_kw"].sum()) * self.step_h}

    def ratios(self, totals: Mapping[str, float]) -> dict[str, float | None]:
        demand_kwh = totals["load_kwh"] + totals.get("ev_kwh", 0.0)
        return {
            "battery_cycles": ratio(totals["discharged_kwh"], self.battery.capacity_kwh),
            "cost_eur_kg": ratio(totals["h2_cost_eur"], totals["h2_kg"]),
            "unserved_share": ratio(totals["unserved_kwh"], demand_kwh),
        }


class IslandedStation(Microgrid):
    """No grid and no vehicles. The battery balances the bus."""

    stored_eur_kwh: NonNegative = 0.30
    """Credit for energy in the battery after an episode (assumed)."""
    stored_eur_nm3: NonNegative = 0.40
    """Credit for hydrogen in the tank after an episode (assumed)."""

    needs: ClassVar[tuple[Need, ...]] = (PV_NEED, _LOAD_NEED)

    def stored_value_eur(self, inputs: pd.DataFrame) -> dict[str, float]:
        return {"battery_kwh": self.stored_eur_kwh, "tank_nm3": self.stored_eur_nm3}

    @staticmethod
    @physics
    def step(plant: Microgrid, state: Record, now: Record, action: Record, out: Record) -> float:
        _dispatch(plant, state, action, out, now.load_kw - now.pv_kw, 0.0, 0.0, 0.0)
        return float(-out.cost_eur)


class Station(Microgrid):
    """On the grid, with electric and hydrogen vehicles."""

    grid_kw: NonNegative = 2.5
    """Most power bought or sold."""
    unserved_eur_nm3: NonNegative = 20.0
    """Cost of hydrogen demand that is not met (assumed)."""
    vehicles: Vehicles
    """The vehicles. A h2_demand_kg_h column in the data adds to their demand."""

    needs: ClassVar[tuple[Need, ...]] = (
        *(PV_NEED, _LOAD_NEED, PRICE_NEED),
        Need((("h2_demand_kg_h",),), optional=True),
    )

    def inputs(self, frame: pd.DataFrame) -> Mapping[str, Any]:
        hours = pd.DatetimeIndex(frame.index).floor("h").tz_convert(self.timezone).hour
        ev_kw, h2_kg_h = self.vehicles.expected[hours].T
        return {
            **super().inputs(frame),
            "price_eur_mwh": frame["price_eur_mwh"],
            "ev_kw": ev_kw,
            "h2_demand_kg_h": h2_kg_h + frame.get("h2_demand_kg_h", 0.0),
        }

    def layout(self) -> Layout:
        base = super().layout()
        full_kg_h = self.electrolyser.rated_kw * self.electrolyser.yield_nm3_kwh * KG_PER_NM3
        doc = "Demand of {} vehicles: measured now, and expected ahead"
        hydrogen = Input(
            "h2_demand_kg_h",
            doc.format("hydrogen"),
            outlook=Outlook.KNOWN,
            scale=full_kg_h,
            high=100.0,
        )
        electric = self._demand("ev_kw", doc.format("electric"), Outlook.KNOWN)
        flows = ("pv_kw", "load_kw", "ev_kw", "battery_kw", "grid_kw", "unserved_kw")
        return replace(
            base,
            inputs=(*base.inputs, PRICE, electric, hydrogen),
            outputs=(
                *base.outputs,
                Output("grid_kw", "Grid power, positive buying", summed=False),
                Output("bought_kw", "Power bought"),
                Output("sold_kw", "Power sold"),
                Output("delivered_kg", "Hydrogen that vehicles took"),
                Output("unserved_kg", "Hydrogen demand that was not met"),
                Output(
                    "storage", "Share of rated power applied", labels=self._stores, summed=False
                ),
            ),
            storage=self._stores,
            panels=(
                Panel("power, kW", flows),
                *base.panels[1:],
                Panel("price, €/MWh", ("price_eur_mwh",)),
            ),
        )

    _stores: ClassVar[tuple[str, ...]] = ("battery",)

    def stored_value_eur(self, inputs: pd.DataFrame) -> dict[str, float]:
        eur_kwh = float(inputs["price_eur_mwh"].mean()) / 1000
        return {"battery_kwh": eur_kwh, "tank_nm3": eur_kwh / self.electrolyser.yield_nm3_kwh}

    def cost_parts_eur(self, steps: pd.DataFrame) -> dict[str, float]:
        hydrogen_eur = self.unserved_eur_nm3 * float(steps["unserved_kg"].sum()) / KG_PER_NM3
        unserved_eur = super().cost_parts_eur(steps)["unserved"] + hydrogen_eur
        return {"power": traded_eur(steps, self.step_h), "unserved": unserved_eur}

    @staticmethod
    @physics
    def disturb(plant: Any, now: Record, key: int) -> None:
        bring_vehicles(plant, now, key, 1)

    @staticmethod
    @physics
    def step(plant: Any, state: Record, now: Record, action: Record, out: Record) -> float:
        need_kw = now.load_kw + now.ev_kw - now.pv_kw
        wanted_nm3 = now.h2_demand_kg_h * plant.step_h / KG_PER_NM3
        asked_kw = action.storage[0] * plant.battery.power_kw
        grid_kw, short_nm3 = _dispatch(
            plant, state, action, out, need_kw, wanted_nm3, asked_kw, plant.grid_kw
        )
        report_storage(out, 0, out.battery_kw, asked_kw, plant.battery.power_kw)
        trade(plant, now, grid_kw, wanted_nm3, short_nm3, out)
        return float(-out.cost_eur)


@physics
def bring_vehicles(plant: Station, now: Record, key: int, grain_s: int) -> None:
    """Replace the vehicles' expected demand in `now` by that of the ones that came."""
    second = int(now.hour_of_day * 3600.0 + 0.5)
    now.ev_kw, flow_kg_h = drawn(plant.vehicles, key, now.day, second, plant.step_s, grain_s)
    # Floats, which vector units can divide. Hour -1, in a zone with half hours, is the last.
    past_s = now.time_s - 3600.0 * np.floor(now.time_s / 3600.0)
    hour = int(np.floor((second - past_s) / 3600.0))
    now.h2_demand_kg_h = max(now.h2_demand_kg_h - plant.vehicles.expected[hour, 1], 0.0) + flow_kg_h


@physics
def _dispatch(
    plant: Microgrid,
    state: Record,
    action: Record,
    out: Record,
    need_kw: float,
    wanted_nm3: float,
    asked_kw: float,
    grid_kw: float,
) -> tuple[float, float]:
    """Run the units and the battery. Returns the power bought and the hydrogen not served."""
    electrolyser, fuel_cell, tank = plant.electrolyser, plant.fuel_cell, plant.tank_nm3
    give_kw = most_discharge_kw(plant.battery, state.battery_kwh, plant.step_h)
    take_kw = most_charge_kw(plant.battery, state.battery_kwh, plant.step_h)
    make, burn = action.on[ELECTROLYSER] > 0.0, action.on[FUEL_CELL] > 0.0
    if make and burn:
        make = state.on[ELECTROLYSER] > 0.0 or (state.on[FUEL_CELL] == 0.0 and need_kw < 0.0)
        burn, out.interlock = not make, 1.0

    left_nm3 = state.tank_nm3 - wanted_nm3
    made_nm3_kw = electrolyser.yield_nm3_kwh * plant.step_h
    burnt_nm3_kw = plant.step_h / fuel_cell.yield_kwh_nm3
    most_kw = min((tank.highest - left_nm3) / made_nm3_kw, grid_kw + give_kw - need_kw)
    out.electrolyser_kw = _run(plant, electrolyser, ELECTROLYSER, make, most_kw, state, action, out)
    out.h2_cost_eur = out.cost_eur
    most_kw = min((left_nm3 - tank.lowest) / burnt_nm3_kw, grid_kw + take_kw + need_kw)
    out.fuel_cell_kw = _run(plant, fuel_cell, FUEL_CELL, burn, most_kw, state, action, out)

    need_kw += out.electrolyser_kw - out.fuel_cell_kw
    bought_kw = balance(need_kw, asked_kw, grid_kw, give_kw, take_kw, out)
    use_battery(plant, state, out)
    taken_nm3 = wanted_nm3 + out.fuel_cell_kw * burnt_nm3_kw
    return bought_kw, fill_and_draw(tank, state, out.electrolyser_kw * made_nm3_kw, taken_nm3, out)


@physics
def _run(
    plant: Microgrid,
    unit: Electrolyser | FuelCell,
    i: int,
    asked: bool,
    most_kw: float,
    state: Record,
    action: Record,
    out: Record,
) -> float:
    """Run unit `i` as asked but at no more than `most_kw`, pay its wear, and return its power."""
    asked_kw = max(action.load[i] * unit.rated_kw, unit.min_kw) * asked
    on = asked and most_kw >= unit.min_kw * (1.0 - MINIMUM_TOLERANCE)
    power_kw = min(asked_kw, most_kw) if on else 0.0
    if asked_kw - power_kw > INTERLOCK_TOLERANCE * unit.rated_kw:
        out.interlock = 1.0
    was_kw = state.load[i] * unit.rated_kw
    out.cost_eur += on * wear_eur(unit, state.on[i] > 0.0, was_kw, power_kw, plant.step_h)
    switch(state, out, i, on)
    state.load[i] = power_kw / unit.rated_kw
    return float(power_kw)


_PARTS: dict[str, Any] = {
    "timezone": "Europe/Madrid",
    "electrolyser": Electrolyser(
        rated_kw=0.9,
        min_kw=0.1,
        yield_nm3_kwh=0.23,
        running_eur_h=0.002822,
        start_eur=0.123,
        change_eur_kw2=0.05,
    ),
    "fuel_cell": FuelCell(
        rated_kw=1.2,
        min_kw=0.1,
        yield_kwh_nm3=1.32,
        running_eur_h=0.004,
        start_eur=0.01,
        change_eur_kw2=0.01,
    ),
}
_BATTERY = Battery(
    capacity_kwh=17.6, power_kw=2.5, charge_efficiency=0.9, discharge_efficiency=0.95
)
_SLOW, _FAST = {"energy_kwh": 7.68, "power_kw": 1.287}, {"energy_kwh": 6.5, "power_kw": 3.68}

STATION = Station(
    **_PARTS,
    battery=_BATTERY.replace(min_level=0.2, max_level=0.9),
    tank_nm3=Tank(capacity=7, min_level=0.1, max_level=0.9),
    vehicles=Vehicles(
        electric=tuple(
            ElectricVehicle(arrival_hour=hour, **kind)
            for hour, kind in ((7, _SLOW), (8, _FAST), (10, _FAST), (15, _SLOW), (16, _FAST))
        ),
        hydrogen=(HydrogenVehicle(arrival_hour=10, hydrogen_kg=0.068, hours=8),),
    ),
)
STATION_ISLANDED = IslandedStation(
    **_PARTS, battery=_BATTERY.replace(min_level=0.1, max_level=0.95), tank_nm3=Tank(capacity=7)
)
STATION_ISLANDED_V1 = STATION_ISLANDED.replace(
    pv_rated_kw=8.0, battery={"capacity_kwh": 8.8}, tank_nm3={"capacity": 28}
)
"""Twice the PV, half the battery and four times the tank, so that a week depends on hydrogen."""
