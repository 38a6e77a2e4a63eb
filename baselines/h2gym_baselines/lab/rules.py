"""The priority list on low-pass-filtered power."""

import math

import numpy as np

from h2gym.modelling.config import Config, Positive, Share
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
    remembers = True

    def prepare(self) -> None:
        plant, settings = self.plant, self.settings
        self._units = plant.units
        self._rated_kw = np.array([unit.rated_kw for unit in self._units])
        self._min_kw = np.array([unit.min_load for unit in self._units]) * self._rated_kw
        self._band_kw = settings.dead_band * plant.rated_kw
        self._gain = -math.expm1(-plant.step_s / settings.filter_s)
        self._restore_h = max(settings.restore_s, plant.step_s) / 3600
        self._rest_kwh = plant.ultracapacitor.initial_level * plant.ultracapacitor.capacity_kwh

    def reset(self) -> None:
        self._filtered_kw: float | None = None

    def decide(self, view: View) -> Action:
        available_kw, was_on = float(view["available_kw"][0]), view["on"] > 0.5
        if self._filtered_kw is None:
            self._filtered_kw = self._listed_kw = available_kw
            self._wanted = was_on
        self._filtered_kw += self._gain * (available_kw - self._filtered_kw)
        low_kw, high_kw = self._filtered_kw - self._band_kw, self._filtered_kw + self._band_kw
        if not low_kw <= self._listed_kw <= high_kw:
            self._listed_kw = min(max(self._listed_kw, low_kw), high_kw)
            self._wanted = priority_loads(self._units, self._listed_kw) > 0
        # A unit that has tripped waits until the source alone can carry it with a margin.
        may_start = self._min_kw @ self._wanted <= min(low_kw, available_kw)
        on = self._wanted & (was_on | may_start)

        excess_kw = (view["ultracapacitor_kwh"] - self._rest_kwh) / self._restore_h
        drawing = on & (view["wait_s"] < self.plant.step_s - 0.5)
        power_kw = self._min_kw * drawing
        left_kw = self._filtered_kw + excess_kw - power_kw.sum()
        for i in np.flatnonzero(drawing):
            more_kw = min(max(left_kw, 0.0), self._rated_kw[i] - power_kw[i])
            power_kw[i] += more_kw
            left_kw -= more_kw
        storage = -left_kw / (self.plant.battery.power_kw or math.inf)
        return {"on": on, "load": power_kw / self._rated_kw, "storage": storage}
