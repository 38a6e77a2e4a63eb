"""The platform's options, and its `mpc`.

Power is convex in the load, so running sections share it evenly.
"""

import numpy as np

from h2gym.components.pem import section_kw
from h2gym.modelling.records import Floats
from h2gym.plants.platform import Platform
from h2gym_baselines.planning.model import (
    FORBIDDEN,
    Model,
    Options,
    Store,
    battery_gain_kw,
    battery_store,
)
from h2gym_baselines.planning.mpc import GridMpc

_BATTERY_CURRENTS = (0.0, -1.0, 0.5, 1.0, 2.0, 3.5)
"""What an option may take from the battery, in rated currents."""


def loaded_kw(plant: Platform, load: Floats) -> Floats:
    """Power of one section and of its share of the compressor."""
    return np.asarray(section_kw(plant.sections, load) + load * plant.compressor_kw)


class PlatformModel(Model):
    """A mode's options draw the available power and one of several currents from the battery.

    Two more run at full load, and at the load whose water the osmosis just replaces.
    """

    def __init__(self, plant: Platform) -> None:
        sections, osmosis, tank = plant.sections, plant.osmosis, plant.demin_tank_m3
        start_eur = [plant.start_eur_kw * unit.rated_kw for unit in (sections, osmosis)]
        super().__init__([sections.count, 1], start_eur)
        self._plant = plant
        self.stores = (
            Store("demin_tank_m3", tank.lowest, tank.highest),
            battery_store(plant.battery),
        )
        self._loads = np.linspace(sections.min_load, 1, 200)
        self._loaded_kw = loaded_kw(plant, self._loads)

        fed = osmosis.flow_m3_h / plant.water_m3_h if plant.water_m3_h else np.inf
        ways = []
        for mode, (running, watering) in enumerate(self.counts):
            ways.append((mode, np.inf, 1.0))
            if running:
                ways += [(mode, c * plant.battery.rated_kw, 1.0) for c in _BATTERY_CURRENTS]
            if watering and fed < running:
                ways.append((mode, np.inf, max(fed / running, sections.min_load)))
        modes, self._battery_kw, self._most_load = np.array(list(dict.fromkeys(ways))).T
        self.mode_of = modes.astype(np.intp)
        self._running, self._watering = self.counts[self.mode_of].T

        self._osmosis_kw = self._watering * osmosis.rated_kw
        self._made_m3_h = self._watering * osmosis.flow_m3_h
        self._water_m3_h = self._running * plant.water_m3_h
        self._hydrogen_eur_h = self._running * sections.rated_kg_h * plant.hydrogen_eur_kg
        self._running_eur_h = self._running * sections.rated_kw * plant.running_eur_kw_h

    def options(self, available_kw: Floats, step_h: float) -> Options:
        plant, load = self._plant, self._load(available_kw[:, None])
        used_kw = self._running * loaded_kw(plant, load) + self._osmosis_kw
        surplus_kw = available_kw[:, None] - used_kw
        flow_kw = np.abs(surplus_kw)
        wear_eur_kwh = plant.battery_wear_eur_kwh + plant.battery_stress_eur_kw2_h * flow_kw
        gain_eur_h = load * self._hydrogen_eur_h - self._running_eur_h - wear_eur_kwh * flow_kw
        rates = [
            self._made_m3_h - load * self._water_m3_h,
            battery_gain_kw(plant.battery, surplus_kw),
        ]
        change = step_h * np.stack(rates, axis=-1)
        excess_eur = np.zeros_like(change)
        excess_eur[..., 1] = -wear_eur_kwh / plant.battery.charge_efficiency  # it is curtailed
        short_eur = np.full_like(change, FORBIDDEN)
        return Options(self.mode_of, step_h * gain_eur_h, change, short_eur, excess_eur)

    def action(self, option: int, available_kw: float, was_on: Floats) -> dict[str, Floats]:
        load = np.full(self.sizes[0], self._load(available_kw)[option])
        return {**super().action(option, available_kw, was_on), "load": load}

    def _load(self, available_kw: Floats | float) -> Floats:
        each_kw = (available_kw + self._battery_kw - self._osmosis_kw) / np.maximum(
            self._running, 1
        )
        load = np.interp(each_kw, self._loaded_kw, self._loads)
        return np.asarray(np.minimum(load, self._most_load))


class Mpc(GridMpc[Platform]):
    model_type, nodes = PlatformModel, (12, 24)
