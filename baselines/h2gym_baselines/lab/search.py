"""The short-term MIQP by branch and bound over QPs, which DAQP solves.

Within the horizon, a unit's power depends only on how many steps its command is held from now.
The best commands after those steps have a closed form. So the search is over one whole number
for each unit, and it ends after one QP when no start or stop is in question.
"""

import heapq
from functools import lru_cache
from typing import Any, TypeAlias

import daqp
import numpy as np

from h2gym.plants.lab import Lab
from h2gym.records import Floats
from h2gym_baselines.lab.short_term import Moment, Move, ShortTerm, Store
from h2gym_baselines.solvers import TOLERANCE, SolverError

Holds: TypeAlias = tuple[tuple[int, int], ...]
"""The fewest and the most steps for which each unit's command is held."""
Pattern: TypeAlias = tuple[tuple[int, int, int, bool], ...]
"""For each unit: the step from which it draws, the steps until which it must and until which it
may, and whether it drew in the step before."""

_MAX_NODES = 5000
_KEPT_QPS = 64
_OPTIMAL, _INFEASIBLE = 1, -1
_UNBOUNDED = 1e30


class Search:
    """Set `moment`, then solve. If DAQP fails, ECOS_BB takes the MIQP in its published form."""

    solvers = ("DAQP", "ECOS_BB")
    moment: Moment

    def __init__(self, plant: Lab, weights: ShortTerm) -> None:
        self._plant, self._weights, self._steps = plant, weights, weights.steps(plant)
        self._squares = _Squares(plant, weights)
        self._qps: dict[Pattern, _Qp] = {}
        self.searches = 0
        """Solves in which one QP did not settle the commands."""

    def forget(self) -> None:
        """Drop the warm starts."""
        self._qps = {}

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_qps": {}}

    def attempt(self, solver: str) -> Move | None:
        if solver == "ECOS_BB":
            from h2gym_baselines.lab.mixed_logic import solve_in_full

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
        if best and best.cost <= least(cheapest) + min(sorted(c)[1] - min(c) for c in costs):
            return best

        self.searches += 1
        queue: list[tuple[float, Holds]] = [(0.0, ((0, steps),) * len(costs))]
        for _ in range(_MAX_NODES):
            if not queue or (best and queue[0][0] >= best.cost):
                return best
            holds = heapq.heappop(queue)[1]
            move = self._relaxed(holds, least(holds))
            if move is None or (best and move.cost >= best.cost):
                continue
            unit = next((i for i, (few, most) in enumerate(holds) if few < most), None)
            if unit is None:
                best = move
                continue
            few, most = holds[unit]
            cut = min(min(range(few, most + 1), key=costs[unit].__getitem__), most - 1)
            for part in ((few, cut), (cut + 1, most)):
                child = (*holds[:unit], part, *holds[unit + 1 :])
                heapq.heappush(queue, (move.cost - least(holds) + least(child), child))
        return None

    def _relaxed(self, holds: Holds, command_cost: float) -> Move | None:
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
            qp = _Qp(self._squares, pattern)
            if (found := qp.solve()) is None:
                if qp.status != _INFEASIBLE:
                    raise SolverError(f"DAQP ended with status {qp.status} and no valid answer.")
                return None
        self._qps[pattern] = qp
        if len(self._qps) > _KEPT_QPS:
            del self._qps[next(iter(self._qps))]
        first, cost = found
        on = np.array([few > 0 for few, _ in holds])
        return Move(on, first[:-2], float(first[-2]), cost + command_cost)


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


