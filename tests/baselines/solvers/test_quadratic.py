import copy

import numpy as np
import pytest

from h2gym_baselines.solvers.quadratic import NO_LIMIT, ParametricQp


def nearest_point():
    """The point nearest to (a, b) with 0 <= x, y <= 1 and x + y <= c, given (1, a, b, c)."""
    one, a, b, c = np.eye(4)
    low, high = np.array([0 * one, 0 * one, -NO_LIMIT * one]), np.array([one, one, c])
    return ParametricQp(np.eye(2), -np.array([a, b]), np.ones((1, 2)), low, high, np.eye(2, 6))


def by_bisection(a, b, c):
    low, high = 0.0, 10.0
    for _ in range(50):
        price = (low + high) / 2
        point = np.clip([a - price, b - price], 0, 1)
        low, high = (price, high) if point.sum() > c else (low, price)
    return point


def test_known_regions_give_the_optimum_with_few_solves():
    qp, times = nearest_point(), np.linspace(0, 20, 1000)
    path = np.column_stack(
        [0.5 + np.sin(times), 0.5 + np.cos(1.3 * times), 1 + np.sin(times / 3) / 2]
    )
    for point in path:
        assert qp.solve(np.r_[1, point]) == pytest.approx(by_bisection(*point), abs=2e-6)
    assert qp.solves < 100


@pytest.mark.parametrize("solver", ["DAQP", "CLARABEL"])
def test_an_infeasible_step_has_no_answer_and_spoils_no_later_one(solver):
    qp, feasible = nearest_point(), np.array([1, 2.0, 2.0, 1.0])
    for _ in range(3):
        assert qp.solve(feasible, solver) == pytest.approx([0.5, 0.5], abs=1e-6)
    assert qp.solve(np.array([1, 2.0, 2.0, -1.0]), solver) is None
    assert qp.infeasible == (solver == "DAQP")
    assert copy.deepcopy(qp).solve(feasible, solver) == pytest.approx([0.5, 0.5], abs=1e-6)
