import io

import gymnasium as gym
import numpy as np
import pytest
import torch as th
from stable_baselines3.common.vec_env import VecMonitor
from support import hourly

import h2gym
from h2gym_agents.sb3 import GroupPPO, HybridPolicy, Sb3VecEnv, hybrid_kwargs
from h2gym_agents.training.group_ppo import _overruled
from h2gym_agents.wrappers import SharedEpisodes

FLAT = "h2gym/Offshore3Flat-v0"


def learnt(change=lambda rewards: rewards):
    envs = SharedEpisodes(gym.make_vec(FLAT, 8, plant={"episode_hours": 12}), 4)
    envs = VecMonitor(Sb3VecEnv(gym.wrappers.vector.TransformReward(envs, change)))
    network = {**hybrid_kwargs(envs), "net_arch": [8]}
    model = GroupPPO(HybridPolicy, envs, policy_kwargs=network, n_steps=16, batch_size=64, seed=0)
    return model.learn(384)


def weights(model):
    return (
        th.nn.utils.parameters_to_vector(model.policy.mlp_extractor.parameters()).detach().numpy()
    )


def test_neither_the_rewards_unit_nor_noise_that_copies_share_changes_what_is_learnt():
    rng, plain = np.random.default_rng(0), weights(learnt())

    def shared(rewards):
        return 1e-4 * (rewards + rng.normal(0, 1000, 2).repeat(4))

    assert weights(learnt(shared)) == pytest.approx(plain, abs=1e-4)
    assert weights(learnt(lambda r: r + rng.normal(0, 1000, 8))) != pytest.approx(plain, abs=1e-3)


def test_a_saved_model_learns_on_and_episodes_are_logged():
    model = learnt()
    assert [episode["l"] for episode in model.ep_info_buffer] == [12] * 32
    model.save(content := io.BytesIO())
    again = GroupPPO.load(content, model.get_env())
    assert again.spreads == model.spreads
    assert again.learn(1, reset_num_timesteps=False).num_timesteps == 384 + 128


def test_switches_that_a_calm_overrules_are_counted_and_loads_are_not():
    envs = Sb3VecEnv(gym.make_vec(FLAT, 2, data=hourly(200, available_kw=0)))
    envs.reset()
    envs.step(actions := np.float32([[1, 1, -1, 1, 1, 1], [-1, -1, -1, 1, 1, 1]]))
    assert _overruled(envs, actions).tolist() == [2, 0]


def test_environments_that_share_nothing_are_refused():
    with pytest.raises(h2gym.H2GymError, match="SharedEpisodes"):
        GroupPPO("MlpPolicy", Sb3VecEnv(gym.make_vec(FLAT, 8)))
