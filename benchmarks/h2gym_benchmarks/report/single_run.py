"""The record, table and files of one episode."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from h2gym import H2GymError, Rollout, get_task
from h2gym.drawing.trajectory import plot_trajectory
from h2gym.system.files import replacing, write_atomically
from h2gym_benchmarks.evaluation.policies import Entry
from h2gym_benchmarks.evaluation.setting import Setting
from h2gym_benchmarks.report.table import Table, figure

FORMAT = 1
FILES = ("metrics.json", "trajectory.csv", "plot.png")


def check_keeps_inputs(out: Path, inputs: Sequence[str]) -> None:
    if {(out / name).resolve() for name in FILES} & {Path(file).resolve() for file in inputs}:
        raise H2GymError(f"Writing to {out} would replace a --data file. Choose another --out.")


@dataclass(frozen=True)
class RunReport:
    setting: Setting
    entry: Entry
    result: Rollout

    @property
    def title(self) -> str:
        began, hours = self.result.trajectory.index[0], self.result.metrics["hours"]
        played = f"{hours:g} h from {began:%Y-%m-%d %H:%M} UTC"
        return f"{self.entry.name} on {self.setting.task}, {played}"

    @property
    def note(self) -> str:
        seeds = len(self.entry.members)
        first_seed = f"the first of {seeds} training seeds" * (seeds > 1)
        return "; ".join(filter(None, (self.entry.note, first_seed)))

    def record(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "task": self.setting.task,
            "policy": self.entry.name,
            "env_id": get_task(self.setting.task).env_id(),
            "start": self.result.trajectory.index[0].isoformat(),
            "forecast": self.setting.forecast,
            "seed": self.setting.seed,
            **self.result.metrics,
            "note": self.note,
        }

    def write(self, folder: Path) -> None:
        metrics, trajectory, plot = (folder / name for name in FILES)
        write_atomically(metrics, json.dumps(self.record(), indent=1) + "\n")
        with replacing(trajectory) as file:
            self.result.trajectory.to_csv(file, date_format="%Y-%m-%dT%H:%M:%SZ")
        with replacing(plot) as file:
            drawn = plot_trajectory(self.setting.plant, self.result.trajectory, self.title)
            drawn.savefig(file, format="png")

    def table(self, written_to: Path) -> Table:
        metrics = self.result.metrics
        first = [*self.setting.plant.headline, "starts_per_day", "cost_eur", "return_eur"]
        values = {key: metrics[key] for key in (*first, *metrics)}
        rows = [
            [k, f"{v:,.0f}" if v is not None and v % 1 == 0 else figure(v, 4)]
            for k, v in values.items()
        ]
        notes = [f"{self.entry.name}: {self.note}"] if self.note else []
        notes.append(f"Wrote {', '.join(FILES)} to {written_to}")
        return Table(self.title, ["metric", "value"], rows, notes)
