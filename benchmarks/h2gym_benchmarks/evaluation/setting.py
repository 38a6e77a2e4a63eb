"""What is played: a task's plant, data and forecast, and the episodes chosen from them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np
import pandas as pd

from h2gym import get_task
from h2gym.env import Env, unwrap
from h2gym.plant import Plant
from h2gym.series.user_files import series_digest
from h2gym.system.digest import data_digest, digest


class Budget(NamedTuple):
    """How many test episodes `bench` plays. None is all of them."""

    quick: int
    full: int | None
    robustness: int
    """Under each other forecast and series."""


def budget(task: str) -> Budget:
    """Three years hold 548 two-day and 26,304 one-hour episodes, too many for an MPC."""
    family, step_s = get_task(task).family, get_task(task).plant().step_s
    if family == "offshore":
        return Budget(8, None, 26)
    return {3600: Budget(4, None, 4), 600: Budget(4, 24, 6)}.get(step_s, Budget(4, 24, 4))


@dataclass(frozen=True, eq=False)
class Setting:
    task: str
    plant: Plant
    data: tuple[pd.DataFrame | str, ...] | None = None
    """None is the task's own series."""
    split: str | None = "test"
    forecast: str = "noisy"
    seed: int = 0

    def env(self, flat: bool = False) -> Env:
        arguments: dict[str, Any] = {"data": self.data, "split": self.split}
        env_id = get_task(self.task).env_id(flat)
        return unwrap(gym.make(env_id, plant=self.plant, forecast=self.forecast, **arguments))

    def episode_seed(self, start: pd.Timestamp) -> int:
        """The seed of an episode's forecast errors and disturbances, the same for all policies."""
        return (self.seed << 32) + int(start.timestamp()) // 3600 % 2**32

    @cached_property
    def world(self) -> str:
        """A digest of everything but the forecast, which is all that the oracle depends on."""
        return self.world_with(get_task(self.task).digest)

    def world_with(self, task_digest: str) -> str:
        """The same for another version of the file of a user's task."""
        task, sources = get_task(self.task), data_digest(self.data or ())
        if task.family:
            changes = _changes(task.plant().model_dump(), self.plant.model_dump())
        else:  # no release vouches for its defaults
            changes = self.plant.model_dump(mode="json")
            sources = sources or series_digest(task.data)
        return digest(f"{task.env_id()}{changes}{sources}{self.split}{self.seed}{task_digest}")


def showcase(starts: Sequence[str]) -> str:
    """The episode whose dispatch the report shows: the one that begins closest to noon in April."""
    times = pd.DatetimeIndex(starts)
    return starts[int((abs(times.day_of_year - 105) + 20 * abs(times.hour - 12)).argmin())]


def behaviour(env: Env) -> list[float]:
    """Sums over a fixed run, which change if the plant's equations, forecasts or data do."""
    actions = env.actions
    seen, rewards_eur = [env.reset(seed=0)[0]], []
    for flat in np.random.RandomState(0).uniform(
        -1, 1, (min(env.episode_steps, 168), actions.size)
    ):
        observation, reward_eur, *_ = env.step(actions.unflatten(flat))
        seen.append(observation)
        rewards_eur.append(reward_eur)
    return [float(np.abs(sums).sum(dtype=float)) for sums in (seen, rewards_eur, env.timeline.rows)]


def _changes(default: dict[str, Any], plant: dict[str, Any]) -> dict[str, Any]:
    """Only these enter a digest, so that a new key with a default leaves stored results valid."""
    return {
        key: _changes(default[key], value) if isinstance(value, dict) else value
        for key, value in plant.items()
        if value != default[key]
    }
