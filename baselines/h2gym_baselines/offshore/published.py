"""The two published MIQP controllers of the fleet."""

from collections.abc import Sequence

import cvxpy as cp
import numpy as np
from pydantic import PositiveInt

from h2gym.components.electrolyser import AlkalineStack
from h2gym.config import NonNegative
from h2gym.errors import H2GymError
from h2gym.plants.offshore import Offshore
from h2gym.records import Floats
from h2gym_baselines.controller import Action, Controller, View
from h2gym_baselines.offshore.counted import CountedMilp, needs_counting
from h2gym_baselines.offshore.tracking import Horizons, Tracking
from h2gym_baselines.solvers.miqp import Miqp

__all__ = ["FleetMiqp", "Horizons", "MiqpMpc", "MiqpSwitch"]


class FleetMiqp:
    """Serna 2018, eq. 29-58; with `switch_weight`, eq. 3 of Serna 2016.

    The first penalises being off and aims at each unit's target. The second penalises a
    change of state and aims at each unit's full output.
    """

    def __init__(
        self, units: Sequence[AlkalineStack], horizons: Horizons, switch_weight: float | None = None
    ) -> None:
        moves, n = horizons.control_horizon, len(units)
        self._terms = terms = Tracking(units, horizons, switch_weight)
        self.scale = terms.scale
        """The published cost is this times the problem's objective."""
        self.on, self.load = cp.Variable((moves, n), boolean=True), cp.Variable((moves, n))
        self._gain, self._miss, self._was_on = cp.Parameter(n), cp.Parameter(n), cp.Parameter(n)
        self._available = cp.Parameter(moves)
        misses = [
            np.sqrt(held) * (cp.multiply(self._gain, self.load[j]) + self._miss)
            for j, held in enumerate(terms.steps_held)
        ]
        # A binary's square is itself, so both second terms are linear, which relaxes tighter.
        if switch_weight is None:
            penalty = cp.sum((1 - self.on) @ terms.on_weight)
        else:
            penalty = cp.sum(self.on[0]) - 2 * self._was_on @ self.on[0] + cp.sum(self._was_on)
            if moves > 1:
                penalty += cp.sum(cp.abs(cp.diff(self.on, axis=0)))
            penalty *= switch_weight
        limits = [
            self.load >= self.on @ np.diag(terms.min_load),
            self.load <= self.on,
            self.load @ (terms.rated_kw / terms.rated_kw.sum()) <= self._available,
        ]
        objective = cp.sum_squares(cp.hstack(misses)) + penalty / self.scale
        self.miqp = Miqp(cp.Problem(cp.Minimize(objective), limits))

    def update(self, was_on: Floats, last_load: Floats, available_kw: Floats) -> Miqp:
        """The problem for this horizon, with hydrogen linearised at the last applied load."""
        terms = self._terms
        root_weight = np.sqrt(terms.output_weight / self.scale)
        self._gain.value, self._miss.value = root_weight * terms.linearised(last_load)
        self._was_on.value = np.round(was_on)
        self._available.value = terms.limits_kw(available_kw) / terms.rated_kw.sum()
        return self.miqp

    def first_move(self) -> dict[str, Floats]:
        on = np.round(self.on.value[0])
        return {"on": on, "load": on * self.load.value[0]}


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
        kind = CountedMilp if needs_counting(self.plant.units) else FleetMiqp
        self.model: CountedMilp | FleetMiqp = kind(self.plant.units, self.settings, weight)

    def reset(self) -> None:
        if isinstance(self.model, CountedMilp):
            self.model.programme.forget()

    def decide(self, view: View) -> Action:
        ahead_kw = view["available_kw"][: self.settings.horizon]
        now = (view["on"], view["load"], ahead_kw)
        if isinstance(self.model, CountedMilp):
            return self.model.first_move(self.solve(self.model.update(*now), self.settings.solver))
        self.solve(self.model.update(*now), self.settings.solver)
        return self.model.first_move()


class SwitchSettings(Horizons):
    control_horizon: PositiveInt = 1
    switch_weight: NonNegative = 1.0


class MiqpSwitch(MiqpMpc):
    """The controller of Serna 2016. Its one move must fit the lowest hour of the horizon."""

    settings: SwitchSettings = SwitchSettings()
