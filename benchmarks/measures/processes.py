"""The environment's share of a training, and how long commands take to start."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

from h2gym import get_task
from h2gym_agents.training.algorithms import recipe_for
from h2gym_agents.training.folder import Training
from h2gym_benchmarks.report.table import Table, figure

_FIRST_STEP = "import gymnasium, h2gym; gymnasium.make('h2gym/Offshore3-v0').reset()"


def share_of_training() -> Table:
    rows = [_train(task) for task in ("offshore3", "station", "lab-realtime-v1")]
    columns = ["task", "steps a second", "environment, %", "wrappers and features, %"]
    return Table("PPO on one core, with the task's recipe", columns, rows)


def _train(task: str) -> list[str]:
    import torch

    from h2gym_agents.training.trainer import Trainer

    torch.set_num_threads(1)
    recipe = recipe_for(task, "ppo", imitation_steps=0)
    training = Training(task, get_task(task).plant(), recipe, 0, Path())
    learner: Any = Trainer(training, lambda *_: None).learner
    spent_s = {"step": 0.0, "step_wait": 0.0}

    def clock(owner: Any, name: str) -> None:
        method = getattr(owner, name)

        def timed(*arguments: Any) -> Any:
            began = time.perf_counter()
            result = method(*arguments)
            spent_s[name] += time.perf_counter() - began
            return result

        setattr(owner, name, timed)

    learner.model.learn(1)
    clock(learner.env.env.unwrapped, "step")
    clock(learner.env, "step_wait")
    began = time.perf_counter()
    learner.model.learn(250_000)
    total_s = time.perf_counter() - began
    shares = (spent_s["step"], spent_s["step_wait"] - spent_s["step"])
    rate = float(f"{learner.model.num_timesteps / total_s:.2g}")
    return [task, figure(rate), *(f"{100 * share / total_s:.1f}" for share in shares)]


def start_up() -> Table:
    with tempfile.TemporaryDirectory() as cache:

        def seconds(*arguments: str) -> float:
            began, variables = time.perf_counter(), {**os.environ, "NUMBA_CACHE_DIR": cache}
            subprocess.run(
                [sys.executable, *arguments], check=True, capture_output=True, env=variables
            )
            return time.perf_counter() - began

        times_s = {
            "h2gym --help": min(seconds("-m", "h2gym_benchmarks", "--help") for _ in range(5)),
            "import, make and reset, compiling": seconds("-c", _FIRST_STEP),
            "the same in a second process": min(seconds("-c", _FIRST_STEP) for _ in range(2)),
        }
    return Table(
        "Start-up", ["process", "seconds"], [[k, figure(v, 2)] for k, v in times_s.items()]
    )
