import numpy as np
import pytest
from support import hourly, make

import h2gym
import h2gym_baselines

LIMITS = {"nearly_full": 0.9, "nearly_empty": 0.2, "water_low": 0.2, "water_high": 0.8}


@pytest.mark.parametrize(
    ("on", "available_kw", "battery_kwh", "water_m3", "expected"),
    [
        ([1, 0, 0, 0, 0], 400, 360, 0.5, [1, 1, 0, 0, 0]),
        ([1, 1, 0, 0, 0], 200, 360, 0.5, [1, 1, 0, 0, 0]),
        ([1, 1, 0, 0, 1], 900, 200, 0.5, [1, 1, 0, 0, 1]),
        ([1, 1, 0, 0, 0], 100, 50, 0.1, [1, 0, 0, 0, 1]),
        ([1, 1, 0, 0, 1], 300, 50, 0.9, [1, 1, 0, 0, 0]),
    ],
)
def test_the_rule_follows_the_two_levels(on, available_kw, battery_kwh, water_m3, expected):
    rule = h2gym_baselines.make("rule", make("platform"), **LIMITS)
    levels = {"battery_kwh": battery_kwh, "demin_tank_m3": water_m3}
    action = rule.decide({"on": np.array(on), "available_kw": [available_kw], **levels})
    assert list(action["on"]) == expected
    assert list(action["load"]) == [1] * 4


def test_with_ample_power_the_bound_is_full_load_from_the_first_step():
    plant = {"episode_hours": 4, "battery": {"initial_level": 0.91}}
    env = make("platform", data=hourly(4, available_kw=900), plant=plant)
    oracle = h2gym_baselines.make("oracle", env)
    played = h2gym.rollout(env, oracle, seed=0)
    # The tank holds the 0.29 m³ that this takes, so the osmosis stays off.
    best_eur = 4 * (4 * (5 * 2.0686 - 0.00375 * 114) - 0.01 * 114)
    assert oracle.plan.value_eur == pytest.approx(best_eur, rel=1e-4)
    assert played.metrics["return_eur"] == pytest.approx(best_eur, rel=1e-4)
