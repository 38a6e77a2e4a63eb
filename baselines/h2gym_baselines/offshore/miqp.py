"""The published MIQP of the fleet, with a binary for each unit and move."""

from collections.abc import Sequence

import cvxpy as cp
import numpy as np

from h2gym.components.electrolyser import AlkalineStack
from h2gym.modelling.records import Floats
from h2gym_baselines.offshore.published_cost import Horizons, Tracking
from h2gym_baselines.solvers.miqp import Miqp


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
