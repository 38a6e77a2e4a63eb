"""The native vector environment behind stable-baselines3's own interface."""

from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvStepReturn

from h2gym.vector import VectorEnv
from h2gym_agents.network import CLIP, LOG_FLOOR, normalised
from h2gym_agents.training.shaping import Shaping


class Sb3VecEnv(VecEnv):
    """Wraps a Flat environment from `gym.make_vec`, changing neither observations nor rewards.

    For speed, the list of infos holds only what stable-baselines3 needs at an episode's end.
    """

    def __init__(self, env: Any) -> None:
        self.env: VectorEnv = env
        super().__init__(env.num_envs, env.single_observation_space, env.single_action_space)
        self._no_infos: list[dict[str, Any]] = [{}] * env.num_envs

    def reset(self) -> NDArray[Any]:
        observations, _ = self.env.reset(seed=self._seeds[0])
        self._reset_seeds()
        return self._begun(observations)

    def step_async(self, actions: NDArray[Any]) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, _, ended, info = self.env.step(self._actions)
        observations, rewards = self._stepped(observations, rewards, info)
        infos = self._no_infos
        if ended[0]:
            infos = [{"terminal_observation": o, "TimeLimit.truncated": True} for o in observations]
            observations = self.reset()
        return observations, rewards.astype(np.float32), ended, infos

    def _begun(self, observations: NDArray[Any]) -> NDArray[Any]:
        return observations

    def _stepped(self, observations: Any, rewards: Any, info: Any) -> tuple[Any, Any]:
        return observations, rewards

    def close(self) -> None:
        self.env.close()

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        return [getattr(self.env, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        setattr(self.env, attr_name, value)

    def env_method(self, method_name: str, *args: Any, indices: Any = None, **kwargs: Any) -> Any:
        result = getattr(self.env, method_name)(*args, **kwargs)
        return [result for _ in self._get_indices(indices)]

    def env_is_wrapped(self, wrapper_class: Any, indices: Any = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]


class TrainingEnv(Sb3VecEnv):
    """With normalised observations and shaped rewards."""

    def __init__(self, env: VectorEnv, shaping: Shaping) -> None:
        super().__init__(env)
        self.shaping = shaping
        self.observation_space = spaces.Box(-CLIP, CLIP, env.single_observation_space.shape)
        self.normalisation = _normalisation(env)

    def normalised(self, observations: NDArray[Any]) -> NDArray[Any]:
        return normalised(observations, self.normalisation)

    def _begun(self, observations: NDArray[Any]) -> NDArray[Any]:
        self.shaping.begin(observations)
        return self.normalised(observations)

    def _stepped(self, observations: Any, rewards: Any, info: Any) -> tuple[Any, Any]:
        return self.normalised(observations), self.shaping(rewards, info, observations)


def _normalisation(env: VectorEnv) -> dict[str, Any]:
    """State is centred on its range, and each input on its values at the episodes' starts."""
    space, places = env.observations.space, env.observation_fields
    shift, deviation = (space.low + space.high) / 2, (space.high - space.low) / 3
    samples = np.vstack([env.reset(seed=k << 20)[0] for k in range(1 + 4096 // env.num_envs)])
    logged = [0, 0]
    for field in env.layout.inputs:
        place = np.arange(len(shift))[places[field.name]]
        values = samples[:, place]
        if field.name == "available_kw":
            logged, values = [place[0], place[-1] + 1], np.log(values + LOG_FLOOR)
        shift[place], deviation[place] = values.mean(), max(values.std(), 0.05)
    return {"logged": np.array(logged), "shift": shift, "gain": 1 / np.maximum(deviation, 1e-6)}
