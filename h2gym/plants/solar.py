"""PV, a battery and an electrolyser that serve a hydrogen demand in a market (Mansilla 2022)."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar

import pandas as pd
from pydantic import Field

from h2gym.components.battery import Battery, level_after_kwh, most_charge_kw, most_discharge_kw
from h2gym.components.market import PRICE, PRICE_NEED, PV_NEED, pv_input, pv_kw_in, traded_eur
from h2gym.components.sources import wind_cf_in
from h2gym.components.switching import on_state, started_output, switch
from h2gym.components.tank import Tank
from h2gym.modelling.config import Config, NonNegative, Positive, Share
from h2gym.modelling.layout import Input, Layout, Outlook, Output, Panel
from h2gym.modelling.records import Record, physics
from h2gym.plant import INTERLOCK_TOLERANCE, Plant, ratio
from h2gym.quantities import Need

FIT_TOLERANCE = 1e-5
"""The minimum load fits if no more than this share of it is missing, as after float32 rounding."""
_HOURS_A_YEAR = 8760


class PemElectrolyser(Config):
    """An electrolyser whose output is proportional to its power (eq. 5)."""

    rated_kw: Positive
    """Power at full load."""
    yield_kg_mwh: Annotated[float, Field(gt=0, le=30)]
    """Hydrogen made from one MWh."""
    min_load: Share = 0.1
    """Lowest capacity factor while running (assumed, from the data sheet)."""
    start_eur: NonNegative = 200.0
    """Cost of a start (assumed)."""

    @property
    def min_kw(self) -> float:
        return self.min_load * self.rated_kw

    @property
    def kg_kwh(self) -> float:
        return self.yield_kg_mwh / 1000


class SolarPlant(Plant):
    """The grid balances the bus, but supplies no more than a wind farm is producing."""

    pv_rated_kw: NonNegative
    """Rated PV power. Data with a pv_kw column is used as it is."""
    wind_rated_kw: NonNegative
    """Rated power of the wind farm whose output limits what may be bought."""
    hub_height_m: Annotated[float, Field(gt=0, le=400)] = 100.0
    """Height that measured wind is raised to (assumed)."""
    grid_kw: NonNegative
    """Most power sold or bought."""
    demand_kg_year: NonNegative
    """Hydrogen drawn at a constant rate. Data with an h2_demand_kg_h column is used as it is."""
    unserved_eur_kg: NonNegative = 20.0
    """Cost of demand that is not met (assumed)."""
    ageing_eur_mwh: NonNegative
    """Cost of the battery's ageing per MWh charged."""
    electrolyser: PemElectrolyser
    """The electrolyser."""
    battery: Battery
    """The battery. Its efficiencies are assumed."""
    tank_kg: Tank
    """The hydrogen tank."""

    needs: ClassVar[tuple[Need, ...]] = (
        PRICE_NEED,
        PV_NEED,
        Need((("wind_cf",), ("wind_speed_ms",))),
        Need((("h2_demand_kg_h",),), optional=True),
    )

    @property
    def demand_kg_h(self) -> float:
        return self.demand_kg_year / _HOURS_A_YEAR

    def wind_height_m(self) -> float:
        return self.hub_height_m

    def inputs(self, frame: pd.DataFrame) -> Mapping[str, Any]:
        return {
            "pv_kw": pv_kw_in(frame, self.pv_rated_kw),
            "wind_kw": self.wind_rated_kw * wind_cf_in(frame),
            "price_eur_mwh": frame["price_eur_mwh"].to_numpy(),
            "h2_demand_kg_h": frame.get("h2_demand_kg_h", self.demand_kg_h),
        }

    def layout(self) -> Layout:
        unit, store = ("electrolyser",), ("battery",)
        full_kg_h = self.electrolyser.rated_kw * self.electrolyser.kg_kwh
        return Layout(
            inputs=(
                pv_input(self.pv_rated_kw),
                Input(
                    "wind_kw",
                    "The wind farm's power, which limits what may be bought",
                    outlook=Outlook.WIND,
                    scale=self.wind_rated_kw,
                    peak=self.wind_rated_kw,
                ),
                PRICE,
                Input(
                    "h2_demand_kg_h",
                    "Hydrogen demand",
                    outlook=Outlook.KNOWN,
                    scale=max(full_kg_h, self.demand_kg_h),
                    high=20.0,
                ),
            ),
            state=(
                on_state(unit),
                self.battery.state(),
                self.tank_kg.state("tank_kg", "Hydrogen stored"),
            ),
            outputs=(
                Output("load", "The electrolyser's capacity factor", labels=unit, summed=False),
                Output("storage", "Share of the battery's power", labels=store, summed=False),
                Output("electrolyser_kw", "Power that the electrolyser drew"),
                Output("battery_kw", "Battery power, positive discharging", summed=False),
                Output("charged_kw", "Power into the battery"),
                Output("discharged_kw", "Power out of the battery"),
                Output("bought_kw", "Power bought"),
                Output("sold_kw", "Power sold"),
                Output("curtailed_kw", "PV power that was not used"),
                Output("delivered_kg", "Demand that was met"),
                Output("unserved_kg", "Demand that was not met"),
                Output("pv_only_eur", "What selling all the PV power would have earned"),
                started_output(unit),
            ),
            on=unit,
            load=unit,
            storage=store,
            panels=(
                Panel(
                    "power, kW", ("pv_kw", "electrolyser_kw", "battery_kw", "bought_kw", "sold_kw")
                ),
                Panel("price, EUR/MWh", ("price_eur_mwh",)),
                Panel("battery, kWh", ("battery_kwh",)),
                Panel("hydrogen, kg", ("tank_kg", "unserved_kg")),
            ),
        )

    def stored_value_eur(self, inputs: pd.DataFrame) -> dict[str, float]:
        price_eur_kwh = float(inputs["price_eur_mwh"].mean()) / 1000
        return {"battery_kwh": price_eur_kwh, "tank_kg": price_eur_kwh / self.electrolyser.kg_kwh}

    def start_costs_eur(self) -> tuple[float, ...]:
        return (self.electrolyser.start_eur,)

    def cost_parts_eur(self, steps: pd.DataFrame) -> dict[str, float]:
        unserved_eur = self.unserved_eur_kg * float(steps["unserved_kg"].sum())
        return {"power": traded_eur(steps, self.step_h), "unserved": unserved_eur}

    def ratios(self, totals: Mapping[str, float]) -> dict[str, float | None]:
        forgone_eur = totals["pv_only_eur"] - totals["return_eur"]
        demand_kg = totals["delivered_kg"] + totals["unserved_kg"]
        return {
            "cost_eur_kg": ratio(totals["cost_eur"], totals["h2_kg"]),
            "cost_against_pv_eur_kg": ratio(forgone_eur, totals["delivered_kg"]),
            "unserved_share": ratio(totals["unserved_kg"], demand_kg),
            "battery_cycles": ratio(totals["discharged_kwh"], self.battery.capacity_kwh),
        }

    @staticmethod
    @physics
    def step(plant: "SolarPlant", state: Record, now: Record, action: Record, out: Record) -> float:
        unit, tank, step_h = plant.electrolyser, plant.tank_kg, plant.step_h
        on = _interlock(plant, state, now, action, out)
        started = switch(state, out, 0, on)
        state.battery_kwh = level_after_kwh(
            plant.battery, state.battery_kwh, out.battery_kw, step_h
        )
        out.charged_kw, out.discharged_kw = max(-out.battery_kw, 0.0), max(out.battery_kw, 0.0)
        _trade(plant, now, out)

        out.h2_kg = out.electrolyser_kw * unit.kg_kwh * step_h
        demand_kg, held_kg = now.h2_demand_kg_h * step_h, state.tank_kg + out.h2_kg
        out.delivered_kg = min(demand_kg, max(held_kg - tank.lowest, 0.0))
        out.unserved_kg = demand_kg - out.delivered_kg
        state.tank_kg = min(max(held_kg - out.delivered_kg, tank.lowest), tank.highest)

        mwh_per_kw = step_h / 1000
        out.pv_only_eur = max(now.price_eur_mwh, 0.0) * min(now.pv_kw, plant.grid_kw) * mwh_per_kw
        out.cost_eur = (
            now.price_eur_mwh * (out.bought_kw - out.sold_kw) * mwh_per_kw
            + plant.ageing_eur_mwh * out.charged_kw * mwh_per_kw
            + unit.start_eur * started
            + plant.unserved_eur_kg * out.unserved_kg
        )
        return float(-out.cost_eur)


