"""Rule-based control of a fleet."""

from collections.abc import Sequence

import numpy as np

from h2gym.components.electrolyser import AlkalineStack
from h2gym.modelling.config import Config, NonNegative
from h2gym.modelling.records import Floats
from h2gym.plants.offshore import Offshore
from h2gym_baselines.controller import Action, Controller, Tried, View
from h2gym_baselines.observation import ROUNDING


def priority_loads(units: Sequence[AlkalineStack], available_kw: float) -> Floats:
    """Each unit in turn takes the power that is left, if that reaches its minimum."""
    loads, left_kw, slack_kw = np.zeros(len(units)), available_kw, ROUNDING * available_kw
    for i, unit in enumerate(units):
        if left_kw > slack_kw and left_kw + slack_kw >= unit.min_load * unit.rated_kw:
            loads[i] = min(left_kw / unit.rated_kw, 1.0)
            left_kw -= loads[i] * unit.rated_kw
    return loads


class Rule(Controller[Offshore]):
    """The priority list of Serna 2018, §3.1.3, adapted to electrolysers."""

    def prepare(self) -> None:
        self._units = self.plant.units

    def decide(self, view: View) -> Action:
        loads = priority_loads(self._units, view["available_kw"][0])
        return {"on": loads > 0, "load": loads}


class HysteresisSettings(Config):
    """Thresholds, as shares of a unit's rating above its minimum load."""

    start_margin: NonNegative = 0.2
    """A unit starts once this much is left over after the running units' claims."""
    running_claim: NonNegative = 0.5
    """What a running unit claims before another may start."""


class Hysteresis(Controller[Offshore]):
    """Units stay on while their minimums fit, start only with a margin, and share evenly."""

    settings: HysteresisSettings = HysteresisSettings()
    grid = Tried(
        start_margin=(0.0, 0.02, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.6),
        running_claim=(0.0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 1.0),
    )

    def prepare(self) -> None:
        self._rated_kw = np.array([unit.rated_kw for unit in self.plant.units])
        min_load = np.array([unit.min_load for unit in self.plant.units])
        self._min_kw = self._rated_kw * min_load
        self._start_kw = self._rated_kw * np.minimum(min_load + self.settings.start_margin, 1)
        self._claim_kw = self._rated_kw * np.minimum(min_load + self.settings.running_claim, 1)

    def decide(self, view: View) -> Action:
        available_kw, was_on = view["available_kw"][0], view["on"] > 0.5
        on = np.zeros(len(was_on), bool)
        for i in np.flatnonzero(was_on):
            on[i] = self._min_kw @ on + self._min_kw[i] < available_kw
        for i in np.flatnonzero(~was_on):
            on[i] = self._claim_kw @ on + self._start_kw[i] <= available_kw
        range_kw = (self._rated_kw - self._min_kw) @ on
        share = min((available_kw - self._min_kw @ on) / range_kw, 1.0) if range_kw else 1.0
        power_kw = self._min_kw + share * (self._rated_kw - self._min_kw)
        return {"on": on, "load": on * power_kw / self._rated_kw}
