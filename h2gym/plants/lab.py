"""A laboratory microgrid, second by second (Serna 2018, ch. 5)."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated

import pandas as pd
from pydantic import Field

from h2gym.components.battery import Battery, level_after_kwh, most_charge_kw, most_discharge_kw
from h2gym.components.electrolyser import KG_PER_NM3, AlkalineStack, hydrogen_nm3_h
from h2gym.components.fluctuation import Fluctuation, fluctuation_factor
from h2gym.components.sources import OffshoreSource
from h2gym.components.switching import numbered, on_state, started_output, switch
from h2gym.modelling.config import Efficiency, NonNegative
from h2gym.modelling.layout import Layout, Output, Panel, State
from h2gym.modelling.records import Record, physics
from h2gym.plant import INTERLOCK_TOLERANCE, ratio
from h2gym.plants.offshore import FIT_TOLERANCE, Fleet

_BUS_V = 48.0


class Lab(Fleet):
    """Electrolysers with a start-up sequence, a battery, and an ultracapacitor on one bus."""

    start_up_s: Annotated[int, Field(ge=0, le=3600)] = 15
    """How long the on command must be held before a unit draws power."""
    ripple_eur_kw2: NonNegative = 1e-4
    """Cost of the squared change in a running unit's power in one second (assumed)."""
    battery_wear_eur_kwh: NonNegative = 125 / (2 * 3000)
    """Cost of energy into or out of the battery (assumed: 125 EUR/kWh and 3,000 cycles)."""
    battery_stress_eur_kw2_h: NonNegative = 1e-3
    """Cost of the battery's squared power (assumed)."""
    stored_eur_kwh: NonNegative = 0.09
    """Credit for the change in stored energy (assumed: what it earns at a low load, net)."""
    converter_efficiency: Efficiency = 1.0
    """Share of the source's power that reaches the bus. Table 5.6 of the thesis suggests 0.995."""
    all_on_at_reset: bool = False
    """Begin with every unit running whose minimum fits, not only the priority list's (assumed)."""
    battery: Battery
    """367 Ah. Its 48 V, limits and efficiencies are assumed."""
    ultracapacitor: Battery
    """14.68 Ah, balancing the bus. Its 48 V, limits and efficiencies are assumed."""
    turbulence: Fluctuation
    """Synthetic fluctuation of the available power within each hour (assumed)."""

    def layout(self) -> Layout:
        units = numbered(len(self.units))
        wait_doc = "Seconds for which each unit must yet be on before it draws power"
        return Layout(
            inputs=(replace(self.source.input(self.rated_kw), high=2.0),),
            state=(
                replace(on_state(units), doc="1 for each unit that is starting up or running"),
                State("load", "Each unit's capacity factor in the last step", labels=units),
                State("wait_s", wait_doc, labels=units, scale=self.start_up_s),
                State("storage", "The battery's last power, as a share of its rating", low=-1.0),
                self.battery.state(),
                self.ultracapacitor.state("ultracapacitor_kwh"),
                State("calm", "1 if the source gave less than the minimum loads of the units on"),
            ),
            outputs=(
                Output("used_kw", "Power that the electrolysers drew"),
                Output("curtailed_kw", "Available power that was neither drawn nor stored"),
                Output("battery_kw", "Battery power, positive discharging", summed=False),
                Output("ultracapacitor_kw", "The same for the ultracapacitor", summed=False),
                Output("charged_kw", "Power into the battery"),
                Output("discharged_kw", "Power out of the battery"),
                Output("battery_loss_kw", "Power lost in the battery"),
                Output("ultracapacitor_loss_kw", "Power lost in the ultracapacitor"),
                Output("ripple_eur", "The part of the cost that is for changes of load"),
                Output("calms", "1 if a calm began"),
                Output("trips", "Units that the plant shut down for lack of power"),
                started_output(units),
                Output("converter_loss_kw", "Power lost between the source and the bus"),
            ),
            on=units,
            load=units,
            storage=("battery",),
            panels=(
                Panel("power, kW", ("available_kw", "used_kw", "curtailed_kw")),
                Panel("capacity factor", ("load",)),
                Panel("discharge, kW", ("ultracapacitor_kw", "battery_kw")),
                Panel("battery, kWh", ("battery_kwh",)),
                Panel("ultracapacitor, kWh", ("ultracapacitor_kwh",)),
            ),
        )

    def stored_value_eur(self, inputs: pd.DataFrame) -> dict[str, float]:
        return dict.fromkeys(("battery_kwh", "ultracapacitor_kwh"), self.stored_eur_kwh)

    def ratios(self, totals: Mapping[str, float]) -> dict[str, float | None]:
        return {
            "h2_nm3_h": totals["h2_kg"] / KG_PER_NM3 / totals["hours"],
            "energy_used_share": ratio(totals["used_kwh"], totals["available_kwh"]),
            "battery_cycles": ratio(totals["discharged_kwh"], self.battery.capacity_kwh),
            "cost_eur_kg": ratio(totals["cost_eur"], totals["h2_kg"]),
        }

    @staticmethod
    @physics
    def disturb(plant: "Lab", now: Record, key: int) -> None:
        now.available_kw *= fluctuation_factor(plant.turbulence, now.time_s, plant.step_s, key)

    @staticmethod
    @physics
    def settle(plant: "Lab", state: Record, now: Record) -> None:
        """Run the units as the priority list would: each takes what the ones before it leave."""
        left_kw = plant.converter_efficiency * now.available_kw
        for i in range(len(plant.units)):
            unit = plant.units[i]
            on = left_kw > 0.0 and left_kw >= unit.min_load * unit.rated_kw
            load = unit.min_load if plant.all_on_at_reset else min(left_kw / unit.rated_kw, 1.0)
            state.on[i], state.load[i] = 1.0 * on, on * load
            state.wait_s[i] = 0.0 if on else plant.start_up_s
            left_kw -= state.load[i] * unit.rated_kw
        for i in range(len(plant.units)):
            more = min(max(left_kw, 0.0) / plant.units[i].rated_kw, 1.0 - state.load[i])
            state.load[i] += state.on[i] * more
            left_kw -= state.on[i] * more * plant.units[i].rated_kw

    @staticmethod
    @physics
    def step(plant: "Lab", state: Record, now: Record, action: Record, out: Record) -> float:
        battery, capacitor, step_h = plant.battery, plant.ultracapacitor, plant.step_h
        asked_kw = action.storage[0] * battery.power_kw
        most_kw = most_discharge_kw(battery, state.battery_kwh, step_h)
        battery_kw = min(
            max(asked_kw, -most_charge_kw(battery, state.battery_kwh, step_h)), most_kw
        )
        source_kw = plant.converter_efficiency * now.available_kw
        bus_kw = source_kw + most_discharge_kw(capacitor, state.ultracapacitor_kwh, step_h)

        _note_calm(plant, state, source_kw, out)
        minimum_kw, above_kw = _admit(plant, state, bus_kw + most_kw, action, out)
        battery_kw = min(max(battery_kw, minimum_kw - bus_kw), most_kw)
        spare_kw = max(bus_kw + battery_kw - minimum_kw, 0.0)
        _run_units(plant, state, spare_kw / above_kw if spare_kw < above_kw else 1.0, action, out)

        short_kw = out.used_kw - source_kw - battery_kw
        room_kw = most_charge_kw(capacitor, state.ultracapacitor_kwh, step_h)
        out.ultracapacitor_kw = max(short_kw, -room_kw)
        surplus_kw = out.ultracapacitor_kw - short_kw
        held_back_kw = min(surplus_kw, max(battery_kw, 0.0))
        out.battery_kw = battery_kw - held_back_kw
        # What is curtailed never enters the converters.
        out.curtailed_kw = (surplus_kw - held_back_kw) / plant.converter_efficiency
        converted_kw = now.available_kw - out.curtailed_kw
        out.converter_loss_kw = (1.0 - plant.converter_efficiency) * converted_kw
        if abs(out.battery_kw - asked_kw) > INTERLOCK_TOLERANCE * battery.power_kw:
            out.interlock = 1.0
        _run_stores(plant, state, out)
        return float(plant.hydrogen_eur_kg * out.h2_kg - out.cost_eur)


