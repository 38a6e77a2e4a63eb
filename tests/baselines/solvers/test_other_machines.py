"""The solvers beside a user's own, and where one of them cannot be installed."""

import sys
import warnings

import cvxpy as cp
import highspy
import pytest
from scipy.optimize import linprog
from support import make

import h2gym
import h2gym_baselines
from h2gym_baselines.solvers.linear import Programme
from h2gym_baselines.solvers.miqp import has_ecos
from h2gym_baselines.solvers.small_milp import SmallMilp


def through_highspy():
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("threads", 2)
    highs.maximize(highs.addVariable(0, 3))
    return highs.getObjectiveValue()


def through_cvxpy():
    x = cp.Variable()
    return cp.Problem(cp.Maximize(x), [x <= 3]).solve(solver="HIGHS", threads=3)


def through_scipy():
    with warnings.catch_warnings(action="ignore"):  # says that it passes the option on
        return -linprog([-1], bounds=[(0, 3)], options={"threads": 2}).fun


@pytest.mark.parametrize("theirs", [through_highspy, through_cvxpy, through_scipy])
@pytest.mark.parametrize("programme", [Programme, lambda: SmallMilp(0, 1e-9)])
def test_our_highs_and_the_users_take_turns(theirs, programme):
    ours = programme()
    ours.constrain_total([(2, ours.variables(2, gain=[1, 2], integer=True))], high=7)
    for _ in range(2):
        assert ours.attempt("HIGHS").objective == 6
        assert theirs() == 3


def test_without_ecos_scip_is_first_with_one_note_and_no_fallback(monkeypatch, request):
    def play(**settings):
        env = make("offshore3")
        policy = h2gym_baselines.make("miqp-mpc", env, **settings)
        return h2gym.rollout(env, policy, 0, {"hours": 3}).metrics

    expected = play(solver="SCIP")
    monkeypatch.setitem(sys.modules, "ecos", None)
    has_ecos.cache_clear()
    request.addfinalizer(has_ecos.cache_clear)
    with pytest.warns(UserWarning, match="SCIP takes the place") as caught:
        metrics = play()
    assert sum("ecos" in str(warning.message) for warning in caught) == 1
    assert (metrics["fallbacks"], metrics["return_eur"]) == (0, expected["return_eur"])
