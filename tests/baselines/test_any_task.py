from dataclasses import replace

import pytest
from support import hourly, make

import h2gym
import h2gym_baselines
from h2gym_baselines import registry


def first_unit(plant, view):
    load = view["available_kw"][0] / plant.units[0].rated_kw
    return {"on": [1, 0, 0], "load": [load, 0, 0]}


def as_own_task(monkeypatch, **rules):
    task = h2gym.get_task("offshore3")
    own = replace(task, family="", own_plant=task.plant(), rules=rules)
    monkeypatch.setattr(registry, "get_task", lambda name: own)


@pytest.mark.parametrize("flat", [False, True])
def test_a_task_without_a_family_has_random_and_its_own_rules(monkeypatch, flat):
    as_own_task(monkeypatch, first=first_unit)
    env = make("offshore3", flat, data=hourly(3, available_kw=1500), plant={"episode_hours": 3})
    assert h2gym_baselines.names("offshore3") == ("random", "all-on", "first")
    played = h2gym.rollout(env, h2gym_baselines.make("first", env), 0)
    assert played.metrics["used_kwh"] == pytest.approx(4500, rel=1e-5)
    with pytest.raises(h2gym.H2GymError, match="Unknown policy 'oracle'"):
        h2gym_baselines.make("oracle", env)


def test_all_on_leaves_the_fleet_to_the_interlock():
    # The minimums are 426.8, 426.8 and 22 kW, and the ratings add up to 4,488 kW.
    data = hourly(available_kw=[500, 900, 6000])
    env = make("offshore3", data=data, plant={"episode_hours": 3})
    played = h2gym.rollout(env, h2gym_baselines.make("all-on", env), 0).trajectory
    assert list(played["used_kw"]) == pytest.approx([500, 900, 4488])
    assert list(played["starts"]) == [2, 1, 0]


@pytest.mark.parametrize("flat", [False, True])
def test_all_on_leaves_storage_idle(flat):
    env = make("solar-plant", flat, plant={"episode_hours": 24})
    metrics = h2gym.rollout(env, h2gym_baselines.make("all-on", env), 0).metrics
    assert metrics["charged_kwh"] == metrics["discharged_kwh"] == 0 < metrics["h2_kg"]


def test_a_users_rule_called_all_on_is_kept(monkeypatch):
    as_own_task(monkeypatch, **{"all-on": first_unit})
    env = make("offshore3")
    assert h2gym_baselines.names("offshore3") == ("random", "all-on")
    action, _ = h2gym_baselines.make("all-on", env).predict(env.reset(seed=0)[0])
    assert list(action["on"]) == [1, 0, 0]
