import copy

import daqp
import numpy as np
import pandas as pd
import pytest
from support import hourly, make

import h2gym
import h2gym_baselines
from h2gym_baselines.lab import full_miqp
from h2gym_baselines.solvers.miqp import Miqp

SMOOTH = {"turbulence": {"size": 0}}
QUARTERS = {"step_s": 900}
NO_STORES = {name: {"capacity_kwh": 0} for name in ("battery", "ultracapacitor")}


def lab(available_kw, **changes):
    return make("lab-realtime", data=hourly(3, available_kw=available_kw), plant=changes)


def play(env, name, hours=1, **settings):
    policy = h2gym_baselines.make(name, env, **settings)
    return policy, h2gym.rollout(env, policy, 0, {"start": "2023-01-02", "hours": hours})


def calm_within_the_hour(**changes):
    """A minute of 6 kW, then nothing, with stores that last a few seconds."""
    index = pd.date_range("2023-01-02", periods=120, freq="min", tz="UTC")
    frame = pd.DataFrame({"available_kw": 6.0 * (np.arange(120) == 0)}, index)
    stores = {"battery": {"capacity_kwh": 0.004}, "ultracapacitor": {"capacity_kwh": 0.002}}
    return make("lab-realtime", data=frame, plant=SMOOTH | stores | changes)


def steps(env, policy, count):
    observation, _ = env.reset(seed=0, options={"start": "2023-01-02"})
    for _ in range(count):
        observation, *_, info = env.step(policy.predict(observation)[0])
        yield info


def test_on_steady_power_the_rule_keeps_the_priority_list():
    _, result = play(lab(6, **SMOOTH), "rule")
    h2_kg = 0.08988 * (4 / 4.4 + 2 / 3.9625)
    assert result.metrics["return_eur"] == pytest.approx(5 * h2_kg - 8 * 0.00375, rel=1e-5)


def test_the_rule_does_not_switch_in_turbulence_at_a_threshold():
    _, result = play(lab(4.3), "rule")
    assert result.metrics["starts"] == 0
    assert result.trajectory["used_kw"].std() < 0.25 * result.trajectory["available_kw"].std()


def test_the_bound_is_close_above_the_optimum_by_hand():
    # Equal units share equally, and the small one cannot earn back its start in an hour.
    best_eur = 5 * 0.08988 * 6 / (0.875 * 0.75 + 3.525) - 8 * 0.00375
    oracle, result = play(lab(6, **SMOOTH, **NO_STORES), "oracle")
    assert best_eur <= oracle.plan.value_eur <= best_eur * 1.001
    assert result.metrics["return_eur"] == pytest.approx(best_eur, rel=1e-3)


@pytest.mark.parametrize("changes", [{}, NO_STORES, {"start_up_s": 1000, "start_eur_kw": 0.001}])
def test_every_policy_follows_the_plant_and_stays_under_the_bound(changes):
    env = lab([0.3, 12, 2], **QUARTERS, **changes)
    oracle, _ = play(env, "oracle", 3)
    for name in h2gym_baselines.names("lab-realtime"):
        metrics = play(env, name, 3)[1].metrics
        assert metrics["return_eur"] <= oracle.plan.value_eur + 1e-9
        assert metrics["fallbacks"] == 0
        assert metrics["h2_kg"] > 0 or name == "random"


def test_the_short_term_system_reaches_the_long_term_plan():
    env = lab(10, **SMOOTH)
    *_, info = steps(env, h2gym_baselines.make("miqp-mpc", env), 600)
    # At z = 1 the gains are 14.1 / 4.4² and 3.625 / 4.403², and the targets 0.85 and 0.22 Nm³/h.
    large, small = 1 - (4 / 4.4 - 0.85) / 0.72831, 1 - (1 / 4.403 - 0.22) / 0.18699
    assert info["load"] == pytest.approx([large, large, small], abs=0.005)
    assert info["battery_kw"] == pytest.approx(8 * large + small - 10, abs=0.02)


def assert_same_as_the_full_miqp(policy):
    ours, full = (policy.short_term.attempt(solver) for solver in ("DAQP", "ECOS_BB"))
    assert list(ours.on) == list(full.on)
    assert ours.unit_kw == pytest.approx(full.unit_kw, abs=2e-3)
    assert ours.battery_kw == pytest.approx(full.battery_kw, abs=2e-3)
    assert ours.cost == pytest.approx(full.cost, rel=1e-6)


def test_skipping_the_search_gives_the_moves_of_the_full_miqp():
    env = lab(3)
    policy = h2gym_baselines.make("miqp-mpc", env)
    for second, _ in enumerate(steps(env, policy, 41)):
        if second in (0, 7, 15, 40):  # commanded on, starting up, first power, running
            assert_same_as_the_full_miqp(policy)
    assert policy.short_term.searches == 0


def test_the_search_gives_the_moves_of_the_full_miqp_as_the_stores_run_out():
    env = calm_within_the_hour(start_up_s=3)
    policy = h2gym_baselines.make("miqp-mpc", env)
    searches, compared = 0, 0
    for _ in steps(env, policy, 80):
        if policy.short_term.searches > searches:
            assert_same_as_the_full_miqp(policy)
            searches, compared = policy.short_term.searches, compared + 1
    assert compared >= 3


@pytest.mark.parametrize("name", ["rule", "miqp-mpc"])
def test_a_sudden_calm_is_counted_and_the_run_goes_on(name):
    env = calm_within_the_hour()
    run = pd.DataFrame(steps(env, h2gym_baselines.make(name, env), 200))
    assert list(np.flatnonzero(run["calms"])) == [60]
    assert run["used_kw"][60] > 0
    assert not run["on"].iloc[-1].any()
    assert run["starts"][60:].sum() == 0


def test_when_daqp_fails_the_full_miqp_takes_over_and_that_is_counted(monkeypatch):
    class Failing(daqp.Model):
        def solve(self):
            x, cost, _, info = super().solve()
            return x, cost, -4, info

    env = lab([3, 5, 1], **QUARTERS)
    _, sound = play(env, "miqp-mpc")
    monkeypatch.setattr(daqp, "Model", Failing)
    _, failed = play(env, "miqp-mpc")
    assert failed.metrics["fallbacks"] == 4
    assert failed.metrics["return_eur"] == pytest.approx(sound.metrics["return_eur"], abs=1e-4)

    monkeypatch.setattr(full_miqp, "solve_in_full", lambda *_: None)
    _, by_rule = play(env, "miqp-mpc")
    assert by_rule.metrics["fallbacks"] == 4
    assert by_rule.metrics["used_kwh"] == pytest.approx(3, rel=1e-3)


def test_when_the_long_term_system_fails_the_rule_takes_over_and_that_is_counted(monkeypatch):
    monkeypatch.setattr(Miqp, "attempt", lambda *_: None)
    _, result = play(lab(3, **QUARTERS), "miqp-mpc")
    assert result.metrics["fallbacks"] == 4
    assert result.metrics["used_kwh"] == pytest.approx(3, rel=1e-3)


def test_a_copy_of_the_controller_makes_the_same_move():
    env = lab(3)
    policy = h2gym_baselines.make("miqp-mpc", env)
    observation, _ = env.reset(seed=0)
    observation, *_ = env.step(policy.predict(observation)[0])
    twin = copy.deepcopy(policy)
    assert twin.predict(observation)[0]["load"] == pytest.approx(
        policy.predict(observation)[0]["load"], abs=1e-6
    )
