"""Follows a slow plan second by second, for `mpc` and for the oracle's plan."""

from typing import NamedTuple

import numpy as np

from h2gym.components.battery import most_charge_kw, most_discharge_kw
from h2gym.modelling.records import Record, compiled
from h2gym.plants.station_realtime import HYDROGEN, RealtimeStation
from h2gym_baselines.controller import Action, View
from h2gym_baselines.station import microgrid
from h2gym_baselines.station.planner import BURNING, OFF, Move
from h2gym_baselines.station_realtime.devices import RUNNING, Devices

_RESTING, _LOW = 0.99, 0.5
"""Shares of the ultracapacitor's range. It rests nearly full, as the last reserve for a peak."""
_RECOVERY_S = 60.0


class Orders(NamedTuple):
    battery_kw: float
    hydrogen_kw: float
    grid_kw: float
    """If the plan has the grid at a limit, the battery holds it there instead of its own power."""

    @classmethod
    def of(cls, plant: RealtimeStation, move: Move, need_kw: float) -> "Orders":
        """From a move of the hourly plant, where a unit at its very minimum counts as on."""
        unit, sign = (plant.fuel_cell, 1) if move.mode == BURNING else (plant.electrolyser, -1)
        unit_kw = max(move.unit_kw, RUNNING * unit.min_kw * (move.mode != OFF))
        grid_kw = need_kw - move.battery_kw - sign * move.unit_kw
        return cls(float(move.battery_kw), float(sign * unit_kw), float(grid_kw))


def hourly_view(plant: RealtimeStation, view: View) -> View:
    """With the units' loads, which the hourly station's planner expects."""
    unit_kw = np.maximum(view["last_kw"][HYDROGEN] * np.array([-1, 1]), 0)
    return {**view, "load": unit_kw / microgrid.rated_kw(plant)}


class Tracker:
    """Departures from the plan go to the grid, the battery, hydrogen, then the ultracapacitor."""

    def __init__(self, plant: RealtimeStation) -> None:
        self._devices = Devices(plant)

    def action(self, view: View, orders: Orders) -> Action:
        state = (view["battery_kwh"], view["ultracapacitor_kwh"], view["last_kw"][HYDROGEN])
        wanted_kw = _share(self._devices.record, *state, microgrid.need_kw(view), *orders)
        return self._devices.ramped(view, wanted_kw)


@compiled
def _share(
    record: Record,
    battery_kwh: float,
    fast_kwh: float,
    was_kw: float,
    need_kw: float,
    battery_kw: float,
    hydrogen_kw: float,
    grid_kw: float,
) -> tuple[float, float, float]:
    """The powers of the battery, the ultracapacitor and hydrogen, before their ramps."""
    plant = record[0]
    fast, limit_kw = plant.ultracapacitor, plant.grid_kw
    range_kwh = fast.max_kwh - fast.min_kwh
    recovery_h = max(_RECOVERY_S / 3600, plant.step_h)
    fast_kw = (fast_kwh - fast.min_kwh - _RESTING * range_kwh) / recovery_h
    give_kw = most_discharge_kw(plant.battery, battery_kwh, plant.step_h)
    take_kw = most_charge_kw(plant.battery, battery_kwh, plant.step_h)

    short_kw = need_kw - hydrogen_kw - limit_kw - give_kw
    is_low = fast_kwh <= fast.min_kwh + _LOW * range_kwh
    making_kw, burning_kw = plant.electrolyser.min_kw, plant.fuel_cell.min_kw
    if short_kw > 1e-6:
        planned_kw, hydrogen_kw = hydrogen_kw, hydrogen_kw + short_kw
        # A start costs more than a short peak, so neither unit hovers about its minimum.
        if planned_kw < -making_kw and was_kw < -making_kw and not is_low:
            hydrogen_kw = min(hydrogen_kw, -RUNNING * making_kw)
        elif was_kw >= -making_kw:
            hydrogen_kw = max(hydrogen_kw, 0.0)
    if was_kw > burning_kw and hydrogen_kw >= 0.0 and short_kw > -burning_kw:
        hydrogen_kw = max(hydrogen_kw, RUNNING * burning_kw)
    ramp_kw = plant.most_change_kw[HYDROGEN]
    hydrogen_kw = min(
        max(hydrogen_kw, was_kw - ramp_kw), was_kw + ramp_kw, plant.fuel_cell.rated_kw
    )

    left_kw = need_kw - fast_kw - hydrogen_kw
    if grid_kw > limit_kw - 1e-6:
        battery_kw = min(left_kw - limit_kw, max(battery_kw, 0.0))
    elif grid_kw < 1e-6 - limit_kw:
        battery_kw = max(left_kw + limit_kw, min(battery_kw, 0.0))
    battery_kw = min(max(battery_kw, left_kw - limit_kw), left_kw + limit_kw)
    battery_kw = min(max(battery_kw, -take_kw), give_kw)
    left_kw = need_kw - hydrogen_kw - battery_kw
    return battery_kw, min(max(fast_kw, left_kw - limit_kw), left_kw + limit_kw), hydrogen_kw
