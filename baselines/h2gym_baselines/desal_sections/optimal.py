"""Predictive control of the osmosis sections, and a bound on what any control can earn."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np

from h2gym.config import NonNegative
from h2gym.plants.desal_sections import DesalSections
from h2gym.records import Floats
from h2gym_baselines.h2ocean.desalination import StageModel, StageOracle, tank_store
from h2gym_baselines.h2ocean.model import FORBIDDEN, Options, battery_gain_kw, battery_store
from h2gym_baselines.h2ocean.predictive import Mpc, Outlook


class SectionsModel(StageModel):
    def __init__(self, plant: DesalSections) -> None:
        super().__init__(plant)
        self._plant = plant
        self.stores = (tank_store(plant, "sea_tank_m3"), battery_store(plant.battery))

    def options(self, available_kw: Floats, step_h: float) -> Options:
        (pumped, fresh), (_, feed) = self.made_m3_h, self.drawn_m3_h
        battery_kw = battery_gain_kw(self._plant.battery, available_kw[:, None] - self.power_kw)
        change = step_h * np.stack(np.broadcast_arrays(pumped - feed, battery_kw), axis=-1)
        _, lowest_kwh, highest_kwh = self.stores[1]
        lasts = change[..., 1] >= lowest_kwh - highest_kwh - 1e-9
        return Options(
            np.where(lasts, self._plant.fresh_eur_m3 * fresh * step_h, -FORBIDDEN),
            change,
            short_eur=np.broadcast_to(FORBIDDEN, change.shape),
            excess_eur=np.broadcast_to([FORBIDDEN, 0.0], change.shape),
        )


class EndValues(Outlook):
    """Worth of one more unit at the horizon, as a share of the fresh water that it makes."""

    sea_empty: NonNegative = 0.5
    """Of seawater, when its tank is empty."""
    sea_full: NonNegative = 0.1
    """Of seawater, when its tank is full."""
    battery_empty: NonNegative = 0.8
    """Of a kWh in the sections, when the battery is empty."""
    battery_full: NonNegative = 0.4
    """Of a kWh, when it is full."""


class SectionsMpc(Mpc[DesalSections]):
    settings: EndValues = EndValues()
    grid: ClassVar[Mapping[str, tuple[Any, ...]]] = {
        "sea_empty": (0.3, 0.5, 0.7),
        "sea_full": (0.0, 0.1, 0.3),
        "battery_empty": (0.6, 0.8, 1.0),
        "battery_full": (0.2, 0.4, 0.6),
    }
    nodes = (40, 24)

    def model(self) -> SectionsModel:
        return SectionsModel(self.plant)

    def end_prices_eur(self) -> Sequence[tuple[float, float]]:
        shares, sections = self.settings, self.plant.sections
        eur_m3 = self.plant.fresh_eur_m3 * max(unit.recovery for unit in sections)
        eur_kwh = self.plant.fresh_eur_m3 * max(unit.flow_m3_h / unit.rated_kw for unit in sections)
        return [
            (shares.sea_empty * eur_m3, shares.sea_full * eur_m3),
            (shares.battery_empty * eur_kwh, shares.battery_full * eur_kwh),
        ]


class SectionsOracle(StageOracle[DesalSections]):
    nodes = (100, 48)

    def model(self) -> SectionsModel:
        return SectionsModel(self.plant)
