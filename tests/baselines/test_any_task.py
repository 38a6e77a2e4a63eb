from dataclasses import replace

import pytest
from support import hourly, make

import h2gym
import h2gym_baselines
from h2gym_baselines import registry


def first_unit(plant, view):
    load = view["available_kw"][0] / plant.units[0].rated_kw
    return {"on": [1, 0, 0], "load": [load, 0, 0]}


@pytest.mark.parametrize("flat", [False, True])
def test_a_task_without_a_family_has_random_and_its_own_rules(monkeypatch, flat):
    own = replace(h2gym.get_task("offshore3"), family="", rules={"first": first_unit})
    monkeypatch.setattr(registry, "get_task", lambda name: own)
    env = make("offshore3", flat, data=hourly(3, available_kw=1500), plant={"episode_hours": 3})
    assert h2gym_baselines.names("offshore3") == ("random", "first")
    played = h2gym.rollout(env, h2gym_baselines.make("first", env), 0)
    assert played.metrics["used_kwh"] == pytest.approx(4500, rel=1e-5)
    with pytest.raises(h2gym.H2GymError, match="Unknown policy 'oracle'"):
        h2gym_baselines.make("oracle", env)
