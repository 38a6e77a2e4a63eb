"""What holds for the baselines of every task."""

from functools import cache

import pytest
from support import FIRST_VERSIONS, make

import h2gym
import h2gym_baselines

pytestmark = pytest.mark.parametrize("task", FIRST_VERSIONS)


def short(task, flat=False):
    """An environment whose episodes are long enough to use the stores, and quick."""
    plant = h2gym.get_task(task).plant()
    changes = {3600: {"episode_hours": 12}, 600: {"episode_hours": 4}}.get(plant.step_s, {})
    return make(task, flat, split="validation", plant=changes)


@cache
def first_episodes(task):
    env = short(task)
    policies = {name: h2gym_baselines.make(name, env) for name in h2gym_baselines.names(task)}
    return env, {name: (p, h2gym.rollout(env, p, seed=1)) for name, p in policies.items()}


def test_none_beats_the_oracle_or_needs_a_fallback(task):
    _, played = first_episodes(task)
    oracle, best = played["oracle"]
    value_eur = oracle.plan.value_eur
    if oracle.plan.exact:
        assert best.metrics["return_eur"] == pytest.approx(value_eur, rel=1e-5, abs=1e-5)
    for name, (_, result) in played.items():
        assert result.metrics["return_eur"] <= value_eur + 1e-6 * (1 + abs(value_eur)), name
        assert result.metrics["fallbacks"] == 0, name


def test_an_episode_does_not_depend_on_the_one_before(task):
    env, played = first_episodes(task)
    for name, (policy, first) in played.items():
        assert h2gym.rollout(env, policy, seed=1).trajectory.equals(first.trajectory), name


@pytest.mark.parametrize("flat", [False, True])
def test_actions_are_in_the_space(task, flat):
    env = short(task, flat)
    observation, _ = env.reset(seed=0)
    for name in ("random", "rule", *["all-on"] * bool(env.unwrapped.layout.on)):
        assert h2gym_baselines.make(name, env).predict(observation)[0] in env.action_space
