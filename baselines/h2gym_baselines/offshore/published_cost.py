"""The terms of the published cost (Serna 2018, eq. 29-36), whichever solver minimises it."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from pydantic import PositiveInt, model_validator

from h2gym.components.electrolyser import AlkalineStack
from h2gym.modelling.config import Config
from h2gym.modelling.records import Floats
from h2gym_baselines.solvers.miqp import MiqpSolver


class Horizons(Config):
    horizon: PositiveInt = 3
    """N, the steps predicted, the first being the current one."""
    control_horizon: PositiveInt = 3
    """Nu, the moves chosen. The last is held to the end of the horizon."""
    solver: MiqpSolver = "ECOS_BB"

    @model_validator(mode="after")
    def _moves_fit(self) -> Self:
        if self.control_horizon > self.horizon:
            raise ValueError("control_horizon cannot be longer than horizon")
        return self


class Tracking:
    """Each unit's target and weights. With a `switch_weight`, the target is its full output."""

    def __init__(
        self, units: Sequence[AlkalineStack], horizons: Horizons, switch_weight: float | None
    ) -> None:
        def column(name: str) -> Floats:
            return np.array([getattr(unit, name) for unit in units], dtype=float)

        self.rated_kw, self.min_load = column("rated_kw"), column("min_load")
        self.output_weight, self.on_weight = column("output_weight"), column("on_weight")
        self._slope, self._offset = column("slope_kwh_nm3"), column("offset_kwh_nm3")
        self._target = column("target_nm3_h")
        if switch_weight is not None:
            full = self.rated_kw / (self._slope + self._offset)
            # The publication rounds its 485.0 and 49.97 Nm³/h to whole numbers.
            self._target = np.where(np.abs(full.round() - full) < 1e-3 * full, full.round(), full)
        self.scale = float(self.output_weight @ self._target**2) or 1.0
        """The size of a step's cost with every unit off."""
        self._free = horizons.control_horizon - 1
        self.steps_held = np.append(np.ones(self._free), horizons.horizon - self._free)
        """For how many steps each move holds."""

    def linearised(self, last_load: Floats) -> tuple[Floats, Floats]:
        """`gain` and `miss`, such that output less target is `gain * load + miss`."""
        consumption = self._slope * last_load + self._offset
        gain = self.rated_kw * self._offset / consumption**2
        return gain, self.rated_kw * last_load / consumption - gain * last_load - self._target

    def limits_kw(self, available_kw: Floats) -> Floats:
        """The power that each move must fit."""
        return np.append(available_kw[: self._free], available_kw[self._free :].min())
