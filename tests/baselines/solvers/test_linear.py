import numpy as np
import pytest

from h2gym_baselines.solvers.linear import Programme


def knapsack():
    programme = Programme()
    take = programme.variables(3, high=1, gain=[60, 100, 120], integer=True)
    return programme, take, programme.constrain_total([([10, 20, 30], take)], high=50)


@pytest.mark.parametrize("solver", Programme.solvers)
def test_solves_again_after_each_change(solver):
    programme, take, weight = knapsack()
    assert list(programme.attempt(solver)[take]) == [0, 1, 1]
    programme.row_high[weight] = 30
    assert programme.attempt(solver).objective == 160
    programme.integer[take], programme.row_high[weight] = False, 50
    assert programme.attempt(solver).bound == pytest.approx(240)
    programme.fix(weight, 70)
    assert programme.attempt(solver) is None


@pytest.mark.parametrize("answer", [[1, 1, 1], [1, 0.5, 0], [-1, 1, 1]])
def test_an_infeasible_or_fractional_answer_is_refused(monkeypatch, answer):
    programme, *_ = knapsack()
    monkeypatch.setattr(programme, "_with_highs", lambda: (np.array(answer, float), 300))
    assert programme.attempt("HIGHS") is None
