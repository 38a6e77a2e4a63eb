"""The published energy management of the two-stage plant."""

from typing import Any

import numpy as np

from h2gym.modelling.config import Config, Share
from h2gym.plants.desal_two_stage import DesalTwoStage
from h2gym_baselines.controller import Action, Controller, Tried, View
from h2gym_baselines.observation import ROUNDING, fill_share

_TANKS = ("sea_tank_m3", "fresh_tank_m3", "demin_tank_m3")


class RuleSettings(Config):
    """The levels at which each tank is low or high, as shares of its range."""

    sea_low: Share = 0.05
    sea_high: Share = 0.7
    fresh_low: Share = 0.6
    fresh_high: Share = 0.95
    demin_low: Share = 0.05
    demin_high: Share = 0.95
    reserve: Share = 0.45
    """The second stage stops at this level of fresh water, which is kept for service."""


class Rule(Controller[DesalTwoStage]):
    """Serna 2018, §3.1.3.1: rank the units by the tanks' levels, then give power down the list.

    Running units win ties and stay on while they fit. None starts into a high tank or from a
    low one.
    """

    settings: RuleSettings = RuleSettings()
    grid = Tried(
        sea_low=(0.0, 0.05, 0.2),
        sea_high=(0.55, 0.7, 0.85),
        fresh_low=(0.3, 0.6, 0.7, 0.8),
        fresh_high=(0.85, 0.95, 0.98),
        demin_low=(0.0, 0.05, 0.2),
        demin_high=(0.8, 0.95, 0.98),
        reserve=(0.2, 0.45, 0.55, 0.7),
    )

    def prepare(self) -> None:
        limits, self._units = self.settings, self.plant.units
        self._stage = np.repeat(np.arange(3), np.diff(self.plant.stage_edges))
        self._tanks = [getattr(self.plant, name) for name in _TANKS]
        self._low = np.array([limits.sea_low, limits.fresh_low, limits.demin_low])
        self._high = np.array([limits.sea_high, limits.fresh_high, limits.demin_high])

    def decide(self, view: View) -> Action:
        was_on, levels = view["on"] > 0.5, [view[name] for name in _TANKS]
        shares = np.array([fill_share(*pair) for pair in zip(self._tanks, levels, strict=True)])
        need = (shares <= self._low).astype(int) - (shares >= self._high)
        need_upstream = np.append(0, need[:-1])
        may_start = (need >= 0) & (need_upstream <= 0)
        wanted = (was_on | may_start[self._stage]) & (
            (self._stage < 2) | (shares[1] > self.settings.reserve)
        )
        ranking = np.lexsort((~was_on, (need_upstream - need)[self._stage]))

        while True:
            on, left_kw = np.zeros(len(was_on), bool), view["available_kw"][0] * (1 + ROUNDING)
            for i in ranking[wanted[ranking]]:
                on[i] = self._units[i].rated_kw <= left_kw
                left_kw -= on[i] * self._units[i].rated_kw
            blocked = on & np.isin(self._stage, self._blocked_stages(on, levels))
            if not blocked.any():
                return {"on": on}
            wanted[ranking[blocked[ranking]][-1]] = False

    def _blocked_stages(self, on: Any, levels: list[float]) -> list[int]:
        """The stages that would overfill or empty a tank in this step."""
        plant = self.plant
        made = np.bincount(self._stage, on * [unit.flow_m3_h for unit in self._units])
        drawn = np.bincount(self._stage, on * [unit.feed_m3_h for unit in self._units])
        taken = [drawn[1], drawn[2] + plant.service_m3_h, plant.offtake_m3_h]
        ends = list(
            enumerate(zip(self._tanks, levels + (made - taken) * plant.step_h, strict=True))
        )
        overfilling = [stage for stage, (tank, end) in ends if end > tank.highest * (1 + ROUNDING)]
        return overfilling + [stage + 1 for stage, (tank, end) in ends if end < tank.lowest]
