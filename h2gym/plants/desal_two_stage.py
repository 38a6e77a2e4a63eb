"""Two stages of osmosis between three tanks, with no battery (Serna 2018, §3.1.3)."""

from collections.abc import Mapping
from typing import ClassVar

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
from h2gym.components.sources import OffshoreSource
from h2gym.components.switching import on_state, started_output
from h2gym.components.tank import Tank
from h2gym.modelling.config import NonNegative
from h2gym.modelling.layout import Layout, Output, Panel
from h2gym.modelling.records import Record, physics
from h2gym.plant import ratio


class DesalTwoStage(Desalination):
    """Seawater becomes fresh water, and what the platform does not drink is demineralised."""

    demin_eur_m3: NonNegative = 2.0
    """Value of demineralised water that leaves the plant (assumed)."""
    unserved_eur_m3: NonNegative = 3.0
    """Cost of service water that is not supplied (assumed)."""
    stored_fresh_eur_m3: NonNegative = 0.8
    """Credit for fresh water left at the end of an episode (assumed)."""
    stored_demin_eur_m3: NonNegative = 1.8
    """Credit for demineralised water left at the end of an episode (assumed)."""
    service_m3_h: NonNegative = 12.5
    """Steady demand for fresh water (assumed; the published plant is designed for up to 20)."""
    offtake_m3_h: NonNegative = 45.0
    """Demineralised water is drawn at this rate while there is any (assumed)."""
    first_stage: Stage
    """The lines that make fresh water from seawater."""
    second_stage: Stage
    """The lines that demineralise fresh water."""
    fresh_tank_m3: Tank
    """The tank of fresh water (assumed, as are the sizes of the other two)."""
    demin_tank_m3: Tank
    """The tank of demineralised water."""

    headline: ClassVar[tuple[str, ...]] = ("demin_m3", "fresh_m3")

    def stages(self) -> Mapping[str, tuple[WaterUnit, ...]]:
        return {"pump": self.pumps, "first": self.first_stage, "second": self.second_stage}

    def layout(self) -> Layout:
        units = self.labels()
        return Layout(
            inputs=(self.source.input(self.rated_kw),),
            state=(
                on_state(units),
                self.sea_tank_m3.state("sea_tank_m3", "Seawater stored"),
                self.fresh_tank_m3.state("fresh_tank_m3", "Fresh water stored"),
                self.demin_tank_m3.state("demin_tank_m3", "Demineralised water stored"),
            ),
            outputs=(
                *WATER_OUTPUTS,
                Output("demin_m3", "Demineralised water that left the plant"),
                Output("fresh_made_m3", "Water that the first stage delivered"),
                Output("demin_made_m3", "Water that the second stage delivered"),
                Output("unserved_m3", "Service water that was not supplied"),
                Output("curtailed_kw", "Available power that was not drawn"),
                started_output(units),
            ),
            on=units,
            panels=(
                Panel("power, kW", ("available_kw", "used_kw")),
                Panel("made, m³ a step", ("pumped_m3", "fresh_made_m3", "demin_made_m3")),
                Panel("stored, m³", ("sea_tank_m3", "fresh_tank_m3", "demin_tank_m3")),
                Panel("supplied, m³ a step", ("demin_m3", "fresh_m3", "unserved_m3")),
            ),
        )

    def stored_value_eur(self, inputs: pd.DataFrame) -> dict[str, float]:
        return {
            "sea_tank_m3": self.stored_sea_eur_m3,
            "fresh_tank_m3": self.stored_fresh_eur_m3,
            "demin_tank_m3": self.stored_demin_eur_m3,
        }

    def cost_parts_eur(self, steps: pd.DataFrame) -> dict[str, float]:
        return {"unserved": self.unserved_eur_m3 * float(steps["unserved_m3"].sum())}

    def ratios(self, totals: Mapping[str, float]) -> dict[str, float | None]:
        return {
            "fresh_made_m3_h": totals["fresh_made_m3"] / totals["hours"],
            "demin_made_m3_h": totals["demin_made_m3"] / totals["hours"],
            "unserved_share": ratio(totals["unserved_m3"], self.service_m3_h * totals["hours"]),
            "energy_used_share": ratio(totals["used_kwh"], totals["available_kwh"]),
            **self.starts_per_day(totals),
        }

    @staticmethod
    @physics
    def step(
        plant: "DesalTwoStage", state: Record, now: Record, action: Record, out: Record
    ) -> float:
        sea, fresh, demin = plant.sea_tank_m3, plant.fresh_tank_m3, plant.demin_tank_m3
        step_h, per_h = plant.step_h, 1.0 / plant.step_h
        spare_m3_h = (
            (state.sea_tank_m3 - sea.lowest) * per_h,
            (state.fresh_tank_m3 - fresh.lowest) * per_h - plant.service_m3_h,
            0.0,
        )
        room_m3_h = (
            (sea.highest - state.sea_tank_m3) * per_h,
            (fresh.highest - state.fresh_tank_m3) * per_h + plant.service_m3_h,
            (demin.highest - state.demin_tank_m3) * per_h + plant.offtake_m3_h,
        )
        run_stages(plant, state, action, out, now.available_kw, spare_m3_h, room_m3_h)
        _, out.pumped_m3 = stage_m3(plant, state, 0)
        sea_drawn_m3, out.fresh_made_m3 = stage_m3(plant, state, 1)
        fresh_drawn_m3, out.demin_made_m3 = stage_m3(plant, state, 2)
        state.sea_tank_m3 = within(sea, state.sea_tank_m3 + out.pumped_m3 - sea_drawn_m3)

        fresh_m3 = state.fresh_tank_m3 + out.fresh_made_m3 - fresh_drawn_m3
        out.fresh_m3 = min(plant.service_m3_h * step_h, max(fresh_m3 - fresh.lowest, 0.0))
        out.unserved_m3 = plant.service_m3_h * step_h - out.fresh_m3
        state.fresh_tank_m3 = within(fresh, fresh_m3 - out.fresh_m3)

        demin_m3 = state.demin_tank_m3 + out.demin_made_m3
        out.demin_m3 = min(plant.offtake_m3_h * step_h, demin_m3 - demin.lowest)
        state.demin_tank_m3 = within(demin, demin_m3 - out.demin_m3)

        out.curtailed_kw = max(now.available_kw - out.used_kw, 0.0)
        out.cost_eur += plant.unserved_eur_m3 * out.unserved_m3
        sold_eur = plant.fresh_eur_m3 * out.fresh_m3 + plant.demin_eur_m3 * out.demin_m3
        return float(sold_eur - out.cost_eur)


DESAL_TWO_STAGE = DesalTwoStage(
    source=OffshoreSource(wind_kw=502.7, wave_kw=160.8),
    pumps=(WaterUnit(rated_kw=51, flow_m3_h=256),),
    first_stage=(WaterUnit(count=2, rated_kw=155, flow_m3_h=57, recovery=0.45),),
    second_stage=(WaterUnit(count=2, rated_kw=38, flow_m3_h=34, recovery=0.75),),
    sea_tank_m3=Tank(capacity=500),
    fresh_tank_m3=Tank(capacity=250),
    demin_tank_m3=Tank(capacity=250),
)
"""The offshore fleet's mix of wind and waves, at a mean of 271.7 kW over the training years."""
