"""The shipped agents' learning curves, from their histories and `benchmarks/learning.json`."""

import json
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from h2gym_agents import weights

REFERENCES = Path(__file__).parents[2] / "benchmarks" / "learning.json"
_COLOURS = {"ppo": "#e69f00", "lookahead": "#009e73"}
_ACROSS, _POINTS_BELOW_MPC = 4, 40


def learning_curves() -> Figure:
    """A panel for each task, and a line for each training seed."""
    references: dict[str, dict[str, float]] = json.loads(REFERENCES.read_bytes())["return_eur"]
    down = -(-(len(references) + 1) // _ACROSS)
    figure = Figure(figsize=(2.8 * _ACROSS, 2.3 * down), layout="constrained")
    panels = list(figure.subplots(down, _ACROSS).flat)
    for axes, (task, returns_eur) in zip(panels, references.items(), strict=False):
        _draw(axes, task, returns_eur)
    for axes in panels[len(references) :]:
        axes.axis("off")
    handles = dict(zip(*reversed(panels[0].get_legend_handles_labels()), strict=True))
    panels[len(references)].legend(handles.values(), handles, loc="center", frameon=False)
    figure.supxlabel("CPU time of training, s", fontsize=10)
    figure.supylabel("score on validation episodes", fontsize=10)
    return figure


def _draw(axes: Axes, task: str, returns_eur: dict[str, float]) -> None:
    def score(return_eur: float) -> float:
        rule_eur = returns_eur["rule"]
        return 100 * (return_eur - rule_eur) / (returns_eur["oracle"] - rule_eur)

    for name, colour in _COLOURS.items():
        for file in weights.shipped(name, task):
            history = weights.parse(file.read_bytes(), file.name).record["history"]
            scores = [score(entry["curve_return_eur"]) for entry in history]
            times_s = [entry["cpu_s"] for entry in history]
            axes.plot(times_s, scores, ".-", color=colour, linewidth=1, markersize=4, label=name)
    mpc = score(returns_eur["mpc"])
    axes.axhline(mpc, color="#0072b2", linestyle="--", linewidth=1.2, label="mpc")
    axes.set(xlim=(0, None), ylim=(mpc - _POINTS_BELOW_MPC, mpc + 10))
    axes.set_title(task, loc="left", fontsize=11, fontweight="bold")
    axes.tick_params(labelsize=9)
    axes.spines[["right", "top"]].set_visible(False)
    axes.grid(alpha=0.3)
