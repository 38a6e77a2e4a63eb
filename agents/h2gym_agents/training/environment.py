"""The environment that PPO and SAC learn in."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.vector import VectorEnv as AnyVectorEnv
from gymnasium.vector import VectorObservationWrapper
from gymnasium.vector.utils import batch_space
from stable_baselines3.common.vec_env.base_vec_env import VecEnvStepReturn

from h2gym.vector import VectorEnv
from h2gym_agents.network import CLIP, features
from h2gym_agents.training.adapter import Sb3VecEnv
from h2gym_agents.training.features import feature_arrays
from h2gym_agents.training.group_ppo import centred
from h2gym_agents.training.recipe import Sb3Recipe
from h2gym_agents.wrappers import HoldActions, SharedEpisodes, StoreCredit


class TrainingEnv(Sb3VecEnv):
    """Shared episodes with held actions and the stores' credit, seen as a network's features."""

    def __init__(self, native: VectorEnv, recipe: Sb3Recipe) -> None:
        self.arrays = feature_arrays(native, recipe.summaries)
        self._copies = max(n for n in range(1, recipe.copies + 1) if recipe.envs % n == 0)
        self._centring = recipe.algorithm != "ppo"
        held = HoldActions(SharedEpisodes(native, self._copies), recipe.hold_steps)
        super().__init__(_Features(StoreCredit(held), self.arrays))
        self._no_infos: list[dict[str, Any]] = [{}] * self.num_envs

    def step_wait(self) -> VecEnvStepReturn:
        """`GroupPPO` centres the rewards itself, and the stock algorithms get them centred."""
        observations, rewards, ended, infos = super().step_wait()
        rewards = centred(rewards, self._copies) if self._centring else rewards
        return observations, rewards, ended, infos

    def _infos(self, info: Mapping[str, Any]) -> list[dict[str, Any]]:
        return self._no_infos


class _Features(VectorObservationWrapper):
    def __init__(self, env: AnyVectorEnv[Any, Any, Any], arrays: Mapping[str, Any]) -> None:
        super().__init__(env)
        self._arrays = arrays
        shape = features(np.zeros_like(arrays["shift"]), arrays).shape
        self.single_observation_space = spaces.Box(-CLIP, CLIP, shape)
        self.observation_space = batch_space(self.single_observation_space, env.num_envs)

    def observations(self, observations: Any) -> Any:
        return features(observations, self._arrays)