@physics
def _drawing_share(plant: Lab, wait_s: float) -> float:
    """The part of a step that is left after a unit's start-up sequence."""
    return max(1.0 - wait_s / plant.step_s, 0.0)


@physics
def _note_calm(plant: Lab, state: Record, available_kw: float, out: Record) -> None:
    needed_kw = 0.0
    for i in range(len(plant.units)):
        needed_kw += state.on[i] * plant.units[i].min_load * plant.units[i].rated_kw
    calm = 1.0 * (available_kw < needed_kw)
    out.calms, state.calm = calm * (1.0 - state.calm), calm


@physics
def _admit(
    plant: Lab, state: Record, supply_kw: float, action: Record, out: Record
) -> tuple[float, float]:
    """Clear `action.on` where a unit's minimum does not fit, in index order.

    Returns the minimum power of the units admitted, and what they ask for above it.
    """
    minimum_kw, above_kw = 0.0, 0.0
    for i in range(len(plant.units)):
        unit, asked = plant.units[i], action.on[i]
        full_kw = unit.rated_kw * _drawing_share(plant, state.wait_s[i])
        fits = minimum_kw + full_kw * unit.min_load <= supply_kw * (1.0 + FIT_TOLERANCE)
        on = action.on[i] = asked * fits
        minimum_kw += on * full_kw * unit.min_load
        above_kw += on * full_kw * max(action.load[i] - unit.min_load, 0.0)
        out.trips += (asked - on) * state.on[i]
        out.interlock = max(out.interlock, asked - on)
    return minimum_kw, above_kw


