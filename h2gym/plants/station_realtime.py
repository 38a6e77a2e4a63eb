"""The charging station second by second, with ramps and an ultracapacitor (Mora 2021, §3.2.3)."""

from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd

import h2gym_data
from h2gym.components.battery import Battery, level_after_kwh, most_charge_kw, most_discharge_kw
from h2gym.components.converters import Converter, wear_eur
from h2gym.components.electrolyser import KG_PER_NM3
from h2gym.components.fluctuation import Fluctuation, fluctuation_factor
from h2gym.components.station_bus import balance, fill_and_draw, report_storage, trade, use_battery
from h2gym.components.switching import on_state, switch
from h2gym.modelling.config import Config, NonNegative, Positive, Share
from h2gym.modelling.layout import Layout, Output, Panel, State
from h2gym.modelling.records import Floats, Record, physics
from h2gym.plant import INTERLOCK_TOLERANCE
from h2gym.plants.station import (
    ELECTROLYSER,
    FUEL_CELL,
    STATION,
    UNITS,
    Station,
    bring_vehicles,
)

DEVICES = ("battery", "ultracapacitor", "hydrogen", "grid")
"""Each one's power is positive when it feeds the bus. The action sets the first three."""
BATTERY, ULTRACAPACITOR, HYDROGEN, GRID = range(4)


class Ramps(Config):
    """Most change of power in a second."""

    battery: Positive = 1.0
    """The controller's to keep."""
    ultracapacitor: Positive = 1.0
    """The controller's to keep."""
    hydrogen: Positive = 0.02
    """Of the electrolyser and the fuel cell. The plant enforces it."""
    grid: Positive = 1.0
    """The controller's to keep."""


