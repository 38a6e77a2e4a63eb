"""Options that several commands take."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    import pandas as pd

    from h2gym.tasks import Task
    from h2gym_benchmarks.evaluation.setting import Setting

TaskName = Annotated[
    str,
    typer.Argument(
        metavar="TASK", help="See `h2gym list`. Or your own: FILE.py[:NAME], MODULE:NAME."
    ),
]
PolicyName = Annotated[
    str,
    typer.Option("--policy", help="A built-in name, a training folder, a .zip or module:object."),
]
Data = Annotated[
    list[str] | None,
    typer.Option("--data", metavar="FILE...", help="Your own series, or a bundled one by name."),
]
PlantFile = Annotated[
    Path | None, typer.Option("--plant", help="A TOML file; `h2gym list TASK` prints one.")
]
ForecastMode = Annotated[str, typer.Option("--forecast", help="noisy, perfect or persistence.")]
SplitName = Annotated[
    str | None,
    typer.Option("--split", help="train, validation or test. --data is used whole without it."),
]
Seed = Annotated[int, typer.Option("--seed", min=0, max=2**31, help="Seed of the forecast errors.")]
Json = Annotated[bool, typer.Option("--json", help="Print only JSON.")]
Jobs = Annotated[
    int | None, typer.Option("--jobs", min=1, help="Processes. The default is one for each core.")
]
Scheduler = Annotated[
    str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Use this Dask cluster.")
]
_PANEL = "Reading data files"
Tz = Annotated[
    str | None,
    typer.Option(
        "--tz",
        metavar="ZONE",
        help="Time zone of stamps that state none: Europe/Madrid, UTC or +01:00.",
        rich_help_panel=_PANEL,
    ),
]
Column = Annotated[
    list[str] | None,
    typer.Option(
        "--column",
        metavar="QUANTITY=HEADER",
        help="The column that holds a quantity. Also time=HEADER and sheet=NAME. Repeatable.",
        rich_help_panel=_PANEL,
    ),
]
Unit = Annotated[
    list[str] | None,
    typer.Option(
        "--unit",
        metavar="QUANTITY=UNIT",
        help="A quantity's unit. Also time=dmy, time=mdy and decimal=comma. Repeatable.",
        rich_help_panel=_PANEL,
    ),
]
WindHeight = Annotated[
    float | None,
    typer.Option(
        "--wind-height",
        metavar="METRES",
        help="Height at which the wind was measured, where the file does not say.",
        rich_help_panel=_PANEL,
    ),
]


def repeat_data_flag(arguments: list[str]) -> list[str]:
    """Turn `--data A B` into `--data A --data B`, which the parser understands."""
    result: list[str] = []
    listing = False
    for argument in arguments:
        if argument.startswith("-"):
            listing = argument.partition("=")[0] == "--data"
        elif listing and result[-1] != "--data":
            result.append("--data")
        result.append(argument)
    return result


def _pairs(option: str, texts: list[str] | None) -> dict[str, str]:
    from h2gym.errors import DataError

    pairs: dict[str, str] = {}
    for text in texts or ():
        key, equals, value = (part.strip() for part in text.partition("="))
        if not equals:
            example = "wind_speed_ms=km/h" if option == "--unit" else "price_eur_mwh=Spot"
            raise DataError(
                f"{option} takes a quantity and a value, as in {example}, not {text!r}."
            )
        if pairs.setdefault(key, value) != value:
            raise DataError(f"{option} is given twice for {key}.")
    return pairs


def task_from(text: str) -> "Task":
    """A bundled task, or a user's own, whose file may print as it is imported."""
    from h2gym.tasks import load_task
    from h2gym_benchmarks.cli.terminal import stdout_to_stderr

    with stdout_to_stderr():
        return load_task(text)


def read_data(
    files: list[str],
    tz: str | None,
    column: list[str] | None,
    unit: list[str] | None,
    wind_height: float | None,
) -> "list[pd.DataFrame | str]":
    from h2gym.series.user_files import read_sources

    return read_sources(files, tz, _pairs("--column", column), _pairs("--unit", unit), wind_height)


def setting_from(
    task: "Task",
    plant: Path | None,
    data: list[str] | None,
    reading: tuple[str | None, list[str] | None, list[str] | None, float | None],
    split: str | None,
    forecast: str,
    seed: int = 0,
) -> "Setting":
    """`reading` holds --tz, --column, --unit and --wind-height."""
    from h2gym import H2GymError
    from h2gym_benchmarks.evaluation.setting import Setting

    configured = task.plant(plant)
    if not data:
        if any(reading):
            raise H2GymError("--tz, --column, --unit and --wind-height apply to --data; give it.")
        return Setting(task.name, configured, None, split or "test", forecast, seed)
    return Setting(task.name, configured, tuple(read_data(data, *reading)), split, forecast, seed)
