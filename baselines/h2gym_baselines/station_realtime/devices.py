"""From powers to the real-time action."""

import numpy as np

from h2gym.modelling.records import Floats
from h2gym.plants.station_realtime import GRID, HYDROGEN, RealtimeStation


class Devices:
    """The power limits of the battery, the ultracapacitor, hydrogen and the grid."""

    def __init__(self, plant: RealtimeStation) -> None:
        stores_kw = (plant.battery.power_kw, plant.ultracapacitor.power_kw)
        self.high_kw = np.array([*stores_kw, plant.fuel_cell.rated_kw, plant.grid_kw])
        self.low_kw = -self.high_kw
        self.low_kw[HYDROGEN] = -plant.electrolyser.rated_kw
        ratings_kw = np.abs([self.high_kw, self.low_kw])[:, :GRID]
        self._feeding_kw, self._drawing_kw = np.where(ratings_kw > 0, ratings_kw, 1.0)

    def action(self, powers_kw: Floats) -> dict[str, Floats]:
        """The action, or one for each row, that asks for these powers."""
        asked_kw = powers_kw[..., :GRID]
        return {"storage": asked_kw / np.where(asked_kw > 0, self._feeding_kw, self._drawing_kw)}
