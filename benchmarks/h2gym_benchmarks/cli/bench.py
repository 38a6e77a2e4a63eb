"""`h2gym bench`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from h2gym_benchmarks.cli import options

_DEFAULT_TASKS = ("offshore3", "solar-plant", "station")


def bench(
    tasks: Annotated[
        list[str] | None,
        typer.Argument(metavar="[TASK]...", help=f"Or 'all'. Default: {' '.join(_DEFAULT_TASKS)}."),
    ] = None,
    policies: Annotated[
        str | None,
        typer.Option(help="Comma-separated, each as for run --policy. NAME=POLICY names a row."),
    ] = None,
    full: Annotated[bool, typer.Option("--full", help="Play the leaderboard's episodes.")] = False,
    episodes: Annotated[int | None, typer.Option(min=1, help="Play this many instead.")] = None,
    robustness: Annotated[
        bool | None,
        typer.Option(help="Also score other forecasts and series. Default: with --full --out."),
    ] = None,
    data: options.Data = None,
    plant: options.PlantFile = None,
    forecast: options.ForecastMode = "noisy",
    split: options.SplitName = None,
    seed: options.Seed = 0,
    tz: options.Tz = None,
    column: options.Column = None,
    unit: options.Unit = None,
    wind_height: options.WindHeight = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    out: Annotated[
        Path | None, typer.Option(help="Write the results here, resuming or adding to any there.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Rank policies on the same test episodes."""
    from h2gym import TASKS, H2GymError
    from h2gym.system.workers import Executor
    from h2gym_benchmarks.cli.terminal import note, progress, show, stdout_to_stderr, width
    from h2gym_benchmarks.evaluation.evaluate import Request, evaluate, failures
    from h2gym_benchmarks.evaluation.leaderboard import standings
    from h2gym_benchmarks.evaluation.setting import budget
    from h2gym_benchmarks.evaluation.store import Store
    from h2gym_benchmarks.report import rankings

    if not tasks and (data or plant):
        raise H2GymError("Name the task that --data or --plant is for: h2gym bench TASK --data ...")
    names = [name.strip() for name in policies.split(",") if name.strip()] if policies else None
    robustness = (full and out is not None) if robustness is None else robustness
    reading, label = (tz, column, unit, wind_height), ", ".join(Path(f).name for f in data or ())
    requests = []
    for task in dict.fromkeys(TASKS if tasks == ["all"] else tasks or _DEFAULT_TASKS):
        setting = options.setting_from(task, plant, data, reading, split, forecast, seed)
        count = episodes or (budget(task).full if full else budget(task).quick)
        requests.append(Request(setting, names, count, robustness, label))

    store = Store(out)
    with stdout_to_stderr(), progress("Playing episodes") as advance:
        asked = evaluate(requests, store, Executor(jobs, scheduler), note, advance)
    if as_json:
        rows = [e for task in asked for e in standings(store, task) if e["policy"] in asked[task]]
        print(json.dumps(rows))
    else:
        for task, shown in asked.items():
            show(rankings.leaderboard(store, task, shown, brief=width() < 140))
            if robustness and (table := rankings.robustness(store, task)):
                show(table)
        print("\nTotals are over all the episodes. The score is 0 for rule and 100 for oracle.")
    if out:
        from h2gym_benchmarks.report.results_folder import write_report

        note(f"Wrote the results; open {write_report(store, out)}")
    if failed := failures(store, asked):
        raise H2GymError(" ".join(failed))