class RealtimeStation(Station):
    """The action sets the battery, the ultracapacitor and hydrogen. The grid takes the rest."""

    breach_eur_kw: NonNegative = 0.01
    """Cost of each kW by which a step's change of power passes its ramp limit (assumed)."""
    stored_eur_kwh: NonNegative = 0.09
    """Credit for a stored kWh after an episode, and for the hydrogen that a kWh makes (assumed)."""
    calm_share: Share = 0.1
    """A fall of PV power by more than this share of its rating in a step is a calm (assumed)."""
    ultracapacitor: Battery
    """The ultracapacitor."""
    ramps_kw_s: Ramps = Ramps()
    """The ramp limits."""
    pv_fluctuation: Fluctuation
    """Synthetic fluctuation of the PV power within each hour."""

    _stores: ClassVar[tuple[str, ...]] = DEVICES[:GRID]

    @property
    def most_change_kw(self) -> Floats:
        """Of each of `DEVICES` in one step."""
        return np.array([getattr(self.ramps_kw_s, name) * self.step_s for name in DEVICES])

    def layout(self) -> Layout:
        base = super().layout()
        pv, load, *_ = base.inputs
        ratings_kw = (self.battery.power_kw, self.ultracapacitor.power_kw, self.grid_kw)
        most_kw = max(*ratings_kw, self.electrolyser.rated_kw, self.fuel_cell.rated_kw)
        doc = "Power that each device fed to the bus in the last step"
        return replace(
            base,
            state=(
                on_state(UNITS),
                self.battery.state(),
                self.ultracapacitor.state("ultracapacitor_kwh"),
                self.tank_nm3.state("tank_nm3", "Hydrogen stored"),
                State("last_kw", doc, labels=DEVICES, scale=most_kw, low=-1.0),
                State("last_pv_kw", "PV power in the last step", scale=pv.scale, high=pv.high),
                State("last_ev_kw", "Vehicles' power then", scale=load.scale, high=load.high),
            ),
            outputs=(
                *base.outputs,
                Output("ultracapacitor_kw", "Its power, positive discharging", summed=False),
                Output("ramp_breaches", "Devices whose power changed by more than their limit"),
                Output("arrivals", "1 if an electric vehicle plugged in"),
                Output("calms", "1 if the PV power fell suddenly"),
            ),
            on=(),
            load=(),
            panels=(
                *base.panels[:2],
                Panel("ultracapacitor, kW", ("ultracapacitor_kw",)),
                *base.panels[2:4],
            ),
        )

    def stored_value_eur(self, inputs: pd.DataFrame) -> dict[str, float]:
        return {
            "battery_kwh": self.stored_eur_kwh,
            "ultracapacitor_kwh": self.stored_eur_kwh,
            "tank_nm3": self.stored_eur_kwh / self.electrolyser.yield_nm3_kwh,
        }

    @staticmethod
    @physics
    def disturb(plant: Any, now: Record, key: int) -> None:
        bring_vehicles(plant, now, key, plant.step_s)
        if now.pv_kw > 0.0:
            now.pv_kw *= fluctuation_factor(plant.pv_fluctuation, now.time_s, plant.step_s, key)

    @staticmethod
    @physics
    def settle(plant: Any, state: Record, now: Record) -> None:
        """Begin with the grid, and then the battery, carrying the first step's net load."""
        need_kw = now.load_kw + now.ev_kw - now.pv_kw
        state.last_kw[GRID] = min(max(need_kw, -plant.grid_kw), plant.grid_kw)
        left_kw, most_kw = need_kw - state.last_kw[GRID], plant.battery.power_kw
        state.last_kw[BATTERY] = min(max(left_kw, -most_kw), most_kw)
        state.last_pv_kw, state.last_ev_kw = now.pv_kw, now.ev_kw

    @staticmethod
    @physics
    def step(plant: Any, state: Record, now: Record, action: Record, out: Record) -> float:
        step_h, battery, fast = plant.step_h, plant.battery, plant.ultracapacitor
        give_kw = most_discharge_kw(battery, state.battery_kwh, step_h)
        take_kw = most_charge_kw(battery, state.battery_kwh, step_h)
        need_kw = now.load_kw + now.ev_kw - now.pv_kw
        wanted_nm3 = now.h2_demand_kg_h * step_h / KG_PER_NM3
        # The most that hydrogen and the ultracapacitor together may draw from the bus, and feed.
        draw_kw, feed_kw = plant.grid_kw + give_kw - need_kw, plant.grid_kw + take_kw + need_kw

        asked_kw = action.storage[ULTRACAPACITOR] * fast.power_kw
        fast_kw = max(asked_kw, -most_charge_kw(fast, state.ultracapacitor_kwh, step_h))
        fast_kw = min(fast_kw, most_discharge_kw(fast, state.ultracapacitor_kwh, step_h))
        fast_kw = out.ultracapacitor_kw = min(max(fast_kw, -max(draw_kw, 0.0)), max(feed_kw, 0.0))
        report_storage(out, ULTRACAPACITOR, fast_kw, asked_kw, fast.power_kw)
        state.ultracapacitor_kwh = level_after_kwh(fast, state.ultracapacitor_kwh, fast_kw, step_h)

        share = action.storage[HYDROGEN]
        hydrogen_kw = _hydrogen_kw(
            plant, state, share, wanted_nm3, draw_kw + fast_kw, feed_kw - fast_kw, out
        )
        made_nm3 = out.electrolyser_kw * plant.electrolyser.yield_nm3_kwh * step_h
        taken_nm3 = wanted_nm3 + out.fuel_cell_kw * step_h / plant.fuel_cell.yield_kwh_nm3
        short_nm3 = fill_and_draw(plant.tank_nm3, state, made_nm3, taken_nm3, out)

        need_kw -= fast_kw + hydrogen_kw
        asked_kw = action.storage[BATTERY] * battery.power_kw
        grid_kw = balance(need_kw, asked_kw, plant.grid_kw, give_kw, take_kw, out)
        report_storage(out, BATTERY, out.battery_kw, asked_kw, battery.power_kw)
        use_battery(plant, state, out)
        trade(plant, now, grid_kw, wanted_nm3, short_nm3, out)
        _count_events(plant, state, now, (out.battery_kw, fast_kw, hydrogen_kw, grid_kw), out)
        return float(-out.cost_eur)


