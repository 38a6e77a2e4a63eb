"""The published energy management of the osmosis sections."""

import numpy as np

from h2gym.modelling.config import Config, Share
from h2gym.modelling.records import Floats
from h2gym.plants.desal_sections import DesalSections
from h2gym_baselines.controller import Action, Controller, Tried, View
from h2gym_baselines.observation import charge_share, fill_share


class RuleSettings(Config):
    """Shares of the range in which each store may move."""

    sections_from: Share = 0.02
    """Below this charge no section runs. Their combinations divide the range above it evenly."""
    sections_band: Share = 0.1
    """How much more charge it takes to step up to a combination than to keep it."""
    pumps_to: Share = 0.1
    """Above this charge every pump runs. They divide the range below it evenly."""
    pumps_band: Share = 0.1
    """How much more charge it takes to start a pump than to keep it."""
    tank_low: Share = 0.005
    """Below this every pump runs, and the sections draw no more than the pumps deliver."""
    tank_high: Share = 0.98
    """Above this every pump stops."""
    tank_band: Share = 0.01
    """How far the tank must be from either level for more units to move it that way."""


class Rule(Controller[DesalSections]):
    """Serna 2018, §3.1.2.1: combinations of sections, and pumps one by one, by bands of charge."""

    settings: RuleSettings = RuleSettings()
    grid = Tried(
        sections_from=(0.02, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8),
        sections_band=(0.05, 0.1, 0.2, 0.3, 0.45),
        pumps_to=(0.03, 0.1, 0.2, 0.4, 0.6),
        pumps_band=(0.03, 0.1, 0.2, 0.3),
        tank_low=(0.005, 0.01, 0.02, 0.05),
        tank_band=(0.01, 0.03, 0.06, 0.1, 0.2),
    )

    def prepare(self) -> None:
        self._pumps = pumps = int(self.plant.stage_edges[1])
        units = self.plant.units
        self._rated_kw = np.array([unit.rated_kw for unit in units])
        self._pumped_m3_h = sum(unit.flow_m3_h for unit in units[:pumps])
        self._ladder = _ladder(self._rated_kw[pumps:])
        self._ladder_kw = self._ladder @ self._rated_kw[pumps:]
        self._feed_m3_h = self._ladder @ [unit.feed_m3_h for unit in units[pumps:]]

    def decide(self, view: View) -> Action:
        limits, was_on, available_kw = self.settings, view["on"] > 0.5, view["available_kw"][0]
        sea = fill_share(self.plant.sea_tank_m3, view["sea_tank_m3"], if_none=0.0)
        charge = charge_share(self.plant.battery, view["battery_kwh"], if_none=1.0)

        running = int(was_on[: self._pumps].sum())
        keep = np.linspace(0, limits.pumps_to, self._pumps + 1)[1:]
        pumps = _step(running, charge, keep, np.minimum(keep + limits.pumps_band, 1))
        if sea >= limits.tank_high - limits.tank_band:
            pumps = 0 if sea >= limits.tank_high else min(pumps, running)
        if sea <= limits.tank_low:
            pumps = self._pumps

        running_kw = self._rated_kw[self._pumps :] @ was_on[self._pumps :]
        last = int(np.argmin(np.abs(self._ladder_kw - running_kw)))
        top = max(1 - limits.sections_band, limits.sections_from)
        keep = np.linspace(limits.sections_from, top, len(self._ladder) - 1)
        rung = _step(last, charge, keep, np.minimum(keep + limits.sections_band, 1))
        if sea <= limits.tank_low + limits.tank_band:
            most_m3_h = max(self._pumped_m3_h, self._feed_m3_h[last] * (sea > limits.tank_low))
            rung = np.flatnonzero(self._feed_m3_h[: rung + 1] <= most_m3_h)[-1]
        if self.plant.battery.max_kwh == self.plant.battery.min_kwh:
            left_kw = max(available_kw - self._rated_kw[:pumps].sum(), 0)
            rung = np.flatnonzero(self._ladder_kw[: rung + 1] <= left_kw)[-1]
        return {"on": np.append(np.arange(self._pumps) < pumps, self._ladder[rung])}


def _ladder(rated_kw: Floats) -> Floats:
    """One combination of the sections for each power that they can draw, in rising order."""
    by_power = {0.0: np.zeros(len(rated_kw))}
    for unit, alone in zip(rated_kw, np.eye(len(rated_kw)), strict=True):
        by_power = {round(kw + unit): on + alone for kw, on in by_power.items()} | by_power
    return np.array([by_power[kw] for kw in sorted(by_power)])


def _step(rung: int, charge: float, keep: Floats, reach: Floats) -> int:
    """The rung to go to. Rung r + 1 is reached at charge `reach[r]`, and kept down to `keep[r]`."""
    return max(int(np.sum(charge >= reach)), min(rung, int(np.sum(charge >= keep))))