@physics
def _interlock(plant: SolarPlant, state: Record, now: Record, action: Record, out: Record) -> bool:
    """Set the two powers in `out`, the electrolyser's first. Returns whether it runs."""
    unit, battery, step_h = plant.electrolyser, plant.battery, plant.step_h
    asked_battery_kw = action.storage[0] * battery.power_kw
    battery_kw = min(
        max(asked_battery_kw, -most_charge_kw(battery, state.battery_kwh, step_h)),
        most_discharge_kw(battery, state.battery_kwh, step_h),
    )
    supply_kw = now.pv_kw + min(now.wind_kw, plant.grid_kw)
    room_kg_h = (plant.tank_kg.highest - state.tank_kg) / step_h + now.h2_demand_kg_h
    most_kw = min(supply_kw + max(battery_kw, 0.0), room_kg_h / unit.kg_kwh)
    on = action.on[0] * (most_kw >= unit.min_kw * (1.0 - FIT_TOLERANCE))
    asked_kw = action.on[0] * max(action.load[0], unit.min_load) * unit.rated_kw
    drawn_kw = on * min(asked_kw, most_kw)
    battery_kw = min(max(battery_kw, min(drawn_kw - supply_kw, 0.0)), drawn_kw + plant.grid_kw)

    out.electrolyser_kw, out.battery_kw = drawn_kw, battery_kw
    out.load[0] = drawn_kw / unit.rated_kw
    out.storage[0] = battery_kw / battery.power_kw if battery.power_kw > 0.0 else 0.0
    out.interlock = (asked_kw - drawn_kw > INTERLOCK_TOLERANCE * unit.rated_kw) | (
        abs(asked_battery_kw - battery_kw) > INTERLOCK_TOLERANCE * battery.power_kw
    )
    return bool(on > 0.0)


