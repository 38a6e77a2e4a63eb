"""A mixed-integer quadratic problem in cvxpy, for ECOS_BB with SCIP behind it."""

import warnings
from typing import Any, Literal

import cvxpy as cp
import numpy as np

from h2gym_baselines.solvers import TOLERANCE

MiqpSolver = Literal["ECOS_BB", "SCIP"]
_WHOLE = 1e-4
"""ECOS_BB stops branching this close to a whole number."""


class Miqp:
    """Compiled on its first solve. Scale the objective and the constraints to about 1.

    ECOS_BB calls an unscaled problem infeasible, and with its default gaps it returns the
    wrong units now and then.
    """

    solvers = ("ECOS_BB", "SCIP")

    def __init__(self, problem: cp.Problem, max_nodes: int = 1000) -> None:
        assert problem.is_dpp(), "cvxpy would compile this problem again in every step"
        self.problem = problem
        self._options: dict[str, dict[str, Any]] = {
            "ECOS_BB": {"mi_rel_eps": 1e-9, "mi_abs_eps": 1e-10, "mi_max_iters": max_nodes},
            "SCIP": {"scip_params": {"numerics/feastol": 1e-8}},
        }

    def attempt(self, solver: str) -> float | None:
        """The objective, with the answer left in the problem's variables."""
        try:
            with warnings.catch_warnings(action="ignore"):  # the checks below say more
                self.problem.solve(solver=solver, **self._options[solver])
        except cp.SolverError:
            return None
        if self.problem.status != cp.OPTIMAL:
            return None
        for variable in self.problem.variables():
            whole = variable.attributes["boolean"] or variable.attributes["integer"]
            if whole and np.abs(variable.value - np.round(variable.value)).max() > _WHOLE:
                return None
        if not all(np.max(c.violation()) <= TOLERANCE for c in self.problem.constraints):
            return None
        return float(self.problem.value)
