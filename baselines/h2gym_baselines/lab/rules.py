"""The priority list on low-pass-filtered power."""

import math

import numpy as np

from h2gym.modelling.config import Config, Positive, Share
from h2gym.modelling.records import Floats, Record, as_record, compiled, physics
from h2gym.plants.lab import Lab
from h2gym_baselines.controller import Action, Controller, Tried, View
from h2gym_baselines.offshore.rules import priority_loads


class RuleSettings(Config):
    filter_s: Positive = 180.0
    """Time constant of the low-pass filter."""
    dead_band: Share = 0.05
    """How far the filtered power must move before the list follows, as a share of the fleet."""
    restore_s: Positive = 600.0
    """Time constant in which the ultracapacitor is brought back to its initial level."""


class Rule(Controller[Lab]):
    """The units follow the filtered power, and the battery takes what is outside their range."""

    settings: RuleSettings = RuleSettings()
    grid = Tried(
        dead_band=(0.02, 0.05, 0.1, 0.2),
        filter_s=(60.0, 180.0, 400.0, 900.0),
    )
    remembers, reads_forecast = True, False

    def prepare(self) -> None:
        plant, settings = self.plant, self.settings
        self._units, self._record = plant.units, as_record(plant)
        self._band_kw = settings.dead_band * plant.rated_kw
        self._gain = -math.expm1(-plant.step_s / settings.filter_s)
        self._restore_h = max(settings.restore_s, plant.step_s) / 3600
        self._rest_kwh = plant.ultracapacitor.initial_level * plant.ultracapacitor.capacity_kwh

    def reset(self) -> None:
        self._filtered_kw: float | None = None

    def decide(self, view: View) -> Action:
        source_kw = self.plant.converter_efficiency * float(view["available_kw"][0])
        if self._filtered_kw is None:
            self._filtered_kw = self._listed_kw = source_kw
            self._wanted = view["on"] > 0.5
        self._filtered_kw += self._gain * (source_kw - self._filtered_kw)
        low_kw, high_kw = self._filtered_kw - self._band_kw, self._filtered_kw + self._band_kw
        if not low_kw <= self._listed_kw <= high_kw:
            self._listed_kw = min(max(self._listed_kw, low_kw), high_kw)
            self._wanted = priority_loads(self._units, self._listed_kw) > 0
        excess_kw = (view["ultracapacitor_kwh"] - self._rest_kwh) / self._restore_h
        powers_kw = (min(low_kw, source_kw), self._filtered_kw + excess_kw)
        on, load = np.zeros(len(self._units)), np.zeros(len(self._units))
        storage = _fill(
            self._record, self._wanted, view["on"], view["wait_s"], *powers_kw, on, load
        )
        return {"on": on, "load": load, "storage": storage}


@compiled
def _fill(
    record: Record,
    wanted: Floats,
    was_on: Floats,
    wait_s: Floats,
    sure_kw: float,
    left_kw: float,
    on: Floats,
    load: Floats,
) -> float:
    """Write `on` and `load`, giving `left_kw` to the units in turn. Returns the battery's share."""
    plant, needed_kw = record[0], 0.0
    for i, unit in enumerate(plant.units):
        needed_kw += wanted[i] * unit.min_load * unit.rated_kw
    for i, unit in enumerate(plant.units):
        # A unit that has tripped waits until the source alone can carry it with a margin.
        on[i] = wanted[i] and (was_on[i] > 0.5 or needed_kw <= sure_kw)
        left_kw -= draws(plant, on[i], wait_s[i]) * unit.min_load * unit.rated_kw
    for i, unit in enumerate(plant.units):
        if draws(plant, on[i], wait_s[i]):
            more = min(max(left_kw, 0.0) / unit.rated_kw, 1.0 - unit.min_load)
            load[i] = unit.min_load + more
            left_kw -= more * unit.rated_kw
    return -left_kw / plant.battery.power_kw if plant.battery.power_kw else 0.0


@physics
def draws(plant: Lab, on: float, wait_s: float) -> bool:
    """Whether a unit with this command and this observed wait takes power in the next step."""
    return on > 0.5 and wait_s < plant.step_s - 0.5
