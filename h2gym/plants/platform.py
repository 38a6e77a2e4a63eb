"""PEM sections, osmosis and a lead-acid battery on an offshore platform (Serna 2018, §3.2)."""

from collections.abc import Mapping
from typing import Self

import pandas as pd
from pydantic import model_validator

from h2gym.components.h2ocean import ROUNDING, H2Ocean
from h2gym.components.lead_acid import BUS_OUTPUTS, LeadAcid, balance_bus, most_supply_kw
from h2gym.components.pem import Compressor, PemSections, section_kw
from h2gym.components.sources import OffshoreSource
from h2gym.components.switching import numbered, on_state, started_output, switch
from h2gym.components.tank import Tank
from h2gym.modelling.config import Config, Efficiency, NonNegative, Positive
from h2gym.modelling.layout import Layout, Output, Panel
from h2gym.modelling.records import Record, physics
from h2gym.plant import INTERLOCK_TOLERANCE, ratio


class Osmosis(Config):
    """The seawater intake and both osmosis stages, which are switched together."""

    rated_kw: NonNegative = 15.0
    """Power while on (assumed)."""
    flow_m3_h: Positive = 0.066
    """Demineralised water made while on."""
    intake_m3_h: Positive = 11.4
    """Seawater pumped aboard while on, until its tank is full."""
    recovery: Efficiency = 0.3375
    """Share of the seawater drawn that is demineralised (assumed: 45 % and 75 % in series)."""

    @model_validator(mode="after")
    def _intake_feeds_the_membranes(self) -> Self:
        if self.intake_m3_h < self.feed_m3_h:
            raise ValueError(
                f"intake_m3_h = {self.intake_m3_h} must be at least "
                f"flow_m3_h / recovery = {self.feed_m3_h:.4g}"
            )
        return self

    @property
    def feed_m3_h(self) -> float:
        return self.flow_m3_h / self.recovery


class Platform(H2Ocean):
    """Compressed hydrogen from seawater. The battery balances the bus."""

    hydrogen_eur_kg: NonNegative = 5.0
    """Value of hydrogen (assumed)."""
    start_eur_kw: NonNegative = 0.01
    """Cost of starting a section or the osmosis, per rated kW (assumed)."""
    running_eur_kw_h: NonNegative = 0.00375
    """Cost of a section's hour on, per rated kW (assumed)."""
    battery_wear_eur_kwh: NonNegative = 125 / (2 * 3000)
    """Battery wear for each kWh in or out (assumed: the charging station's)."""
    battery_stress_eur_kw2_h: NonNegative = 4.3e-5
    """Battery wear on squared power (assumed: the station's for each kWh at the same C-rate)."""
    stored_eur_kwh: NonNegative = 0.07
    """Credit for energy left in the battery at the end of an episode (assumed)."""
    sections: PemSections = PemSections()
    """The electrolyser."""
    compressor: Compressor = Compressor()
    """It follows the sections."""
    osmosis: Osmosis = Osmosis()
    """The water supply."""
    battery: LeadAcid = LeadAcid(capacity_ah=3400, voltage_v=120, min_level=0.05, max_level=0.91)
    """The battery."""
    sea_tank_m3: Tank = Tank(capacity=45)
    """The seawater tank."""
    demin_tank_m3: Tank = Tank(capacity=1)
    """The tank of demineralised water. It overflows when full."""

    @property
    def compressor_kw(self) -> float:
        """The compressor's power for each section at full load."""
        return self.compressor.work_kwh_kg * self.sections.rated_kg_h

    @property
    def water_m3_h(self) -> float:
        """The water used by each section at full load."""
        return self.sections.water_m3_kg * self.sections.rated_kg_h

    @property
    def least_section_kw(self) -> float:
        """The power of one section at its minimum load, before compression."""
        return float(section_kw(self.sections, self.sections.min_load))

    @property
    def rated_kw(self) -> float:
        each_kw = self.sections.rated_kw + self.compressor_kw
        return self.sections.count * each_kw + self.osmosis.rated_kw

    def layout(self) -> Layout:
        sections = numbered(self.sections.count)
        units = (*sections, "osmosis")
        return Layout(
            inputs=(self.source.input(self.rated_kw),),
            state=(
                on_state(units),
                self.battery.state(),
                self.sea_tank_m3.state("sea_tank_m3", "Seawater stored"),
                self.demin_tank_m3.state("demin_tank_m3", "Demineralised water stored"),
            ),
            outputs=(
                Output(
                    "load", "Each section's share of its current", labels=sections, summed=False
                ),
                Output("used_kw", "Power that sections, compressor and osmosis drew"),
                Output("electrolyser_kw", "Power that the sections drew"),
                Output("compressor_kw", "Power that the compressor drew"),
                Output("osmosis_kw", "Power that the osmosis drew"),
                *BUS_OUTPUTS,
                Output("pumped_m3", "Seawater pumped aboard"),
                Output("demin_made_m3", "Demineralised water made"),
                Output("spilled_m3", "Demineralised water that overflowed"),
                started_output(units),
            ),
            on=units,
            load=sections,
            panels=(
                Panel("power, kW", ("available_kw", "used_kw", "battery_kw")),
                Panel("share of current", ("load",)),
                Panel("battery, kWh", ("battery_kwh",)),
                Panel("water, m³", ("demin_tank_m3",)),
            ),
        )

    def start_costs_eur(self) -> tuple[float, ...]:
        rated_kw = [self.sections.rated_kw] * self.sections.count + [self.osmosis.rated_kw]
        return tuple(self.start_eur_kw * kw for kw in rated_kw)

    def stored_value_eur(self, inputs: pd.DataFrame) -> dict[str, float]:
        return {"battery_kwh": self.stored_eur_kwh}

    def ratios(self, totals: Mapping[str, float]) -> dict[str, float | None]:
        return {
            "h2_kg_h": totals["h2_kg"] / totals["hours"],
            "energy_kwh_kg": ratio(totals["used_kwh"], totals["h2_kg"]),
            "battery_cycles": ratio(totals["discharged_kwh"], self.battery.capacity_kwh),
            "cost_eur_kg": ratio(totals["cost_eur"], totals["h2_kg"]),
        }

    @staticmethod
    @physics
    def step(plant: "Platform", state: Record, now: Record, action: Record, out: Record) -> float:
        sections, tank, step_h = plant.sections, plant.demin_tank_m3, plant.step_h
        supply_kw = now.available_kw + most_supply_kw(plant.battery, state.battery_kwh, step_h)
        _run_osmosis(plant, state, action, out, supply_kw)
        water_m3 = state.demin_tank_m3 + out.demin_made_m3
        spare_m3_h = (water_m3 - tank.lowest) / step_h
        _load_sections(plant, state, action, out, supply_kw - out.osmosis_kw, spare_m3_h)

        total_load = 0.0
        for i in range(len(out.load)):
            total_load += out.load[i]
            started = switch(state, out, i, action.on[i] > 0.0)
            out.cost_eur += sections.rated_kw * (
                started * plant.start_eur_kw + action.on[i] * plant.running_eur_kw_h * step_h
            )
        out.h2_kg = total_load * sections.rated_kg_h * step_h
        water_m3 = max(water_m3 - out.h2_kg * sections.water_m3_kg, tank.lowest)
        state.demin_tank_m3 = min(water_m3, tank.highest)
        out.spilled_m3 = water_m3 - state.demin_tank_m3

        out.compressor_kw = total_load * plant.compressor_kw
        out.used_kw = out.electrolyser_kw + out.compressor_kw + out.osmosis_kw
        balance_bus(plant.battery, state, out, now.available_kw - out.used_kw, step_h)
        flow_kw = abs(out.battery_kw)
        wear_eur_kwh = plant.battery_wear_eur_kwh + plant.battery_stress_eur_kw2_h * flow_kw
        out.cost_eur += wear_eur_kwh * flow_kw * step_h
        return float(plant.hydrogen_eur_kg * out.h2_kg - out.cost_eur)


