"""The two case studies of Serna 2018, §4.3."""

from functools import partial
from pathlib import Path

import numpy as np

import h2gym_baselines
from h2gym import rollout
from h2gym.drawing.trajectory import plot_trajectory
from h2gym.env import Env
from h2gym_benchmarks.cases import Case
from h2gym_benchmarks.report.table import Table

_WINDOW_HOURS = 140
_PUBLISHED = {
    "offshore3": ("4.2", 97.3, (2.91, 0.85, 2.74)),
    "offshore6": ("4.3", 88.6, (2.91, 0.85, 2.91, 4.45, 3.94, 3.08)),
}
"""The table, its share of energy used in %, and each unit's cycles per day."""


def fleet_case(task: str, out: Path, hours: int = 8760) -> list[Table]:
    """Play `miqp-mpc` through 2018, and cut the run into windows as long as the published one."""
    env = Env(task, split="test")
    played = rollout(
        env, h2gym_baselines.make("miqp-mpc", env), 0, {"start": "2018", "hours": hours}
    )
    whole = played.trajectory.iloc[: hours // _WINDOW_HOURS * _WINDOW_HOURS]
    windows = whole.groupby(np.arange(len(whole)) // _WINDOW_HOURS).sum()
    used = 100 * windows["used_kw"] / windows["usable_kw"]

    table, published_used, published_cycles = _PUBLISHED[task]
    figures = [("energy used, %", published_used, used)]
    for unit, cycles in enumerate(published_cycles, start=1):
        ours = windows[f"started_{unit}"] * 24 / _WINDOW_HOURS
        figures.append((f"cycles a day, unit {unit}", cycles, ours))
    rows = [
        [name, f"{value:g}", f"{ours.mean():.2f}", f"{ours.min():.2f} to {ours.max():.2f}"]
        for name, value, ours in figures
    ]

    typical = int(np.argsort(windows["starts"].to_numpy(), kind="stable")[len(windows) // 2])
    window = whole.iloc[typical * _WINDOW_HOURS : (typical + 1) * _WINDOW_HOURS]
    title = f"miqp-mpc on {task}: the window with the median number of starts"
    plot_trajectory(env.plant, window, title).savefig(out / f"{task}.png")

    notes = [
        "Available energy counts only up to the fleet's rating. The published weather is not "
        "public, and starts depend on how often power falls below the minimum loads, so the "
        "figures compare in kind, not digit for digit.",
        f"Solver fallbacks: {played.metrics['fallbacks']:.0f} in {hours:,} steps.",
    ]
    if task == "offshore6":
        notes.append("The table's own energy figures give 89.7 %, not the 88.6 % that it prints.")
    title = f"Serna 2018, table {table}, beside {len(windows)} windows of {_WINDOW_HOURS} h in 2018"
    return [Table(title, ["figure", "published", "our mean", "our range"], rows, notes)]


CASES = [
    Case(
        task, task, f"Serna 2018, table {table}: energy used and cycles", partial(fleet_case, task)
    )
    for task, (table, _, _) in _PUBLISHED.items()
]
