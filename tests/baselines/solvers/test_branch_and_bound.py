from itertools import product

import numpy as np
import pytest

from h2gym_baselines.solvers import SolverError
from h2gym_baselines.solvers.branch_and_bound import minimise
from h2gym_baselines.solvers.small_milp import SmallMilp


@pytest.mark.parametrize("seed", range(5))
def test_a_small_milp_matches_enumeration(seed):
    rng = np.random.default_rng(seed)
    weights, gains = rng.integers(3, 15, (2, 5)), rng.uniform(5, 25, 5)
    milp = SmallMilp(0, 1e-9)
    taken = milp.variables(5, high=2, gain=gains, integer=True)
    for row in weights:
        milp.constrain_total([(row, taken)], high=31)
    fitting = [x for x in product(range(3), repeat=5) if (weights @ x <= 31).all()]
    assert tuple(milp.attempt("HIGHS")[taken]) == max(fitting, key=lambda x: gains @ x)


def test_a_milp_without_a_whole_solution_has_no_answer():
    milp = SmallMilp(0, 1e-9)
    milp.constrain([(2, milp.variables(1, high=3, integer=True))], 3, 3)
    assert milp.attempt("HIGHS") is None


def test_a_search_that_does_not_end_says_so():
    with pytest.raises(SolverError, match="within 9 nodes"):
        minimise((0,), lambda node: (0.0, None), lambda node, *_: [(0.0, (node[0] + 1,))], 9)