@physics
def _hydrogen_kw(
    plant: RealtimeStation,
    state: Record,
    share: float,
    wanted_nm3: float,
    draw_kw: float,
    feed_kw: float,
    out: Record,
) -> float:
    """Ramp towards `share` of a rating. A limit of the tank or the bus overrides the ramp."""
    electrolyser, fuel_cell, tank = plant.electrolyser, plant.fuel_cell, plant.tank_nm3
    was_kw, ramp_kw = state.last_kw[HYDROGEN], plant.most_change_kw[HYDROGEN]
    asked_kw = share * (fuel_cell.rated_kw if share > 0.0 else electrolyser.rated_kw)
    power_kw = min(max(asked_kw, was_kw - ramp_kw), was_kw + ramp_kw)
    left_nm3 = state.tank_nm3 - wanted_nm3
    room_kw = (tank.highest - left_nm3) / (electrolyser.yield_nm3_kwh * plant.step_h)
    stock_kw = (left_nm3 - tank.lowest) * fuel_cell.yield_kwh_nm3 / plant.step_h
    out.electrolyser_kw = max(min(-power_kw, room_kw, draw_kw), 0.0)
    out.fuel_cell_kw = max(min(power_kw, stock_kw, feed_kw), 0.0)
    _wear(plant, electrolyser, ELECTROLYSER, -was_kw, out.electrolyser_kw, state, out)
    out.h2_cost_eur = out.cost_eur
    _wear(plant, fuel_cell, FUEL_CELL, was_kw, out.fuel_cell_kw, state, out)
    power_kw = out.fuel_cell_kw - out.electrolyser_kw
    rated_kw = fuel_cell.rated_kw if power_kw > 0.0 else electrolyser.rated_kw
    report_storage(out, HYDROGEN, power_kw, asked_kw, rated_kw)
    return float(power_kw)


@physics
def _wear(
    plant: RealtimeStation,
    unit: Converter,
    i: int,
    was_kw: float,
    power_kw: float,
    state: Record,
    out: Record,
) -> None:
    """A unit is on above its minimum. Below that it pays for running in proportion."""
    on = power_kw > unit.min_kw
    if on:
        out.cost_eur += wear_eur(unit, state.on[i] > 0.0, was_kw, power_kw, plant.step_h)
    elif power_kw > 0.0:
        out.cost_eur += unit.running_eur_h * plant.step_h * power_kw / unit.min_kw
    switch(state, out, i, on)


@physics
def _count_events(
    plant: RealtimeStation, state: Record, now: Record, powers_kw: tuple[float, ...], out: Record
) -> None:
    for i in range(len(powers_kw)):
        excess_kw = max(abs(powers_kw[i] - state.last_kw[i]) - plant.most_change_kw[i], 0.0)
        out.cost_eur += plant.breach_eur_kw * excess_kw
        out.ramp_breaches += excess_kw > INTERLOCK_TOLERANCE * plant.most_change_kw[i]
        state.last_kw[i] = powers_kw[i]
    out.arrivals = now.ev_kw > state.last_ev_kw * (1.0 + INTERLOCK_TOLERANCE)
    out.calms = state.last_pv_kw - now.pv_kw > plant.calm_share * plant.pv_rated_kw
    state.last_pv_kw, state.last_ev_kw = now.pv_kw, now.ev_kw


_SKIES = h2gym_data.pv_fluctuation()

STATION_REALTIME = RealtimeStation(
    **{**dict(STATION), "step_s": 1, "episode_hours": 1},
    ultracapacitor=Battery(
        capacity_kwh=0.14,
        power_kw=3,
        min_level=0.1,
        charge_efficiency=0.97,
        discharge_efficiency=0.99,
    ),
    pv_fluctuation=Fluctuation(
        size=_SKIES.broken_cloud.relative_std, correlation_s=_SKIES.clear.correlation_time_s
    ),
)
STATION_REALTIME_V1 = STATION_REALTIME.replace(episode_hours=24)
"""As long as the thesis's runs, so that the day's prices and vehicles outweigh the end credit."""
