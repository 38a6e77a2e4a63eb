"""From the powers that a controller wants to an action that keeps the limits and the ramps."""

import numpy as np

from h2gym.components.battery import most_charge_kw, most_discharge_kw
from h2gym.modelling.records import Floats, Record, as_record, compiled
from h2gym.plants.station_realtime import BATTERY, GRID, HYDROGEN, ULTRACAPACITOR, RealtimeStation
from h2gym_baselines.controller import View
from h2gym_baselines.station.microgrid import need_kw

RUNNING = 1.02
"""The multiple of its minimum at which a unit is kept running, as it is on only above that."""


class Devices:
    """The power limits of the battery, the ultracapacitor, hydrogen and the grid."""

    def __init__(self, plant: RealtimeStation) -> None:
        stores_kw = (plant.battery.power_kw, plant.ultracapacitor.power_kw)
        self.high_kw = np.array([*stores_kw, plant.fuel_cell.rated_kw, plant.grid_kw])
        self.low_kw = -self.high_kw
        self.low_kw[HYDROGEN] = -plant.electrolyser.rated_kw
        self.record = as_record(plant)

    def action(self, powers_kw: Floats) -> dict[str, Floats]:
        """The action that asks for these powers."""
        return {"storage": _shares(powers_kw, self.low_kw, self.high_kw)}

    def ramped(self, view: View, wanted_kw: tuple[float, float, float]) -> dict[str, Floats]:
        """The action that moves towards these powers, with the grid taking the rest."""
        levels = (view["battery_kwh"], view["ultracapacitor_kwh"])
        limits = (self.record, self.low_kw, self.high_kw)
        return {"storage": _ramped(*limits, view["last_kw"], *levels, need_kw(view), *wanted_kw)}


@compiled
def _shares(powers_kw: Floats, low_kw: Floats, high_kw: Floats) -> Floats:
    shares = np.zeros(GRID)
    for i in range(GRID):
        rated_kw = high_kw[i] if powers_kw[i] > 0 else -low_kw[i]
        shares[i] = powers_kw[i] / rated_kw if rated_kw > 0 else 0.0
    return shares


@compiled
def _ramped(
    record: Record,
    low_kw: Floats,
    high_kw: Floats,
    last_kw: Floats,
    battery_kwh: float,
    fast_kwh: float,
    net_kw: float,
    battery_kw: float,
    fast_kw: float,
    hydrogen_kw: float,
) -> Floats:
    plant, slow_kw, quick_kw = record[0], low_kw.copy(), high_kw.copy()
    slow_kw[BATTERY] = -most_charge_kw(plant.battery, battery_kwh, plant.step_h)
    quick_kw[BATTERY] = most_discharge_kw(plant.battery, battery_kwh, plant.step_h)
    slow_kw[ULTRACAPACITOR] = -most_charge_kw(plant.ultracapacitor, fast_kwh, plant.step_h)
    quick_kw[ULTRACAPACITOR] = most_discharge_kw(plant.ultracapacitor, fast_kwh, plant.step_h)
    grid_kw = net_kw - (battery_kw + fast_kw + hydrogen_kw)
    powers_kw, left_kw = np.array([battery_kw, fast_kw, hydrogen_kw, grid_kw]), net_kw
    for i in range(len(powers_kw)):
        least_kw, most_kw, ramp_kw = slow_kw[i], quick_kw[i], plant.most_change_kw[i]
        slow_kw[i] = min(max(last_kw[i] - ramp_kw, least_kw), most_kw)
        quick_kw[i] = min(max(last_kw[i] + ramp_kw, least_kw), most_kw)
        powers_kw[i] = min(max(powers_kw[i], slow_kw[i]), quick_kw[i])
        left_kw -= powers_kw[i]
    # What the ramps leave goes to whoever has room; past them all, the plant's grid takes it.
    for i in (GRID, ULTRACAPACITOR, BATTERY, HYDROGEN):
        moved_kw = min(max(left_kw, slow_kw[i] - powers_kw[i]), quick_kw[i] - powers_kw[i])
        powers_kw[i] += moved_kw
        left_kw -= moved_kw
    return _shares(powers_kw, low_kw, high_kw)
