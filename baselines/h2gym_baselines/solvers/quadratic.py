"""A small dense quadratic programme that is solved every step, by DAQP or else Clarabel."""

from typing import Any, NamedTuple

import cvxpy as cp
import daqp
import numpy as np

from h2gym.modelling.records import Floats
from h2gym_baselines.solvers import TOLERANCE

NO_LIMIT = 1e30
_OPTIMAL, _INFEASIBLE = 1, -1
_ROUNDING = 1e-8
"""By how much a known answer may miss a limit, or a multiplier its sign. DAQP allows more."""
_KEPT_REGIONS = 64


class _Region(NamedTuple):
    """The data for which one set of limits binds. Within it, the answer is linear in the data."""

    rows: Floats
    """Times the data: the outputs, and then values of which none is negative within the region."""
    outputs: int

    def answer(self, given: Floats) -> Floats | None:
        values = self.rows.dot(given)
        checks = values[self.outputs :]
        return values[: self.outputs] if checks[checks.argmin()] >= 0 else None


class ParametricQp:
    """Minimises x' `hessian` x / 2 + (`gradient` g)' x, with `low` g <= `matrix` x <= `high` g.

    The vector g is what changes from step to step, and its first entry is 1. If `low` and `high`
    have more rows than `matrix`, the first ones bound x itself. An answer is `outputs` times
    x and g, one after the other.

    The same limits usually bind for many steps. While they do, one product gives the answer and
    checks all its optimality conditions, and no solver is called.
    """

    def __init__(
        self,
        hessian: Floats,
        gradient: Floats,
        matrix: Floats,
        low: Floats,
        high: Floats,
        outputs: Floats,
    ) -> None:
        self._hessian, self._matrix = map(np.ascontiguousarray, (hessian, matrix))
        self._gradient, self._low, self._high, self._outputs = gradient, low, high, outputs
        self._rows = np.vstack([np.eye(len(hessian))[: len(low) - len(matrix)], matrix])
        self.infeasible = False
        """Whether DAQP's last refusal was a proof that there is no answer."""
        self.solves = 0
        """Calls of DAQP."""
        self.forget()

    def forget(self) -> None:
        """Drop the warm start and the regions, whose rounding differs from a fresh solve's."""
        self._model: Any = None
        self._regions: dict[bytes, _Region | None] = {}
        self._recent: list[_Region] = []

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_model": None}

    def solve(self, given: Floats, solver: str = "DAQP") -> Floats | None:
        """The outputs at the optimum, if the solver finds one that keeps the limits."""
        for region in self._recent if solver == "DAQP" else ():
            if (answer := region.answer(given)) is not None:
                if region is not self._recent[0]:
                    self._recent.reverse()
                return answer
        data = (self._gradient @ given, self._low @ given, self._high @ given)
        if solver != "DAQP":
            x = self._with_cvxpy(solver, *data)
        elif self._model is None or (x := self._with_daqp(*data)) is None:
            self._model = None  # a warm start's refusal is checked cold
            x = self._with_daqp(*data)
        return None if x is None else self._outputs @ np.concatenate([x, given])

    def _with_daqp(self, gradient: Floats, low: Floats, high: Floats) -> Floats | None:
        self.solves += 1
        if self._model is None:
            self._model = daqp.Model()
            status, _ = self._model.setup(self._hessian, gradient, self._matrix, high, low)
        else:
            status = self._model.update(f=gradient, bupper=high, blower=low)
        if status >= 0:
            x, _, status, info = self._model.solve()
            if status == _OPTIMAL and self._keeps_limits(x, low, high):
                self._note(np.sign(info["lam"]).astype(np.int8))
                return np.asarray(x)
        self._model, self.infeasible = None, status == _INFEASIBLE
        return None

    def _with_cvxpy(
        self, solver: str, gradient: Floats, low: Floats, high: Floats
    ) -> Floats | None:
        x, below, above = cp.Variable(len(gradient)), low > -NO_LIMIT / 2, high < NO_LIMIT / 2
        problem = cp.Problem(
            cp.Minimize(cp.quad_form(x, self._hessian, assume_PSD=True) / 2 + gradient @ x),
            [self._rows[below] @ x >= low[below], self._rows[above] @ x <= high[above]],
        )
        try:
            problem.solve(solver=solver)
        except cp.SolverError:
            return None
        found = problem.status == cp.OPTIMAL and self._keeps_limits(x.value, low, high)
        return np.asarray(x.value) if found else None

    def _keeps_limits(self, x: Floats, low: Floats, high: Floats) -> bool:
        values = self._rows @ x
        return bool(np.maximum(low - values, values - high).max() <= TOLERANCE)

    def _note(self, sides: np.ndarray) -> None:
        """A region costs several solves to make, so that waits until its limits bind again."""
        key = sides.tobytes()
        region = self._regions[key] = (
            self._regions.pop(key) or self._region(sides) if key in self._regions else None
        )
        if len(self._regions) > _KEPT_REGIONS:
            del self._regions[next(iter(self._regions))]
        if region:
            self._recent = [region, *(other for other in self._recent if other is not region)][:2]

    def _region(self, sides: np.ndarray) -> _Region | None:
        """From the side of each row that binds: -1 for low, 1 for high, or 0."""
        n, binding = len(self._hessian), sides != 0
        rows, signs = self._rows[binding], sides[binding, None]
        limits = np.where(signs > 0, self._high[binding], self._low[binding])
        system = np.block([[self._hessian, rows.T], [rows, np.zeros((len(rows),) * 2)]])
        try:
            solution = np.linalg.solve(system, np.vstack([-self._gradient, limits]))
        except np.linalg.LinAlgError:
            return None
        x, values = solution[:n], self._rows @ solution[:n]
        checks = np.vstack(
            [
                values - self._low,
                self._high - values,
                signs * (values[binding] - limits),
                signs * solution[n:],
            ]
        )
        checks[:, 0] += _ROUNDING
        outputs = self._outputs[:, :n] @ x + self._outputs[:, n:]
        return _Region(np.vstack([outputs, checks]), len(outputs))
