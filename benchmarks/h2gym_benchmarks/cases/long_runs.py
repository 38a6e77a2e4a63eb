"""The long runs of the published rules that the three cases of Serna 2018, ch. 3, share."""

from typing import Any

import h2gym_baselines
from h2gym import Rollout, rollout
from h2gym.env import Env
from h2gym.modelling.records import Floats

BUOY_DAYS = 165
"""Length of the published record."""


def play_rule(task: str, plant: Any, days: int) -> Rollout:
    """The first `days` of 2018 as one episode."""
    env = Env(task, plant=plant, split="test")
    return rollout(env, h2gym_baselines.make("rule", env), 0, {"start": "2018", "hours": 24 * days})


def hourly_power_kw(task: str, split: str, days: int) -> Floats:
    """What the task's source gives in the first `days` of a split."""
    env = Env(task, plant={"step_s": 3600}, split=split)
    env.reset(seed=0, options={"start": env.episode_starts()[0], "hours": 24 * days})
    power_kw: Floats = env.true_inputs()["available_kw"].to_numpy()
    return power_kw
