"""A small dense quadratic programme, for DAQP with Clarabel behind it."""

import cvxpy as cp
import daqp
import numpy as np

from h2gym.modelling.records import Floats
from h2gym_baselines.solvers import TOLERANCE

NO_LIMIT = 1e30


def solve_qp(
    solver: str, hessian: Floats, gradient: Floats, matrix: Floats, low: Floats, high: Floats
) -> Floats | None:
    """The x of least x' `hessian` x / 2 + `gradient` x with `low` <= `matrix` x <= `high`."""
    if solver == "DAQP":
        x, _, status, _ = daqp.solve(hessian, gradient, matrix, high, low)
        x = x if status == 1 else None
    else:
        x, below, above = cp.Variable(len(gradient)), low > -NO_LIMIT / 2, high < NO_LIMIT / 2
        problem = cp.Problem(
            cp.Minimize(cp.quad_form(x, hessian, assume_PSD=True) / 2 + gradient @ x),
            [matrix[below] @ x >= low[below], matrix[above] @ x <= high[above]],
        )
        try:
            problem.solve(solver=solver)
        except cp.SolverError:
            return None
        x = x.value if problem.status == cp.OPTIMAL else None
    return x if x is not None and is_within(low, matrix @ x, high) else None


def is_within(low: Floats, values: Floats, high: Floats) -> bool:
    return bool(np.maximum(low - values, values - high).max() <= TOLERANCE)
