"""The tasks, and their Gymnasium ids."""

from collections.abc import Mapping
from dataclasses import dataclass
from importlib import import_module
from os import PathLike
from typing import TYPE_CHECKING, Any, TypeAlias

import gymnasium as gym

from h2gym.errors import H2GymError, PlantError, suggest

if TYPE_CHECKING:
    from h2gym.plant import Plant

PlantSource: TypeAlias = "Plant | Mapping[str, Any] | str | PathLike[str] | None"


@dataclass(frozen=True)
class Task:
    """A published plant with its default series."""

    name: str
    family: str
    """The module of `h2gym.plants` that holds the plant, under the task's name in capitals."""
    data: str
    summary: str
    version: int = 0

    def env_id(self, flat: bool = False) -> str:
        stem = self.name.title().replace("-", "")
        return f"h2gym/{stem}{'Flat' if flat else ''}-v{self.version}"

    def plant(self, changes: PlantSource = None) -> "Plant":
        """The published plant, with the changes in a mapping or a TOML file."""
        from h2gym.modelling.plant_file import read_plant

        module = import_module(f"h2gym.plants.{self.family}")
        default: Plant = getattr(module, self.name.upper().replace("-", "_"))
        if changes is None:
            return default
        if isinstance(changes, type(default)):
            return changes
        if isinstance(changes, Mapping):
            return default.replace(**changes)
        if isinstance(changes, str | PathLike):
            return read_plant(changes, self.name, default)
        raise PlantError(
            f"Task {self.name!r} takes as its plant a {type(default).__name__}, a dict of "
            f"changes or the path of a TOML file, not {type(changes).__name__}."
        )


TASKS: Mapping[str, Task] = {
    task.name: task
    for task in (
        Task("offshore3", "offshore", "atlantic", "Three electrolysers on wind and waves"),
        Task("offshore6", "offshore", "atlantic", "Six electrolysers on wind and waves"),
        Task("solar-plant", "solar", "spain-2023", "PV, battery and electrolyser in a market"),
        Task("station", "station", "spain-2023", "Vehicle charging station on the grid"),
        Task("station-islanded", "station", "spain-2023", "The station with no grid"),
        Task("platform", "platform", "atlantic", "PEM sections, osmosis and a battery at sea"),
        Task("desal-sections", "desal_sections", "atlantic", "Osmosis sections with a battery"),
        Task("desal-two-stage", "desal_two_stage", "atlantic", "Two-stage osmosis, no battery"),
        Task("lab-realtime", "lab", "atlantic", "Laboratory microgrid, second by second"),
        Task("station-realtime", "station_realtime", "spain-2023", "The station, second by second"),
    )
}


def get_task(name: str) -> Task:
    """The task of this name, such as "offshore3"."""
    if name not in TASKS:
        raise H2GymError(f"Unknown task {name!r}. {suggest(name, TASKS)}")
    return TASKS[name]


def register_all() -> None:
    for task in TASKS.values():
        for flat in (False, True):
            gym.register(
                task.env_id(flat),
                entry_point="h2gym.env:Env",
                vector_entry_point="h2gym.vector:VectorEnv",
                kwargs={"task": task.name, "flat": flat},
            )
