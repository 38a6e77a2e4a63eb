"""A policy's episodes as a Minari dataset, for offline learning."""

import os
import re
import shutil
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np

from h2gym import H2GymError, get_task
from h2gym.env import Env
from h2gym.episode import actor
from h2gym.interface import Actions
from h2gym.system.extras import require
from h2gym_benchmarks.evaluation.policies import Entry
from h2gym_benchmarks.evaluation.setting import Setting
from h2gym_benchmarks.evaluation.user_code import seed_generators

_ROOT = "MINARI_DATASETS_PATH"


def export(
    setting: Setting,
    entry: Entry,
    episodes: int,
    flat: bool,
    name: str | None,
    root: Path | None,
    progress: Callable[[float, float], None],
) -> tuple[str, Path]:
    """Record the episodes. Returns the dataset's id and its folder."""
    minari = require("minari", extra="offline")
    require("h5py", extra="offline")
    label = re.sub(r"[^\w-]+", "-", entry.name, flags=re.ASCII).strip("-") or "policy"
    dataset_id = name or f"h2gym/{setting.task}/{label}-v0"
    if not re.fullmatch(r"([\w-]{2,}/)*[\w-]+-v\d+", dataset_id):
        raise H2GymError(f"{dataset_id!r} is no Minari id; write it like h2gym/offshore3/mine-v0.")
    env = setting.env()
    with _datasets_in(root):
        folder = Path(minari.storage.get_dataset_path(dataset_id))
        if folder.exists():
            raise H2GymError(
                f"The dataset {folder} already exists. Choose another --name or --out."
            )
        policy, buffers = entry.members[0].player(setting, env), []
        for number in range(episodes):
            recorded = _record(env, policy, (setting.seed << 32) + number, flat)
            buffers.append(minari.data_collector.EpisodeBuffer(**recorded))
            progress(number + 1, episodes)
        twin = setting.env(flat)
        try:
            with warnings.catch_warnings(action="ignore", category=UserWarning):  # asks for authors
                minari.create_dataset_from_buffers(
                    dataset_id,
                    buffers,
                    env=_recoverable(setting, flat),
                    observation_space=twin.observation_space,
                    action_space=twin.action_space,
                    algorithm_name=entry.name,
                    description=f"{entry.name} on {setting.task}, {setting.forecast} forecasts",
                )
        except BaseException:
            shutil.rmtree(folder, ignore_errors=True)
            raise
    return dataset_id, folder


def _record(env: Env, policy: Any, seed: int, flat: bool) -> dict[str, Any]:
    seed_generators(seed)
    observations, actions, rewards = [env.reset(seed=seed)[0]], [], []
    act, layout = actor(policy), env.layout
    for _ in range(env.episode_steps):
        actions.append(act(observations[-1]))
        observation, reward, *_ = env.step(actions[-1])
        observations.append(observation)
        rewards.append(reward)
    stacked = {key: np.array([action[key] for action in actions]) for key in actions[0]}
    ended = np.arange(len(rewards)) == len(rewards) - 1
    return {
        "seed": seed,
        "observations": np.array(observations),
        "actions": Actions(layout, flat).encode(stacked),
        "rewards": np.array(rewards),
        "terminations": np.zeros_like(ended),
        "truncations": ended,
    }


def _recoverable(setting: Setting, flat: bool) -> gym.Env[Any, Any] | None:
    """The environment with arguments that fit in JSON, or None if it runs on a user's frames."""
    if not all(isinstance(source, str) for source in setting.data or ()):
        return None
    spec = gym.spec(get_task(setting.task).env_id(flat))
    # Without the source of a user's task, so that opening the dataset runs none of their code.
    return gym.make(
        replace(spec, kwargs={k: v for k, v in spec.kwargs.items() if k != "source"}),
        plant=setting.plant.model_dump(mode="json"),
        data=setting.data,
        split=setting.split,
        forecast=setting.forecast,
    )


@contextmanager
def _datasets_in(root: Path | None) -> Iterator[None]:
    """Minari takes its folder from the environment alone."""
    before = os.environ.get(_ROOT)
    if root:
        os.environ[_ROOT] = str(root.absolute())
    try:
        yield
    finally:
        os.environ.pop(_ROOT, None)
        if before is not None:
            os.environ[_ROOT] = before