@physics
def _run_osmosis(
    plant: Platform, state: Record, action: Record, out: Record, supply_kw: float
) -> None:
    osmosis, unit = plant.osmosis, len(out.load)
    on = action.on[unit] * (osmosis.rated_kw <= supply_kw + ROUNDING)
    out.interlock = action.on[unit] - on
    out.cost_eur += switch(state, out, unit, on > 0.0) * plant.start_eur_kw * osmosis.rated_kw
    out.osmosis_kw = on * osmosis.rated_kw
    on_h = on * plant.step_h
    out.demin_made_m3 = osmosis.flow_m3_h * on_h
    left_m3 = state.sea_tank_m3 - osmosis.feed_m3_h * on_h
    state.sea_tank_m3 = min(left_m3 + osmosis.intake_m3_h * on_h, plant.sea_tank_m3.highest)
    out.pumped_m3 = state.sea_tank_m3 - left_m3


@physics
def _load_sections(
    plant: Platform, state: Record, action: Record, out: Record, left_kw: float, left_m3_h: float
) -> None:
    """Fit the sections to the power and water that are left: running ones choose first."""
    least = plant.sections.min_load
    least_kw = plant.least_section_kw + least * plant.compressor_kw
    for was_on in (1.0, 0.0):
        for i in range(len(out.load)):
            asked = action.on[i] * (state.on[i] == was_on)
            fits = (least_kw <= left_kw + ROUNDING) & (least * plant.water_m3_h <= left_m3_h)
            left_kw -= asked * fits * least_kw
            left_m3_h -= asked * fits * least * plant.water_m3_h
            action.on[i] -= asked * (1 - fits)
            out.interlock = max(out.interlock, asked * (1 - fits))

    above = above_kw = 0.0
    for i in range(len(out.load)):
        load = max(action.load[i], least)
        power_kw = section_kw(plant.sections, load)
        out.load[i] = action.on[i] * load
        out.electrolyser_kw += action.on[i] * power_kw
        above += action.on[i] * (load - least)
        above_kw += action.on[i] * (power_kw + load * plant.compressor_kw - least_kw)
    # Power is convex in the load, so this share of the load needs at most that share of power.
    share = max(left_kw, 0.0) / above_kw if above_kw > max(left_kw, 0.0) else 1.0
    if share * above * plant.water_m3_h > max(left_m3_h, 0.0):
        share = max(left_m3_h, 0.0) / (above * plant.water_m3_h)
    if share < 1.0:
        out.electrolyser_kw = 0.0
        for i in range(len(out.load)):
            load = least + share * max(out.load[i] - least, 0.0)
            if out.load[i] - load > INTERLOCK_TOLERANCE:
                out.interlock = 1.0
            out.load[i] = action.on[i] * load
            out.electrolyser_kw += action.on[i] * section_kw(plant.sections, load)


PLATFORM = Platform(source=OffshoreSource(wind_kw=740.0, wave_kw=236.8))
"""The offshore fleet's mix of wind and waves, at a mean of 400 kW over the training years."""
