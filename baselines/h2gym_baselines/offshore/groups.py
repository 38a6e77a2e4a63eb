"""A fleet as groups of identical units, and the best way to share power among them."""

import numpy as np

from h2gym.components.electrolyser import KG_PER_NM3
from h2gym.modelling.records import Floats
from h2gym.plants.offshore import Offshore
from h2gym_baselines.observation import ROUNDING

_LEAST_SLOPE = 1e-7
"""Stands in for a slope of zero when sharing power, where the levels would coincide."""


class Groups:
    """Units that earn and cost the same are counted instead of told apart.

    The best split gives every running unit the same marginal output b / (a z + b)², within
    its range. Each load z is then linear in the level u = (a z + b) / √b, so a table of the
    loads at the levels where some unit reaches a limit holds every best split exactly.
    """

    def __init__(self, plant: Offshore) -> None:
        traits = [(u.rated_kw, u.min_load, u.slope_kwh_nm3, u.offset_kwh_nm3) for u in plant.units]
        kinds = list(dict.fromkeys(traits))
        self.of_unit = np.array([kinds.index(unit) for unit in traits])
        self.sizes = np.bincount(self.of_unit)
        self.rated_kw, self.min_load, self.slope, self.offset = np.array(kinds).T.copy()
        self.start_eur = plant.start_eur_kw * self.rated_kw
        self.running_eur = plant.running_eur_kw_h * plant.step_h * self.rated_kw
        """Cost of a step on."""
        self.worth_eur = plant.hydrogen_eur_kg * KG_PER_NM3 * plant.step_h * self.rated_kw
        """A unit earns `worth_eur` z / (a z + b) in a step."""

        slope, root = np.maximum(self.slope, _LEAST_SLOPE), np.sqrt(self.offset)
        lowest, highest = ((slope * z + self.offset) / root for z in (self.min_load, 1.0))
        levels = np.sort(np.concatenate([lowest, highest]))[:, None]
        between = np.clip((root * levels - self.offset) / slope, self.min_load, 1.0)
        self.table = np.select([levels <= lowest, levels >= highest], [self.min_load, 1], between)
        """Load by level and group."""

    def count(self, on: Floats) -> Floats:
        return np.bincount(self.of_unit, np.round(on)).astype(float)

    def loads(self, counts: Floats, available_kw: float) -> Floats:
        """Each group's load in the best split."""
        power_kw = self.table @ (counts * self.rated_kw)
        level = np.interp(available_kw, power_kw, np.arange(len(power_kw)))
        below = min(int(level), len(power_kw) - 2)
        step = self.table[below + 1] - self.table[below]
        return np.asarray(self.table[below] + (level - below) * step)

    def earnings_eur(self, counts: Floats, loads: Floats) -> float:
        """A step's reward before the cost of starts."""
        each_eur = self.worth_eur * loads / (self.slope * loads + self.offset) - self.running_eur
        return float(counts @ each_eur)

    def action(self, counts: Floats, was_on: Floats, available_kw: float) -> dict[str, Floats]:
        """Run `counts` units of each group, those already running first."""
        on, wanted = np.zeros(len(was_on)), counts.copy()
        for unit in np.argsort(-np.round(was_on), kind="stable"):
            on[unit] = wanted[self.of_unit[unit]] > 0
            wanted[self.of_unit[unit]] -= 1
        # Asking for a hair too much lets the interlock remove the rounding of a float32 action.
        loads = self.loads(counts, available_kw)
        loads += np.where(loads > self.min_load, ROUNDING, -ROUNDING)
        return {"on": on, "load": on * loads[self.of_unit]}
