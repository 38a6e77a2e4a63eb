"""Osmosis sections of three sizes, with a battery (Serna 2018, §3.1.2)."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np
import pandas as pd

from h2gym.components.desalination import (
    WATER_OUTPUTS,
    Desalination,
    Stage,
    WaterUnit,
    run_stages,
    stage_m3,
    within,
)
from h2gym.components.lead_acid import BUS_OUTPUTS, LeadAcid, balance_bus, most_supply_kw
from h2gym.components.sources import OffshoreSource
from h2gym.components.switching import on_state, started_output
from h2gym.components.tank import Tank
from h2gym.modelling.config import NonNegative
from h2gym.modelling.layout import Layout, Panel
from h2gym.modelling.records import Record, physics
from h2gym.plant import ratio


class DesalSections(Desalination):
    """Pumps fill a seawater tank, and all the fresh water made from it leaves the plant."""

    stored_eur_kwh: NonNegative = 0.3
    """Credit for energy left in the battery at the end of an episode (assumed)."""
    sections: Stage
    """The osmosis sections."""
    battery: LeadAcid
    """It balances the bus. Its lowest level is assumed."""

    headline: ClassVar[tuple[str, ...]] = ("fresh_m3",)

    def stages(self) -> Mapping[str, tuple[WaterUnit, ...]]:
        return {"pump": self.pumps, "section": self.sections}

    def layout(self) -> Layout:
        units = self.labels()
        return Layout(
            inputs=(self.source.input(self.rated_kw),),
            state=(
                on_state(units),
                self.battery.state(),
                self.sea_tank_m3.state("sea_tank_m3", "Seawater stored"),
            ),
            outputs=(*WATER_OUTPUTS, *BUS_OUTPUTS, started_output(units)),
            on=units,
            panels=(
                Panel("power, kW", ("available_kw", "used_kw", "battery_kw")),
                Panel("water, m³ a step", ("pumped_m3", "fresh_m3")),
                Panel("battery, kWh", ("battery_kwh",)),
                Panel("seawater, m³", ("sea_tank_m3",)),
            ),
        )

    def stored_value_eur(self, inputs: pd.DataFrame) -> dict[str, float]:
        return {"battery_kwh": self.stored_eur_kwh, "sea_tank_m3": self.stored_sea_eur_m3}

    def ratios(self, totals: Mapping[str, float]) -> dict[str, float | None]:
        return {
            "fresh_m3_h": totals["fresh_m3"] / totals["hours"],
            "energy_kwh_m3": ratio(totals["used_kwh"], totals["fresh_m3"]),
            "battery_cycles": ratio(totals["discharged_kwh"], self.battery.capacity_kwh),
            **self.starts_per_day(totals),
        }

    @staticmethod
    @physics
    def step(
        plant: "DesalSections", state: Record, now: Record, action: Record, out: Record
    ) -> float:
        tank, sea_m3, step_h = plant.sea_tank_m3, state.sea_tank_m3, plant.step_h
        supply_kw = now.available_kw + most_supply_kw(plant.battery, state.battery_kwh, step_h)
        spare_m3_h = ((sea_m3 - tank.lowest) / step_h, 0.0)
        room_m3_h = ((tank.highest - sea_m3) / step_h, np.inf)
        run_stages(plant, state, action, out, supply_kw, spare_m3_h, room_m3_h)
        _, out.pumped_m3 = stage_m3(plant, state, 0)
        drawn_m3, out.fresh_m3 = stage_m3(plant, state, 1)
        state.sea_tank_m3 = within(tank, sea_m3 + out.pumped_m3 - drawn_m3)
        balance_bus(plant.battery, state, out, now.available_kw - out.used_kw, step_h)
        return float(plant.fresh_eur_m3 * out.fresh_m3 - out.cost_eur)


DESAL_SECTIONS = DesalSections(
    source=OffshoreSource(wind_kw=925.0, wave_kw=296.0),
    pumps=(WaterUnit(count=3, rated_kw=45, flow_m3_h=80),),
    sea_tank_m3=Tank(capacity=7700),
    sections=(
        WaterUnit(rated_kw=340, flow_m3_h=150, recovery=0.5),
        WaterUnit(rated_kw=150, flow_m3_h=70, recovery=0.5),
        WaterUnit(rated_kw=95, flow_m3_h=40, recovery=0.5),
    ),
    battery=LeadAcid(capacity_ah=2400, voltage_v=400, min_level=0.3),
)
"""The offshore fleet's mix of wind and waves, at a mean of 500 kW over the training years."""
DESAL_SECTIONS_V1 = DESAL_SECTIONS.replace(stored_sea_eur_m3=0.30)
"""Seawater left is credited near its worth, so that knowing when an episode ends gains little."""
