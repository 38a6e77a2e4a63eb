"""Train the agents that ship with the package: `python agents/ship.py [TASK...] [--jobs N]`.

Work goes to `runs/ship`, so an interrupted run resumes. Delete that folder after changing a recipe.
"""

import argparse
import shutil
from pathlib import Path

from h2gym import TASKS, get_task
from h2gym.system.workers import Executor, WorkerDiedError
from h2gym_agents import weights
from h2gym_agents.training.algorithms import recipe_for
from h2gym_agents.training.folder import Training
from h2gym_agents.training.trainer import train

WITH_SAC = ("offshore3", "station")


def trainings(task: str, algorithms: list[str]) -> list[Training]:
    """Three seeds of PPO on an hourly task, and otherwise one."""
    plant = get_task(task).plant()
    seeds = {"ppo": 3 if plant.step_s == 3600 else 1, "sac": int(task in WITH_SAC)}
    return [
        Training(
            task, plant, recipe_for(task, name), seed, Path("runs/ship", task, f"{name}-{seed}")
        )
        for name in algorithms
        for seed in range(seeds[name])
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tasks", nargs="*", default=list(TASKS))
    parser.add_argument("--algo", nargs="+", default=["ppo", "sac"], choices=["ppo", "sac"])
    parser.add_argument("--jobs", type=int)
    arguments = parser.parse_args()
    jobs = [job for task in arguments.tasks for job in trainings(task, arguments.algo)]
    for job, outcome in Executor(arguments.jobs).run(train, jobs):
        if isinstance(outcome, WorkerDiedError):
            raise outcome
        shipped = weights.SHIPPED / job.task / f"{job.folder.name}.npz"
        shipped.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(job.folder / weights.FILE, shipped)
        print(shipped, flush=True)


if __name__ == "__main__":
    main()
