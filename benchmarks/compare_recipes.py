"""Compare the ways to learn on the validation split, with one seed and a small budget each.

    python benchmarks/compare_recipes.py [TASK...] [--jobs N] [--out FILE]

Work goes to `runs/recipes`, so an interrupted run resumes.
"""

import argparse
from pathlib import Path

from h2gym import TASKS, get_task
from h2gym.system.workers import Executor
from h2gym_agents.training.algorithms import recipe_for
from h2gym_agents.training.folder import Training
from h2gym_agents.training.trainer import train
from h2gym_benchmarks.cli.terminal import show
from h2gym_benchmarks.report.table import Table, figure

WAYS = {
    "ppo": ("ppo", 1_200_000, 0),
    "ppo-flat": ("ppo-flat", 1_200_000, 0),
    "imitation": ("ppo", 600_000, 5_000),
    "sac": ("sac", 160_000, 0),
}
"""The algorithm, its steps and the steps imitated, which take about the same time."""


def trainings(task: str) -> dict[str, Training]:
    return {
        way: Training(
            task,
            get_task(task).plant(),
            recipe_for(task, algorithm, steps=steps, imitation_steps=imitated, rounds=4),
            0,
            Path("runs/recipes", task, way),
        )
        for way, (algorithm, steps, imitated) in WAYS.items()
    }


def row(task: str) -> list[str]:
    rounds = {way: training.best_round() for way, training in trainings(task).items()}
    returns_eur = {way: best["validation_return_eur"] for way, best in rounds.items()}
    best = max(returns_eur, key=returns_eur.__getitem__)
    return [task, *(figure(returns_eur.get(way), 4) for way in WAYS), best]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tasks", nargs="*", default=list(TASKS))
    parser.add_argument("--jobs", type=int)
    parser.add_argument("--out", type=Path, help="Also write the table here, as Markdown.")
    arguments = parser.parse_args()
    jobs = [job for task in arguments.tasks for job in trainings(task).values()]
    for job, _ in Executor(arguments.jobs).run(train, jobs):
        print(job.folder, flush=True)
    budgets = "; ".join(
        f"{way}, {steps:,} steps" + (f" after {imitated:,} imitated" if imitated else "")
        for way, (_, steps, imitated) in WAYS.items()
    )
    notes = [f"Mean return of a validation episode, in euros. Budgets: {budgets}."]
    table = Table("Ways to learn", ["task", *WAYS, "best"], list(map(row, arguments.tasks)), notes)
    show(table)
    if arguments.out:
        arguments.out.write_text(table.markdown(), encoding="utf-8")


if __name__ == "__main__":
    main()
