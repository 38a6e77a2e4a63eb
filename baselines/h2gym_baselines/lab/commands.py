"""The short-term MIQP by branch and bound over QPs, which DAQP solves.

Within the horizon, a unit's power depends only on how many steps its command is held from now.
The best commands after those steps have a closed form. So the search is over one whole number
for each unit, and it ends after one QP when no start or stop is in question.
"""

from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np

from h2gym.plants.lab import Lab
from h2gym_baselines.lab.qp import INFEASIBLE, Pattern, Qp, Squares
from h2gym_baselines.lab.short_term import Moment, Move, ShortTerm
from h2gym_baselines.solvers import SolverError
from h2gym_baselines.solvers.branch_and_bound import minimise

Holds: TypeAlias = tuple[tuple[int, int], ...]
"""The fewest and the most steps for which each unit's command is held."""

_MAX_NODES = 5000
_KEPT_QPS = 64


class CommandSearch:
    """Set `moment`, then solve. If DAQP fails, ECOS_BB takes the MIQP in its published form."""

    solvers = ("DAQP", "ECOS_BB")
    moment: Moment

    def __init__(self, plant: Lab, weights: ShortTerm) -> None:
        self._plant, self._weights, self._steps = plant, weights, weights.steps(plant)
        self._squares = Squares(plant, weights)
        self._qps: dict[Pattern, Qp] = {}
        self.searches = 0
        """Solves in which one QP did not settle the commands."""

    def forget(self) -> None:
        """Drop the warm starts."""
        self._qps = {}

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_qps": {}}

    def attempt(self, solver: str) -> Move | None:
        if solver == "ECOS_BB":
            from h2gym_baselines.lab.full_miqp import solve_in_full

            return solve_in_full(self._plant, self._weights, self.moment)
        try:
            return self._search()
        except SolverError:
            self.forget()
            return None

    def _search(self) -> Move | None:
        w, now, steps = self._weights, self.moment, self._steps
        self._squares.update(now)
        costs = [
            _command_costs(on, planned, steps, w.start, w.stop, w.command * self._plant.step_s)
            for on, planned in zip(now.on.tolist(), now.planned_on.tolist(), strict=True)
        ]

        def least(holds: Holds) -> float:
            return sum(min(c[few : most + 1]) for c, (few, most) in zip(costs, holds, strict=True))

        cheapest = tuple((c.index(min(c)),) * 2 for c in costs)
        best = self._relaxed(cheapest, least(cheapest))
        # The QP's cost is never negative, so dearer commands can save no more than all of it.
        if best and best[0] <= least(cheapest) + min(sorted(c)[1] - min(c) for c in costs):
            return best[1]

        self.searches += 1

        def split(holds: Holds, cost: float, _: Move) -> list[tuple[float, Holds]]:
            for unit, (few, most) in enumerate(holds):
                if few < most:
                    cut = min(min(range(few, most + 1), key=costs[unit].__getitem__), most - 1)
                    halves = ((few, cut), (cut + 1, most))
                    parts = [(*holds[:unit], half, *holds[unit + 1 :]) for half in halves]
                    return [(cost - least(holds) + least(part), part) for part in parts]
            return []

        root: Holds = ((0, steps),) * len(costs)
        best = minimise(root, lambda h: self._relaxed(h, least(h)), split, _MAX_NODES, best)
        return best[1] if best else None

    def _relaxed(self, holds: Holds, command_cost: float) -> tuple[float, Move] | None:
        """The optimum when an undecided step has no minimum load and no ripple, if there is one."""
        now = self.moment
        pattern = tuple(
            (wait, max(few, wait), most, last_kw > 0) if most > wait else (0, 0, 0, False)
            for (few, most), wait, last_kw in zip(
                holds, now.wait.tolist(), now.unit_kw.tolist(), strict=True
            )
        )
        qp = self._qps.pop(pattern, None)
        if qp is None or (found := qp.solve()) is None:  # a warm start's refusal is checked cold
            qp = Qp(self._squares, pattern)
            if (found := qp.solve()) is None:
                if qp.status != INFEASIBLE:
                    raise SolverError(f"DAQP ended with status {qp.status} and no valid answer.")
                return None
        self._qps[pattern] = qp
        if len(self._qps) > _KEPT_QPS:
            del self._qps[next(iter(self._qps))]
        first, cost = found
        on = np.array([few > 0 for few, _ in holds])
        return cost + command_cost, Move(on, first[:-2], float(first[-2]), cost + command_cost)


@lru_cache(maxsize=64)
def _command_costs(
    on: bool, planned: bool, steps: int, start: float, stop: float, command: float
) -> tuple[float, ...]:
    """The least cost of a unit's commands if they are held for exactly 0, 1, ... `steps` steps."""
    costs = []
    for held in range(steps + 1):
        cost = start * (held > 0 and not on) + command * held * (not planned)
        if held < steps:
            cost += stop * (held > 0 or on)
            cost += planned * (command + min(command * (steps - held - 1), start))
        costs.append(cost)
    return tuple(costs)
