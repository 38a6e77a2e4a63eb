"""A released id plays as it did, and its policies keep their names and settings."""

import gymnasium as gym
import pytest
from released import observe
from released.releases import every

import h2gym_agents
import h2gym_baselines


@every("environments")
def test_an_id_gives_the_same_run(release, key, old):
    release.assert_kept(f"environments.{key}", old, observe.environment(key))


@every("rules")
def test_the_rule_gives_the_same_metrics(release, key, old):
    release.assert_kept(f"rules.{key}", old, observe.rule_run(key))


@every("series")
def test_a_bundled_series_is_the_same(release, key, old):
    release.assert_kept(f"series.{key}", old, observe.series(key))


@every("policies")
def test_every_baseline_takes_every_setting(release, key, old):
    env = gym.make(old["env_id"])
    assert set(old["baselines"]) <= set(h2gym_baselines.names(key))
    for name, settings in old["baselines"].items():
        policy = h2gym_baselines.make(name, env, **settings)
        policy.reset()
        assert policy.fallbacks == 0
        for setting, value in settings.items():
            assert getattr(policy.settings, setting) == pytest.approx(value), (name, setting)


@every("policies")
def test_every_shipped_agent_still_fits_the_id(release, key, old):
    env = gym.make(old["env_id"])
    assert set(old["agents"]) <= set(h2gym_agents.names(key))
    for name in old["agents"]:
        agent = h2gym_agents.load(name, env)
        assert agent.record["task"] == key
        assert agent.predict(env.reset(seed=0)[0])[0] in env.action_space
