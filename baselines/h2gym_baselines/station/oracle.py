"""The oracle of the hourly station: a proven bound, and a plan that comes close to it."""

import numpy as np
import pandas as pd

from h2gym.plants.station import Microgrid
from h2gym_baselines.controller import View
from h2gym_baselines.oracle import Oracle, Plan
from h2gym_baselines.solvers.linear import Programme
from h2gym_baselines.station import microgrid
from h2gym_baselines.station.milp import StationMilp
from h2gym_baselines.station.planner import Planner

_MOST_INTEGER_STEPS = 200
"""Longer episodes are bounded by the linear relaxation."""
_MOST_POINTS, _MOST_VALUES = 120, 10_000_000
"""Limits on the dynamic programme's grid: along each level, and over a whole episode."""
_ROOT_ONLY = dict.fromkeys(
    (
        *("mip_heuristic_run_rins", "mip_heuristic_run_rens"),
        *("mip_heuristic_run_root_reduced_cost", "mip_allow_restart"),
    ),
    False,
)


class StationOracle(Oracle[Microgrid]):
    """The MILP gives the bound. The plan is its own or a dynamic programme's, if that is better.

    Islanded, the MILP's plan cannot be played: it chooses when to curtail, and the plant does not.
    """

    def optimise(self, inputs: pd.DataFrame, state: View) -> Plan:
        plant, ahead, steps = self.plant, microgrid.demands(inputs), len(inputs)
        credit = plant.stored_value_eur(inputs)
        points = int(np.clip((_MOST_VALUES / steps) ** 0.5, 2, _MOST_POINTS))
        planner = Planner(plant, points, points)
        stages = np.column_stack([np.full(steps, plant.step_h), *ahead])[:, None]
        path = planner.plan(state, stages, np.ones((steps, 1, 1)), credit)
        actions, self.levels = planner.actions(path), planner.levels(path)
        """The levels that the plan predicts after each step."""
        self.planned_eur = sum(move.reward_eur for move in path)
        """What it predicts that playing it earns."""
        self.planned_eur += sum(eur * (self.levels[k][-1] - state[k]) for k, eur in credit.items())

        model = StationMilp(Programme(1e-4, 1, **_ROOT_ONLY), plant, ahead, state, credit)
        whole = steps <= _MOST_INTEGER_STEPS
        model.programme.integer &= whole
        solution = self.solve(model.programme)
        if whole and microgrid.grid_kw(plant) and solution.objective > self.planned_eur:
            actions, self.planned_eur = model.actions(solution), solution.objective
            self.levels = {name: solution[getattr(model.flows, name)[1:]] for name in credit}
        return Plan(actions, solution.bound, exact=False)
