"""The leaderboard's plots. Policies' names are drawn as they are, never as mathematics."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from h2gym.drawing.words import in_words
from h2gym_benchmarks.evaluation.leaderboard import standings
from h2gym_benchmarks.evaluation.setting import showcase
from h2gym_benchmarks.evaluation.store import MAIN, Store
from h2gym_benchmarks.evaluation.stored import episodes_of, facts_of

_MARKERS = {
    "oracle": "*",
    "mpc": "P",
    "sac": "h",
    "rule": "s",
    "hysteresis": "D",
    "miqp-mpc": "^",
    "miqp-switch": "v",
}
_COLOURS = ("rule", "mpc", "ppo", "miqp-mpc", "sac", "hysteresis", "miqp-switch", "oracle")


def production_against_starts(store: Store, tasks: Sequence[str]) -> Figure:
    """One set of axes for each task. `random` is left out, as it would squeeze the rest."""
    figure = Figure(figsize=(1.4 + 4.2 * len(tasks), 3.6), layout="constrained")
    handles: dict[str, Artist] = {}
    for task, axes in zip(tasks, figure.subplots(1, len(tasks), squeeze=False)[0], strict=True):
        metric = facts_of(store, task).headline[0]
        for entry in standings(store, task):
            name = entry["policy"]
            if name != "random" and entry.get(metric) is not None:
                colour = _COLOURS.index(name) if name in _COLOURS else 8 + len(handles) % 2
                per_day = 24 * entry[metric] / entry["hours"]
                # Hollow, as the best policies lie on top of each other.
                style: dict[str, Any] = {"marker": _MARKERS.get(name, "o"), "facecolors": "none"}
                handles[name] = axes.scatter(
                    entry["starts_per_day"], per_day, 90, edgecolors=f"C{colour}", lw=1.6, **style
                )
        axes.set(title=task, xlabel="starts a day", ylabel=f"{in_words(metric)} a day")
        axes.margins(0.12)
        axes.ticklabel_format(useOffset=False)
        axes.grid(alpha=0.3)
    legend = figure.legend(handles.values(), [""] * len(handles), loc="outside right center")
    for text, name in zip(legend.get_texts(), handles, strict=True):
        text.set(text=_short(name), parse_math=False)
    return figure


def dispatch(store: Store, task: str) -> Figure | None:
    """The power flows of one episode, for each policy's first training seed."""
    starts = store.tasks[task]["conditions"][MAIN]["starts"]
    shown, plant = starts.index(showcase(starts)), facts_of(store, task)
    episodes = episodes_of(store, task)
    ranked = [e["policy"] for e in standings(store, task) if e["policy"] in episodes]
    traces = {name: trace for name in ranked if (trace := episodes[name][0][0][shown].get("trace"))}
    if not traces:
        return None
    figure = Figure(figsize=(10, 1.0 + 1.15 * len(traces)), layout="constrained")
    grid = figure.subplots(len(traces), sharex=True, sharey=True, squeeze=False)[:, 0]
    for axes, (name, trace) in zip(grid, traces.items(), strict=True):
        _draw_trace(axes, name, trace, plant.episode_hours)
    grid[-1].set_xlabel(f"hours from {starts[shown]}")
    figure.supylabel(plant.panel_label, fontsize=10, parse_math=False)
    figure.legend(*grid[0].get_legend_handles_labels(), loc="outside upper center", ncols=8)
    return figure


def _draw_trace(axes: Axes, name: str, trace: dict[str, list[float]], hours: int) -> None:
    for column, values in trace.items():
        edges = np.linspace(0, hours, len(values) + 1)
        if column == "starts":
            times = edges[np.flatnonzero(values)]
            top: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "clip_on": False}
            axes.plot(times, np.ones(len(times)), "kv", markersize=4, label="a start", **top)
        else:
            axes.stairs(values, edges, baseline=None, label=column, linewidth=1.1)
    axes.set_title(_short(name), loc="left", fontsize=10, pad=4, parse_math=False)
    axes.set_xlim(0, hours)
    axes.grid(alpha=0.3)


def _short(name: str) -> str:
    return name if len(name) <= 28 else f"…{name[-27:]}"
