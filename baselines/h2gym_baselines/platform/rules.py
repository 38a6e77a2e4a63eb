"""The published energy management of the platform."""

import numpy as np

from h2gym.modelling.config import Config, Share
from h2gym.plants.platform import Platform
from h2gym_baselines.controller import Action, Controller, Tried, View
from h2gym_baselines.observation import charge_share, fill_share


class RuleSettings(Config):
    """Shares of the range in which each store may move."""

    nearly_full: Share = 0.5
    """A section is added when the battery is above this."""
    nearly_empty: Share = 0.3
    """A section is dropped when it is below this."""
    water_low: Share = 0.3
    """The osmosis starts when its tank is below this."""
    water_high: Share = 0.6
    """It stops when its tank is above this."""


class Rule(Controller[Platform]):
    """Serna 2018, §3.2.2: sections at full load, added and dropped on the battery's level.

    A section is added only while power is left over, and dropped only while it is short.
    """

    settings: RuleSettings = RuleSettings()
    grid = Tried(
        nearly_full=(0.35, 0.4, 0.5, 0.7, 0.9),
        nearly_empty=(0.02, 0.1, 0.2, 0.3, 0.34),
        water_low=(0.1, 0.2, 0.3, 0.4),
        water_high=(0.45, 0.6, 0.9),
    )

    def prepare(self) -> None:
        self._section_kw = self.plant.sections.rated_kw + self.plant.compressor_kw

    def decide(self, view: View) -> Action:
        plant, limits, on = self.plant, self.settings, view["on"] > 0.5
        sections = on[:-1]
        water = fill_share(plant.demin_tank_m3, view["demin_tank_m3"], if_none=0.0)
        on[-1] = water <= limits.water_low or (on[-1] and water < limits.water_high)

        left_kw = view["available_kw"][0] - on[-1] * plant.osmosis.rated_kw
        surplus_kw = left_kw - sections.sum() * self._section_kw
        charge = charge_share(plant.battery, view["battery_kwh"], if_none=float(surplus_kw > 0))
        if charge >= limits.nearly_full and surplus_kw > 0:
            sections[np.argmin(sections)] = True
        elif charge <= limits.nearly_empty and surplus_kw < 0 and sections.any():
            sections[np.flatnonzero(sections)[-1]] = False
        return {"on": on, "load": np.ones(len(sections))}
