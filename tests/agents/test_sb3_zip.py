import io
import sys
import types

import gymnasium as gym
import numpy as np
import pytest
from gymnasium import wrappers
from stable_baselines3 import A2C, SAC
from stable_baselines3.common.vec_env import DummyVecEnv, VecFrameStack, VecNormalize
from stable_baselines3.sac.policies import SACPolicy

import h2gym
from h2gym_agents.sb3 import Sb3VecEnv
from h2gym_agents.sb3_zip import load_zip
from h2gym_agents.wrappers import HoldActions

FLAT = "h2gym/Offshore3Flat-v0"


def small():
    """A new one each time, since A2C writes to it."""
    return {"policy_kwargs": {"net_arch": [4]}, "seed": 0}


def reloaded(model):
    model.save(content := io.BytesIO())
    return load_zip(content.getvalue(), "mine.zip", gym.make(FLAT).unwrapped)


def vec(env):
    return DummyVecEnv([lambda: env])


@pytest.mark.parametrize(
    ("wrap", "cause"),
    [
        (wrappers.NormalizeObservation, "changes observations"),
        (lambda env: wrappers.RescaleObservation(env, 0.0, 1.0), "changes observations"),
        (lambda env: wrappers.TransformObservation(env, lambda x: x / 2, None), "observations"),
        (lambda env: VecNormalize(vec(env)), "VecNormalize"),
        (lambda env: VecNormalize(vec(env), clip_obs=1e-3), "VecNormalize"),
        (lambda env: VecFrameStack(vec(env), 2), "behind a wrapper"),
        (lambda env: wrappers.RescaleAction(env, 0.0, 1.0), "changes actions"),
    ],
)
def test_a_model_that_would_be_fed_the_wrong_numbers_is_refused(wrap, cause):
    with pytest.raises(h2gym.H2GymError, match=cause):
        reloaded(A2C("MlpPolicy", wrap(gym.make(FLAT)), **small()).learn(5))


@pytest.mark.parametrize(
    ("wrap", "keywords"),
    [
        (lambda env: VecNormalize(vec(wrappers.NormalizeReward(env)), norm_obs=False), {}),
        (lambda env: gym.make(FLAT, plant={"hydrogen_eur_kg": 7.0}), {"use_sde": True}),
    ],
)
def test_other_rewards_and_exploration_change_nothing_in_play(wrap, keywords):
    model = A2C("MlpPolicy", wrap(gym.make(FLAT)), **small(), **keywords).learn(5)
    seen = gym.make(FLAT).reset(seed=0)[0]
    expected = model.predict(seen, deterministic=True)[0]
    assert np.array_equal(reloaded(model).predict(seen)[0], expected)


def test_another_librarys_policy_plays_as_itself_or_its_module_is_named(monkeypatch):
    class Contrary(SACPolicy):
        def _predict(self, observation, deterministic=False):
            return -super()._predict(observation, deterministic)

    Contrary.__module__, Contrary.__qualname__ = "elsewhere", "Contrary"
    monkeypatch.setitem(sys.modules, "elsewhere", types.ModuleType("elsewhere"))
    sys.modules["elsewhere"].Contrary = Contrary
    model, env = SAC(Contrary, gym.make(FLAT), buffer_size=1, **small()), gym.make(FLAT)
    seen = env.reset(seed=0)[0]
    expected = model.predict(seen, deterministic=True)[0]
    assert np.array_equal(reloaded(model).predict(seen)[0], expected)
    model.save(content := io.BytesIO())
    monkeypatch.delitem(sys.modules, "elsewhere")
    with pytest.raises(h2gym.H2GymError, match="needs the module elsewhere"):
        load_zip(content.getvalue(), "mine.zip", env.unwrapped)


def test_a_model_that_held_its_actions_holds_them_in_play():
    envs = Sb3VecEnv(HoldActions(gym.make_vec(FLAT, 2), 3))
    policy, env = reloaded(A2C("MlpPolicy", envs, **small()).learn(5)), gym.make(FLAT)
    seen, actions = env.reset(seed=0)[0], []
    for _ in range(6):
        actions.append(policy.predict(seen)[0])
        seen = env.step(actions[-1])[0]
    assert np.diff(actions, axis=0).any(axis=1).tolist() == [False, False, True, False, False]


def test_a_model_that_shows_nothing_of_its_training_gets_a_warning():
    model = A2C("MlpPolicy", gym.make(FLAT), **small()).learn(5)
    model.set_env(gym.make(FLAT))
    with pytest.warns(UserWarning, match="right only if"):
        reloaded(model)


@pytest.mark.parametrize("steps", [5, 10, 15])
def test_a_model_that_stopped_within_an_hour_is_not_taken_for_a_wrapped_one(steps):
    env = gym.make("h2gym/PlatformFlat-v0", plant={"timezone": "Asia/Kolkata"})
    A2C("MlpPolicy", env, **small()).learn(steps).save(content := io.BytesIO())
    policy = load_zip(content.getvalue(), "mine.zip", env.unwrapped)
    assert policy.predict(env.reset(seed=0)[0])[0] in env.action_space