class _Squares:
    """The cost as |`terms` x - `targets`|² + `linear` x, with `low` <= `limits` x <= `high`.

    x holds, step by step, each unit's power, then the battery's, then what is curtailed.
    """

    def __init__(self, plant: Lab, w: ShortTerm) -> None:
        self.steps = steps = w.steps(plant)
        self.units = n = len(plant.units)
        self.rated_kw = np.array([unit.rated_kw for unit in plant.units])
        self.min_kw = self.rated_kw * [unit.min_load for unit in plant.units]
        *units, battery, curtailed = np.split(np.eye((n + 2) * steps), n + 2)
        # The ultracapacitor's power is this, less the available power.
        drawn = sum(units) - battery + curtailed
        total, change = np.tri(steps), np.eye(steps) - np.eye(steps, k=-1)
        slow, fast = (
            Store.at(store, 0.0, 0.0, plant.step_h).share_per_kw
            for store in (plant.battery, plant.ultracapacitor)
        )
        held, once = plant.step_s, 1 / plant.step_s
        blocks = [
            *((w.unit_ripple * once, change @ unit) for unit in units),
            *((w.unit_power * held, unit) for unit in units),
            (w.battery_ripple * once, change @ battery),
            (w.battery_power * held, battery),
            (w.battery_level * held, slow * total @ battery),
            (w.ultracapacitor_power * held, drawn),
            (w.ultracapacitor_level * held, fast * total @ drawn),
            (w.curtailment * held / 100, curtailed),
        ]
        self._roots = np.sqrt([[weight] for weight, _ in blocks])
        self.terms = np.vstack([np.sqrt(weight) * rows for weight, rows in blocks])
        self.linear = w.curtailment * held * curtailed.sum(axis=0)
        self.limits = np.vstack([drawn, total @ drawn, total @ battery])
        self._elapsed = np.arange(1.0, steps + 1)

    def update(self, now: Moment) -> None:
        n, slow, fast = self.units, now.battery, now.ultracapacitor
        supplied = now.available_kw * self._elapsed
        targets = np.zeros((len(self._roots), self.steps))
        targets[:n, 0], targets[n : 2 * n] = now.unit_kw, now.planned_kw[:, None]
        targets[-6, 0], targets[-5] = now.battery_kw, now.planned_battery_kw
        targets[-4] = slow.excess + slow.share_per_kw * now.planned_battery_kw * self._elapsed
        targets[-3], targets[-2] = now.available_kw, fast.excess + fast.share_per_kw * supplied
        self.targets = (self._roots * targets).ravel()
        low, high = np.empty((2, 3, self.steps))
        low[0], high[0] = now.available_kw - fast.power_kw, now.available_kw + fast.power_kw
        low[1], high[1] = supplied - fast.can_take, supplied + fast.can_give
        low[2], high[2] = -slow.can_take, slow.can_give
        self.low, self.high, self.battery_kw = low.ravel(), high.ravel(), slow.power_kw


class _Qp:
    """The QP of one pattern, without the powers that it holds at zero. It keeps its warm start."""

    def __init__(self, squares: _Squares, pattern: Pattern) -> None:
        self._squares, n, steps = squares, squares.units, squares.steps
        low, high = np.zeros((2, n + 2, steps))
        free, counted = np.ones((n + 2, steps), bool), np.ones(len(squares.terms))
        free[:n], counted[: n * steps] = False, 0.0
        for i, (first, must, may, drew) in enumerate(pattern):
            free[i, first:may], low[i, first:must] = True, squares.min_kw[i]
            high[i] = squares.rated_kw[i]
            counted[i * steps + first + (not drew) : i * steps + must] = 1.0
        low[n], high[n], high[n + 1] = -squares.battery_kw, squares.battery_kw, _UNBOUNDED
        self._free, self._counted = free.ravel(), counted
        self._terms = counted[:, None] * squares.terms[:, self._free]
        self._linear = squares.linear[self._free]
        self._limits = np.ascontiguousarray(squares.limits[:, self._free])
        self._hessian = 2 * self._terms.T @ self._terms
        self._low, self._high = low[free], high[free]
        self._model: Any = None
        self.status = 0

    def solve(self) -> tuple[Floats, float] | None:
        """The first step of x and the cost, if DAQP finds an optimum that keeps the limits."""
        squares = self._squares
        targets = self._counted * squares.targets
        gradient = self._linear - 2 * (targets @ self._terms)
        low = np.concatenate([self._low, squares.low])
        high = np.concatenate([self._high, squares.high])
        if self._model is None:
            self._model = daqp.Model()
            self.status, _ = self._model.setup(self._hessian, gradient, self._limits, high, low)
        else:
            self.status = self._model.update(f=gradient, bupper=high, blower=low)
        if self.status < 0:
            return None
        x, _, self.status, _ = self._model.solve()
        values = np.concatenate([x, self._limits @ x])
        if (
            self.status != _OPTIMAL
            or not np.maximum(low - values, values - high).max() <= TOLERANCE
        ):
            return None
        misses, whole = self._terms @ x - targets, np.zeros(len(self._free))
        whole[self._free] = x
        return whole[:: squares.steps], float(misses @ misses + self._linear @ x)