@physics
def _run_units(plant: Lab, state: Record, share: float, action: Record, out: Record) -> None:
    """Give each admitted unit `share` of the load that it asks for above its minimum."""
    for i in range(len(plant.units)):
        unit, on = plant.units[i], action.on[i]
        part = on * _drawing_share(plant, state.wait_s[i])
        above = (part > 0.0) * max(action.load[i] - unit.min_load, 0.0)
        load = (part > 0.0) * unit.min_load + share * above
        if (1.0 - share) * above > INTERLOCK_TOLERANCE:
            out.interlock = 1.0
        # A longer step's change counts as spread evenly over its seconds.
        change_kw = (part * state.load[i] > 0.0) * (load - state.load[i]) * unit.rated_kw
        out.ripple_eur += plant.ripple_eur_kw2 * change_kw * change_kw / plant.step_s
        state.load[i] = load
        state.wait_s[i] = on * max(state.wait_s[i] - plant.step_s, 0.0)
        state.wait_s[i] += (1.0 - on) * plant.start_up_s
        started = switch(state, out, i, on > 0.0)
        out.used_kw += part * unit.rated_kw * load
        out.h2_kg += part * hydrogen_nm3_h(unit, load) * KG_PER_NM3 * plant.step_h
        out.cost_eur += unit.rated_kw * (
            started * plant.start_eur_kw + on * plant.running_eur_kw_h * plant.step_h
        )
    out.cost_eur += out.ripple_eur


@physics
def _run_stores(plant: Lab, state: Record, out: Record) -> None:
    """Apply `out.battery_kw` and `out.ultracapacitor_kw`."""
    battery, capacitor, step_h = plant.battery, plant.ultracapacitor, plant.step_h
    power_kw, fast_kw = out.battery_kw, out.ultracapacitor_kw
    state.battery_kwh = level_after_kwh(battery, state.battery_kwh, power_kw, step_h)
    state.ultracapacitor_kwh = level_after_kwh(capacitor, state.ultracapacitor_kwh, fast_kw, step_h)
    state.storage = power_kw / battery.power_kw if battery.power_kw > 0.0 else 0.0
    out.charged_kw, out.discharged_kw = max(-power_kw, 0.0), max(power_kw, 0.0)
    out.battery_loss_kw = _loss_kw(battery, power_kw)
    out.ultracapacitor_loss_kw = _loss_kw(capacitor, fast_kw)
    wear_eur_kwh = plant.battery_wear_eur_kwh + plant.battery_stress_eur_kw2_h * abs(power_kw)
    out.cost_eur += wear_eur_kwh * abs(power_kw) * step_h


@physics
def _loss_kw(store: Battery, power_kw: float) -> float:
    giving_kw = power_kw * (1.0 / store.discharge_efficiency - 1.0)
    return max(giving_kw, power_kw * (store.charge_efficiency - 1.0))


LAB_REALTIME = Lab(
    step_s=1,
    episode_hours=1,
    forecast_hours=3,
    source=OffshoreSource(wind_kw=3.2, wave_kw=10.0),
    electrolysers=tuple(
        AlkalineStack(
            rated_kw=rated_kw,
            min_load=0.1,
            slope_kwh_nm3=a,
            offset_kwh_nm3=b,
            target_nm3_h=target_nm3_h,
            output_weight=output_weight,
            on_weight=on_weight,
        )
        for rated_kw, a, b, target_nm3_h, output_weight, on_weight in (
            (4, 0.875, 3.525, 0.85, 1, 1),
            (4, 0.875, 3.525, 0.85, 1, 10),
            (1, 0.778, 3.625, 0.22, 50, 1),
        )
    ),
    battery=Battery(
        capacity_kwh=367 * _BUS_V / 1000,
        power_kw=2.5,
        min_level=0.2,
        max_level=0.9,
        charge_efficiency=0.9,
        discharge_efficiency=0.95,
    ),
    ultracapacitor=Battery(
        capacity_kwh=14.68 * _BUS_V / 1000,
        power_kw=3.0,
        min_level=0.1,
        charge_efficiency=0.97,
        discharge_efficiency=0.99,
    ),
    turbulence=Fluctuation(size=0.2, correlation_s=10),
)
LAB_REALTIME_V1 = LAB_REALTIME.replace(episode_hours=8)
"""As long as the thesis's run, so that a start has time to pay."""
