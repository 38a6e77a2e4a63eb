"""A folder of results: what was asked for, and one line for each episode played."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from h2gym import H2GymError
from h2gym.system.files import append, write_atomically

Row = dict[str, Any]
FORMAT = 1
MANIFEST, EPISODES = "results.json", "episodes.jsonl"
REPORTS = ("leaderboard.csv", "episodes.csv", "leaderboard.md", "report.html")
MAIN = "main"
"""The condition that the leaderboard ranks by."""
_KEY = ("world", "forecast", "policy", "member", "start")
_MAY_DRAW = ("rule", "object", "zip")
"""The kinds of policy that run a user's code, which may draw random numbers."""


class Store:
    """Rows are on disk as soon as they are added, so that an interrupted run can resume."""

    def __init__(self, folder: Path | None = None) -> None:
        self.folder = folder
        self.tasks: dict[str, dict[str, Any]] = {}
        """For each task: its plant, conditions with their episodes, and policies."""
        self._rows: dict[tuple[str, ...], Row] = {}
        if folder is None:
            return
        if (folder / MANIFEST).exists():
            self._read(folder)
        elif taken := [name for name in (EPISODES, *REPORTS) if (folder / name).exists()]:
            raise H2GymError(
                f"{folder} has a {taken[0]} but no {MANIFEST}, so it is not a folder of results "
                "and the file would be lost. Choose another --out."
            )

    def _read(self, folder: Path) -> None:
        try:
            manifest = json.loads((folder / MANIFEST).read_bytes())
            version, self.tasks = manifest["format"], dict(manifest["tasks"])
        except (ValueError, KeyError, TypeError):
            raise H2GymError(
                f"{folder / MANIFEST} is not a file of h2gym results. Choose another --out."
            ) from None
        if version != FORMAT:
            raise H2GymError(
                f"{folder} holds results of format {version!r}; this h2gym reads format {FORMAT}."
            )
        episodes = folder / EPISODES
        for line in episodes.read_bytes().splitlines() if episodes.exists() else ():
            try:
                row = json.loads(line)
                self._rows[_key(row)] = row
            except (ValueError, KeyError, TypeError):  # cut short by a kill; it is played again
                continue

    def find(self, key: Row) -> Row | None:
        return self._rows.get(_key(key))

    def drop(self, task: str, policy: str | None = None) -> None:
        """Forget the episodes of one policy on a task, or of all."""
        self._rows = {
            key: row
            for key, row in self._rows.items()
            if row["task"] != task or policy not in (None, row["policy"])
        }

    def add(self, rows: list[Row]) -> None:
        self._rows.update((_key(row), row) for row in rows)
        if self.folder:
            append(self.folder / EPISODES, "".join(map(_line, rows)))

    def save(self) -> None:
        """Write the manifest, and the rows in an order that does not depend on the workers."""
        if self.folder:
            self.folder.mkdir(parents=True, exist_ok=True)
            manifest = {"format": FORMAT, "tasks": self.tasks}
            write_atomically(self.folder / MANIFEST, json.dumps(manifest, indent=1) + "\n")
            rows = sorted(self._rows.values(), key=lambda row: (row["task"], _key(row)))
            write_atomically(self.folder / EPISODES, "".join(map(_line, rows)))


def series_key(
    condition: Mapping[str, Any], name: str, policy: Mapping[str, Any], member: str, draw: int
) -> Row:
    """What identifies an episode's result beside its start, from the records of the manifest.

    It leaves out a forecast, or a forecast seed `draw`, that cannot change the result, so that
    one episode serves them all.
    """
    forecast = condition["forecast"] if policy.get("reads_forecast", name != "oracle") else "any"
    by_chance = forecast == "noisy" or condition.get("disturbed") or policy["kind"] in _MAY_DRAW
    world = condition["world"] + (f"+{draw}" if draw and by_chance else "")
    return {"world": world, "forecast": forecast, "policy": name, "member": member}


def _key(row: Row) -> tuple[str, ...]:
    return tuple(row[name] for name in _KEY)


def _line(row: Row) -> str:
    return json.dumps(row, separators=(",", ":")) + "\n"
