"""`h2gym train`."""

import threading
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from h2gym_benchmarks.cli import options
from h2gym_benchmarks.cli.data import Column, Tz, Unit, WindHeight

if TYPE_CHECKING:
    from h2gym_agents.training.folder import Training
    from h2gym.system.workers import Executor


def train(
    task: options.TaskName,
    out: Annotated[Path | None, typer.Option(help="Default: a new folder in h2gym-out.")] = None,
    algo: Annotated[
        str, typer.Option(help="ppo (hybrid actions), or stock ppo-flat or sac.")
    ] = "ppo",
    steps: Annotated[int | None, typer.Option(min=1, help="Default: the recipe's.")] = None,
    seed: Annotated[int, typer.Option(min=0, max=2**31)] = 0,
    seeds: Annotated[int, typer.Option(min=1, help="Train this many, from --seed on.")] = 1,
    imitate: Annotated[
        int | None,
        typer.Option(min=0, help="Begin by imitating this many steps of mpc, or else rule."),
    ] = None,
    recipe: Annotated[Path | None, typer.Option(help="A TOML file of changes to it.")] = None,
    resume: Annotated[bool, typer.Option("--resume", help="Continue what --out holds.")] = False,
    data: options.Data = None,
    plant: options.PlantFile = None,
    forecast: options.ForecastMode = "noisy",
    tz: Tz = None,
    column: Column = None,
    unit: Unit = None,
    wind_height: WindHeight = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Train an agent into a folder that `run` and `bench` accept as a policy."""
    from h2gym import H2GymError
    from h2gym.system.extras import require
    from h2gym_agents.training.folder import Training, read_status
    from h2gym_agents.training.recipe import recipe_for
    from h2gym.system.workers import Executor
    from h2gym_benchmarks.report.folders import unused_folder
    from h2gym_benchmarks.report.table import figure
    from h2gym_benchmarks.cli.terminal import note, progress

    setting = options.setting_from(
        task, plant, data, (tz, column, unit, wind_height), None, forecast
    )
    chosen = recipe_for(task, algo, recipe, steps=steps, imitation_steps=imitate)
    if resume and out is None:
        raise H2GymError("--resume needs the --out folder to continue.")
    out = out or unused_folder(f"{task}-{algo}")
    if not resume and out.exists() and any(out.iterdir()):
        raise H2GymError(f"{out} already exists. Add --resume to continue it, or choose another.")
    if read_status(out) if seeds > 1 else any(out.glob("seed-*")):
        raise H2GymError(f"{out} was begun with another number of --seeds.")
    folders = {n: out / f"seed-{n}" if seeds > 1 else out for n in range(seed, seed + seeds)}
    trainings = [
        Training(task, setting.plant, chosen, n, folder.absolute(), setting.data, forecast)
        for n, folder in folders.items()
    ]
    for training in trainings:
        training.check_resumable()
    for module in ("stable_baselines3", "tensorboard"):
        require(module, extra="train")

    try:
        with progress(f"Training {algo} on {task}") as advance:
            _train_all(trainings, Executor(jobs, scheduler), advance)
    except KeyboardInterrupt:
        note(f"Stopped. The same command with --resume --out {out} continues from the last save.")
        raise
    for n, folder in folders.items():
        history = (read_status(folder) or {})["history"]
        best = max(history, key=lambda entry: entry["validation_return_eur"])
        print(
            f"Seed {n}: {figure(best['validation_return_eur'], 5)} € an episode on validation, "
            f"after {best['steps']:,} of {history[-1]['steps']:,} steps."
        )
    held_out = " with the same --data, and --split test to leave out what it learned from"
    policies = f"rule,{out}" if out.parent != Path() else f"rule,./{out}"
    print(f"Compare it: h2gym bench {task} --policies {policies}{held_out if data else ''}")


def _train_all(
    trainings: list["Training"], executor: "Executor", advance: Callable[[float, float], None]
) -> None:
    from h2gym.system.files import write_atomically
    from h2gym_agents.training import trainer
    from h2gym_agents.training.folder import read_status
    from h2gym.system.workers import WorkerDiedError

    if len(trainings) == 1 and not executor.scheduler:
        trainer.train(trainings[0], advance)
        return
    total, finished = sum(training.recipe.steps for training in trainings), threading.Event()

    def watch() -> None:
        while not finished.wait(1):
            histories = [(read_status(each.folder) or {}).get("history") for each in trainings]
            advance(sum(history[-1]["steps"] for history in histories if history), total)

    threading.Thread(target=watch, daemon=True).start()
    try:
        for training, files in executor.run(_train_and_send, trainings):
            if isinstance(files, WorkerDiedError):
                raise WorkerDiedError(f"Seed {training.seed}: {files} Continue with --resume.")
            training.folder.mkdir(parents=True, exist_ok=True)
            for name, content in files.items():
                write_atomically(training.folder / name, content)
    finally:
        finished.set()
    advance(total, total)


def _train_and_send(training: "Training") -> dict[str, bytes]:
    """The result travels back, as a worker on another machine may not share the folder."""
    from h2gym_agents import weights
    from h2gym_agents.training import folder, trainer

    trainer.train(training)
    return {name: (training.folder / name).read_bytes() for name in (weights.FILE, folder.STATUS)}
