"""A sweep's folder: what is played, and one line for each variant as soon as it has been."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from h2gym import H2GymError
from h2gym.system.files import append, write_atomically

FORMAT = 1
MANIFEST, RUNS, TABLE, PLOT = "sweep.json", "runs.jsonl", "sweep.csv", "sweep.png"


class SweepFolder:
    """With no path it keeps runs in memory alone."""

    def __init__(self, path: Path | None, setting: Mapping[str, Any]) -> None:
        """Raises if the folder holds anything but a sweep of this `setting`."""
        self.path, self._setting = path, json.loads(json.dumps(setting))
        self.runs: dict[str, dict[str, Any]] = {}
        self.was_finished = False
        if path is None:
            return
        if (path / MANIFEST).exists():
            self._read(path)
        elif taken := [name for name in (RUNS, TABLE, PLOT) if (path / name).exists()]:
            raise H2GymError(
                f"{path} has a {taken[0]} but no {MANIFEST}, so it is not a sweep's folder and "
                "the file would be lost. Choose another --out."
            )

    def _read(self, path: Path) -> None:
        try:
            manifest = json.loads((path / MANIFEST).read_bytes())
            if (version := manifest["format"]) == FORMAT:
                earlier, self.was_finished = dict(manifest["setting"]), "rows" in manifest
        except (ValueError, KeyError, TypeError):
            raise H2GymError(
                f"{path / MANIFEST} is not from `h2gym sweep`. Choose another --out."
            ) from None
        if version != FORMAT:
            raise H2GymError(
                f"{path} holds a sweep of format {version!r}; this h2gym reads format {FORMAT}."
            )
        for line in (path / RUNS).read_bytes().splitlines() if (path / RUNS).exists() else ():
            try:
                run = json.loads(line)
                if run["totals"]["hours"]:
                    self.runs[run["key"]] = run
            except (ValueError, KeyError, TypeError):  # cut short by a kill; it is played again
                continue
        other = [name for name, now in self._setting.items() if earlier.get(name, now) != now]
        if other and self.runs:
            raise H2GymError(
                f"{path} holds a sweep with another {other[0]}. Give the options that began it, "
                "or choose another --out."
            )

    def add(self, run: dict[str, Any]) -> None:
        self.runs[run["key"]] = run
        if self.path:
            append(self.path / RUNS, json.dumps(run) + "\n")

    def save(self, **outcome: Any) -> None:
        """Write the manifest, and the runs in an order that does not depend on the workers."""
        if self.path:
            manifest = {"format": FORMAT, "setting": self._setting, **outcome}
            write_atomically(self.path / MANIFEST, json.dumps(manifest, indent=1) + "\n")
            lines = (json.dumps(self.runs[key]) + "\n" for key in sorted(self.runs))
            write_atomically(self.path / RUNS, "".join(lines))
