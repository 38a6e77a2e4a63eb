"""`h2gym run`."""

import json
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from h2gym_benchmarks.cli import options
from h2gym_benchmarks.cli.data import Column, Tz, Unit, WindHeight

if TYPE_CHECKING:
    from h2gym import Rollout
    from h2gym_benchmarks.evaluation.policies import Entry
    from h2gym_benchmarks.evaluation.setting import Setting

FORMAT = 1
_FILES = ("metrics.json", "trajectory.csv", "plot.png")


def run(
    task: options.TaskName,
    policy: options.PolicyName = "rule",
    data: options.Data = None,
    plant: options.PlantFile = None,
    start: Annotated[str | None, typer.Option(help="When to begin, in UTC.")] = None,
    hours: Annotated[int | None, typer.Option(min=1, help="How long to play.")] = None,
    forecast: options.ForecastMode = "noisy",
    split: options.SplitName = None,
    seed: options.Seed = 0,
    tz: Tz = None,
    column: Column = None,
    unit: Unit = None,
    wind_height: WindHeight = None,
    out: Annotated[Path | None, typer.Option(help="Default: a new folder in h2gym-out.")] = None,
    as_json: options.Json = False,
) -> None:
    """Play one test episode, or the whole of --data; save its metrics, trajectory and plot."""
    from h2gym import H2GymError, get_task
    from h2gym.drawing.trajectory import plot_trajectory
    from h2gym_benchmarks.report.folders import output_folder
    from h2gym_benchmarks.report.table import Table, figure
    from h2gym_benchmarks.cli.terminal import show, stdout_to_stderr

    if out and {(out / name).resolve() for name in _FILES} & {
        Path(f).resolve() for f in data or ()
    }:
        raise H2GymError(f"Writing to {out} would replace a --data file. Choose another --out.")
    reading = (tz, column, unit, wind_height)
    setting = options.setting_from(task, plant, data, reading, split, forecast, seed)
    with stdout_to_stderr():
        entry, result = _play(setting, policy, start, hours)
    began = result.trajectory.index[0]
    record = {
        "format": FORMAT,
        "task": task,
        "policy": entry.name,
        "env_id": get_task(task).env_id(),
    }
    record |= {"start": began.isoformat(), "forecast": forecast, "seed": seed, **result.metrics}
    title = f"{entry.name} on {task}, {result.metrics['hours']:g} h from {began:%Y-%m-%d %H:%M} UTC"
    first_seed = f"the first of {len(entry.members)} training seeds" * (len(entry.members) > 1)
    record["note"] = "; ".join(filter(None, (entry.note, first_seed)))
    notes = [f"{entry.name}: {record['note']}"] if record["note"] else []
    if out or not as_json:
        folder = output_folder(out, task)
        metrics, trajectory, plot = (folder / file for file in _FILES)
        metrics.write_text(json.dumps(record, indent=1) + "\n")
        result.trajectory.to_csv(trajectory, date_format="%Y-%m-%dT%H:%M:%SZ")
        plot_trajectory(setting.plant, result.trajectory, title).savefig(plot)
        notes.append(f"Wrote {', '.join(_FILES)} to {folder}")
    if as_json:
        print(json.dumps(record))
        return
    first = [*setting.plant.headline, "starts_per_day", "cost_eur", "return_eur"]
    values = {key: result.metrics[key] for key in (*first, *result.metrics)}
    rows = [
        [k, f"{v:,.0f}" if v is not None and v % 1 == 0 else figure(v, 4)]
        for k, v in values.items()
    ]
    show(Table(title, ["metric", "value"], rows, notes))


def _play(
    setting: "Setting", policy: str, start: str | None, hours: int | None
) -> tuple["Entry", "Rollout"]:
    from h2gym_benchmarks.evaluation.evaluate import showcase
    from h2gym_benchmarks.evaluation.play import play_episode
    from h2gym_benchmarks.evaluation.policies import blamed, fitted, resolve

    entry = resolve(policy, setting.task)
    whole = setting.data is not None and setting.split is None
    if whole:
        setting = replace(setting, plant=setting.plant.replace(episode_hours=1))
    env = setting.env()
    entry, timeline = fitted(entry, setting, env), env.timeline
    episode: dict[str, Any] = {"hours": hours or env.plant.episode_hours}
    if start is not None:
        first = timeline.locate(start)
    elif whole:
        first = timeline.stretches()[0][0]
    else:
        starts = timeline.index[timeline.starts(episode["hours"], every=episode["hours"])]
        first = timeline.locate(showcase(starts))
    if whole and hours is None:
        episode["hours"] = max(sum(timeline.stretches()[-1]) - first, 1)
    episode["start"] = timeline.index[first]
    with blamed(entry):
        player, seed = entry.members[0].build(env), setting.episode_seed(episode["start"])
        return entry, play_episode(env, player, seed, episode)
