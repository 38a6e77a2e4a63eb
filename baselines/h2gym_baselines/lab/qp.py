"""The QP that is left of the short-term MIQP once the commands are chosen, for DAQP."""

from typing import Any, TypeAlias

import daqp
import numpy as np

from h2gym.modelling.records import Floats
from h2gym.plants.lab import Lab
from h2gym_baselines.lab.short_term import Moment, ShortTerm, Store
from h2gym_baselines.solvers.quadratic import NO_LIMIT, is_within

Pattern: TypeAlias = tuple[tuple[int, int, int, bool], ...]
"""For each unit: the step from which it draws, the steps until which it must and until which it
may, and whether it drew in the step before."""
_OPTIMAL, INFEASIBLE = 1, -1


class Squares:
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


class Qp:
    """The QP of one pattern, without the powers that it holds at zero. It keeps its warm start."""

    def __init__(self, squares: Squares, pattern: Pattern) -> None:
        self._squares, n, steps = squares, squares.units, squares.steps
        low, high = np.zeros((2, n + 2, steps))
        free, counted = np.ones((n + 2, steps), bool), np.ones(len(squares.terms))
        free[:n], counted[: n * steps] = False, 0.0
        for i, (first, must, may, drew) in enumerate(pattern):
            free[i, first:may], low[i, first:must] = True, squares.min_kw[i]
            high[i] = squares.rated_kw[i]
            counted[i * steps + first + (not drew) : i * steps + must] = 1.0
        low[n], high[n], high[n + 1] = -squares.battery_kw, squares.battery_kw, NO_LIMIT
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
        if self.status != _OPTIMAL or not is_within(low, values, high):
            return None
        misses, whole = self._terms @ x - targets, np.zeros(len(self._free))
        whole[self._free] = x
        return whole[:: squares.steps], float(misses @ misses + self._linear @ x)
