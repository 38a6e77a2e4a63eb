"""The two published MIQP controllers of the fleet."""

from collections.abc import Sequence
from typing import Self

import cvxpy as cp
import numpy as np
from pydantic import PositiveInt, model_validator

from h2gym.components.electrolyser import AlkalineStack, hydrogen_nm3_h
from h2gym.config import Config, NonNegative
from h2gym.errors import H2GymError
from h2gym.plants.offshore import Offshore
from h2gym.records import Floats
from h2gym_baselines.controller import Action, Controller, View
from h2gym_baselines.solvers.miqp import Miqp, MiqpSolver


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


class FleetMiqp:
    """Serna 2018, eq. 29-58; with `switch_weight`, eq. 3 of Serna 2016.

    The first penalises being off and aims at each unit's target. The second penalises a
    change of state and aims at each unit's full output.
    """

    def __init__(
        self, units: Sequence[AlkalineStack], horizons: Horizons, switch_weight: float | None = None
    ) -> None:
        moves, n = horizons.control_horizon, len(units)
        self._rated_kw, min_load, self._slope, self._offset, weight, on_weight, target = (
            np.array([getattr(unit, name) for unit in units], dtype=float)
            for name in (
                *("rated_kw", "min_load", "slope_kwh_nm3", "offset_kwh_nm3"),
                *("output_weight", "on_weight", "target_nm3_h"),
            )
        )
        if switch_weight is not None:
            target = np.array([_full_output_nm3_h(unit) for unit in units])
        self._target = target
        self.scale = float(weight @ target**2) or 1.0
        """The published cost is this times the problem's objective."""
        self._root_weight = np.sqrt(weight / self.scale)

        self.on, self.load = cp.Variable((moves, n), boolean=True), cp.Variable((moves, n))
        self._gain, self._miss, self._was_on = cp.Parameter(n), cp.Parameter(n), cp.Parameter(n)
        self._available = cp.Parameter(moves)
        steps_held = np.r_[np.ones(moves - 1), horizons.horizon - moves + 1]
        misses = [
            np.sqrt(held) * (cp.multiply(self._gain, self.load[j]) + self._miss)
            for j, held in enumerate(steps_held)
        ]
        # A binary's square is itself, so both second terms are linear, which relaxes tighter.
        if switch_weight is None:
            penalty = cp.sum((1 - self.on) @ on_weight)
        else:
            penalty = cp.sum(self.on[0]) - 2 * self._was_on @ self.on[0] + cp.sum(self._was_on)
            if moves > 1:
                penalty += cp.sum(cp.abs(cp.diff(self.on, axis=0)))
            penalty *= switch_weight
        limits = [
            self.load >= self.on @ np.diag(min_load),
            self.load <= self.on,
            self.load @ (self._rated_kw / self._rated_kw.sum()) <= self._available,
        ]
        objective = cp.sum_squares(cp.hstack(misses)) + penalty / self.scale
        self.miqp = Miqp(cp.Problem(cp.Minimize(objective), limits))

    def update(self, was_on: Floats, last_load: Floats, available_kw: Floats) -> Miqp:
        """The problem for this horizon, with hydrogen linearised at the last applied load."""
        consumption = self._slope * last_load + self._offset
        gain = self._rated_kw * self._offset / consumption**2
        at_zero = self._rated_kw * last_load / consumption - gain * last_load
        self._gain.value = self._root_weight * gain
        self._miss.value = self._root_weight * (at_zero - self._target)
        self._was_on.value = np.round(was_on)
        last = self._available.size - 1
        limits_kw = np.append(available_kw[:last], available_kw[last:].min())
        self._available.value = limits_kw / self._rated_kw.sum()
        return self.miqp

    def first_move(self) -> dict[str, Floats]:
        on = np.round(self.on.value[0])
        return {"on": on, "load": on * self.load.value[0]}


def _full_output_nm3_h(unit: AlkalineStack) -> float:
    """Rounded as the publication prints it, to 485 and 50, where that changes little."""
    output = hydrogen_nm3_h(unit, 1.0)
    return round(output) if abs(round(output) - output) < 1e-3 * output else output


class MiqpMpc(Controller[Offshore]):
    """The controller of Serna 2018, ch. 4. Its steps are the forecast's hours."""

    settings: Horizons = Horizons()

    def prepare(self) -> None:
        if self.settings.horizon > self.plant.forecast_hours:
            raise H2GymError(
                f"A horizon of {self.settings.horizon} hours is longer than the plant's "
                f"forecast_hours = {self.plant.forecast_hours}."
            )
        weight = getattr(self.settings, "switch_weight", None)
        self.model = FleetMiqp(self.plant.units, self.settings, weight)

    def decide(self, view: View) -> Action:
        ahead_kw = view["available_kw"][: self.settings.horizon]
        self.solve(self.model.update(view["on"], view["load"], ahead_kw), self.settings.solver)
        return self.model.first_move()


class SwitchSettings(Horizons):
    control_horizon: PositiveInt = 1
    switch_weight: NonNegative = 1.0


class MiqpSwitch(MiqpMpc):
    """The controller of Serna 2016. Its one move must fit the lowest hour of the horizon."""

    settings: SwitchSettings = SwitchSettings()
