"""`h2gym bench`."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from h2gym_benchmarks.cli import limits, options

if TYPE_CHECKING:
    from h2gym.tasks import Task

_DEFAULT_TASKS = ("offshore3", "solar-plant", "station")


@options.reads_data
def bench(
    tasks: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[TASK]...",
            help=f"Or 'all', or your own FILE.py. Default: {' '.join(_DEFAULT_TASKS)}.",
        ),
    ] = None,
    policies: Annotated[
        str | None,
        typer.Option(help="Comma-separated, each as for run --policy. NAME=POLICY names a row."),
    ] = None,
    full: Annotated[bool, typer.Option("--full", help="Play the leaderboard's episodes.")] = False,
    episodes: Annotated[
        int | None,
        typer.Option(
            min=1,
            callback=limits.at_most(limits.EPISODES, "--episodes"),
            help="Play this many instead.",
        ),
    ] = None,
    robustness: Annotated[
        bool | None,
        typer.Option(help="Also score other forecasts and series. Default: with --full --out."),
    ] = None,
    data: options.Data = None,
    plant: options.PlantFile = None,
    forecast: options.ForecastMode = "noisy",
    split: options.SplitName = None,
    seed: options.Seed = 0,
    reading: options.Reading = options.AS_STATED,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    wait_s: options.WorkerWait = 120,
    out: Annotated[
        Path | None, typer.Option(help="Write the results here, resuming or adding to any there.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Rank policies on the same test episodes."""
    from h2gym import H2GymError
    from h2gym.system.locks import sole_writer
    from h2gym.system.workers import Executor
    from h2gym_benchmarks.cli.terminal import note, progress, show, stdout_to_stderr, width
    from h2gym_benchmarks.evaluation.evaluate import Request, evaluate, failures
    from h2gym_benchmarks.evaluation.leaderboard import is_own, standings
    from h2gym_benchmarks.evaluation.setting import budget
    from h2gym_benchmarks.evaluation.store import Store
    from h2gym_benchmarks.report import rankings

    if not tasks and (data or plant):
        raise H2GymError("Name the task that --data or --plant is for: h2gym bench TASK --data ...")
    names = [name.strip() for name in policies.split(",") if name.strip()] if policies else None
    robustness = (full and out is not None) if robustness is None else robustness
    label = ", ".join(Path(f).name for f in data or ())
    requests = []
    for task in _tasks_from(tasks or _DEFAULT_TASKS):
        setting = options.setting_from(task, plant, data, reading, split, forecast, seed)
        count = episodes or (budget(task.name).full if full else budget(task.name).quick)
        requests.append(Request(setting, names, count, robustness, label))

    with sole_writer(out, note):
        store = Store(out)
        with stdout_to_stderr(), progress("Playing episodes") as advance:
            asked = evaluate(requests, store, Executor(jobs, scheduler, wait_s), note, advance)
        if out:
            from h2gym_benchmarks.report.results_folder import write_report

            page = write_report(store, out)
    if as_json:
        rows = [e for task in asked for e in standings(store, task) if e["policy"] in asked[task]]
        print(json.dumps(rows))
    else:
        for name, shown in asked.items():
            show(rankings.leaderboard(store, name, shown, brief=width() < 140))
            if is_own(store, name) and (table := rankings.leads(store, name, shown)):
                show(table)
            if robustness and (table := rankings.robustness(store, name)):
                show(table)
        scored = "The score is 0 for rule and 100 for oracle."
        measures = dict.fromkeys(rankings.IN_EUROS if is_own(store, t) else scored for t in asked)
        print("\nTotals are over all the episodes.", *measures)
    if out:
        note(f"Wrote the results; open {page}")
    if failed := failures(store, asked):
        raise H2GymError(" ".join(failed))


def _tasks_from(texts: Sequence[str]) -> "list[Task]":
    from h2gym import TASKS, H2GymError

    tasks: dict[str, Task] = {}
    for text in texts:
        bundled = [task for task in TASKS.values() if task.family]
        for task in bundled if text == "all" else [options.task_from(text)]:
            if (other := tasks.setdefault(task.name, task)) != task:
                raise H2GymError(
                    f"{other.source} and {task.source} both register {task.name!r}. Rename one."
                )
    return list(tasks.values())
