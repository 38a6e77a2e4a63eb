"""Rule-based control of the hourly station."""

from collections.abc import Mapping
from typing import Any, ClassVar

from h2gym.plants.station import Microgrid
from h2gym_baselines.controller import Action, Controller, View
from h2gym_baselines.station import site
from h2gym_baselines.station.bands import Bands, band_powers_kw


class Rule(Controller[Microgrid]):
    """The battery follows the net load within a band, and hydrogen takes over at its ends."""

    settings: Bands = Bands()

    def decide(self, view: View) -> Action:
        *unit_kw, battery_kw = band_powers_kw(self.plant, self.settings, view, self.plant.step_h)
        return site.action(self.plant, [kw > 0 for kw in unit_kw], unit_kw, battery_kw)


class Hysteresis(Rule):
    """The same rule, with the thresholds that did best on the training split."""

    grid: ClassVar[Mapping[str, tuple[Any, ...]]] = dict.fromkeys(
        Bands.model_fields, (0.0, 0.1, 0.25, 0.4, 0.6, 0.8, 0.95)
    )