@physics
def _trade(plant: SolarPlant, now: Record, out: Record) -> None:
    """Balance the bus at least cost: at a negative price, bought power displaces PV."""
    drawn_kw = out.electrolyser_kw - out.battery_kw
    wanted_kw = drawn_kw if now.price_eur_mwh < 0.0 else drawn_kw - now.pv_kw
    imported_kw = min(max(wanted_kw, -plant.grid_kw), now.wind_kw, plant.grid_kw)
    out.bought_kw, out.sold_kw = max(imported_kw, 0.0), max(-imported_kw, 0.0)
    out.curtailed_kw = min(max(imported_kw - (drawn_kw - now.pv_kw), 0.0), now.pv_kw)


SOLAR_PLANT = SolarPlant(
    timezone="Europe/Madrid",
    pv_rated_kw=100_000,
    wind_rated_kw=36_000,
    grid_kw=100_000,
    demand_kg_year=1_080_000,
    ageing_eur_mwh=1e-5,
    electrolyser=PemElectrolyser(rated_kw=20_000, yield_kg_mwh=18),
    battery=Battery(
        capacity_kwh=20_000, power_kw=5000, charge_efficiency=0.95, discharge_efficiency=0.95
    ),
    tank_kg=Tank(capacity=6000, initial_level=1000 / 1463),
)
