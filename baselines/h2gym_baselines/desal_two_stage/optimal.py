"""Predictive control of the two-stage plant, and a bound on what any control can earn."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np

from h2gym.components.h2ocean import ROUNDING
from h2gym.config import NonNegative
from h2gym.plants.desal_two_stage import DesalTwoStage
from h2gym.records import Floats
from h2gym_baselines.h2ocean.desalination import StageModel, StageOracle, tank_store
from h2gym_baselines.h2ocean.model import FORBIDDEN, Options
from h2gym_baselines.h2ocean.predictive import Mpc, Outlook


class TwoStageModel(StageModel):
    """Both demands are paid in full, and what an empty tank cannot supply is charged back."""

    def __init__(self, plant: DesalTwoStage) -> None:
        super().__init__(plant)
        self.stores = tuple(tank_store(plant, f"{w}_tank_m3") for w in ("sea", "fresh", "demin"))
        _, sea, fresh = self.drawn_m3_h
        taken = np.broadcast_arrays(sea, fresh + plant.service_m3_h, plant.offtake_m3_h)
        self._change_m3_h = (self.made_m3_h - taken).T
        service_eur_m3 = np.where(fresh > 0, FORBIDDEN, plant.fresh_eur_m3 + plant.unserved_eur_m3)
        short_eur = np.broadcast_arrays(FORBIDDEN, service_eur_m3, plant.demin_eur_m3)
        self._short_eur = np.stack(short_eur, axis=-1)
        self._eur_h = plant.fresh_eur_m3 * plant.service_m3_h
        self._eur_h += plant.demin_eur_m3 * plant.offtake_m3_h

    def options(self, available_kw: Floats, step_h: float) -> Options:
        fits = self.power_kw <= available_kw[:, None] + ROUNDING
        shape = (*fits.shape, len(self.stores))
        return Options(
            np.where(fits, self._eur_h * step_h, -FORBIDDEN),
            np.broadcast_to(self._change_m3_h * step_h, shape),
            np.broadcast_to(self._short_eur, shape),
            np.broadcast_to(FORBIDDEN, shape),
        )


class EndValues(Outlook):
    """Worth of one more m³ at the horizon, as a share of the demineralised water that it makes."""

    sea_empty: NonNegative = 0.3
    """Of seawater, when its tank is empty. In a full tank it is worth nothing."""
    fresh_empty: NonNegative = 1.8
    """Of fresh water, when its tank is empty."""
    fresh_full: NonNegative = 0.3
    """Of fresh water, when its tank is full."""
    demin_full: NonNegative = 0.6
    """Of demineralised water, when its tank is full. In an empty tank it has its price."""


class TwoStageMpc(Mpc[DesalTwoStage]):
    settings: EndValues = EndValues()
    grid: ClassVar[Mapping[str, tuple[Any, ...]]] = {
        "sea_empty": (0.15, 0.3, 0.6),
        "fresh_empty": (1.3, 1.8, 2.3),
        "fresh_full": (0.1, 0.3, 0.6),
        "demin_full": (0.3, 0.6),
    }
    nodes = (12, 14, 12)

    def model(self) -> TwoStageModel:
        return TwoStageModel(self.plant)

    def end_prices_eur(self) -> Sequence[tuple[float, float]]:
        plant, shares = self.plant, self.settings
        fresh_eur_m3 = plant.demin_eur_m3 * max(unit.recovery for unit in plant.second_stage)
        sea_eur_m3 = fresh_eur_m3 * max(unit.recovery for unit in plant.first_stage)
        return [
            (shares.sea_empty * sea_eur_m3, 0.0),
            (shares.fresh_empty * fresh_eur_m3, shares.fresh_full * fresh_eur_m3),
            (plant.demin_eur_m3, shares.demin_full * plant.demin_eur_m3),
        ]


class TwoStageOracle(StageOracle[DesalTwoStage]):
    nodes = (20, 24, 20)

    def model(self) -> TwoStageModel:
        return TwoStageModel(self.plant)
