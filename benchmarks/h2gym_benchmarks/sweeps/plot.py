"""A sweep's metrics against one key, with a line for each combination of the other keys."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from h2gym.drawing.words import in_words
from h2gym_benchmarks.sweeps.variants import describe, text_of

Row = Mapping[str, Any]

_MOST_NAMED = 10
_BEST: dict[str, Any] = {"marker": "*", "ms": 17, "mfc": "gold", "mec": "black", "ls": ""}


def plot_sweep(
    rows: Sequence[Row], keys: Sequence[str], metrics: Sequence[str], title: str
) -> Figure:
    """The key with the most values runs along the x axis."""
    texts = {key: [text_of(row["changes"].get(key, "")) for row in rows] for key in keys}
    along = max(keys, key=lambda key: len(set(texts[key])))
    places = [row["changes"].get(along) for row in rows]
    names = [] if all(type(x) in (int, float) for x in places) else [*dict.fromkeys(texts[along])]
    if names:
        places = [names.index(text) for text in texts[along]]
    lines: dict[str, list[tuple[float, Row]]] = {}
    for place, row in sorted(zip(places, rows, strict=True), key=lambda pair: pair[0]):
        others = {key: value for key, value in row["changes"].items() if key != along}
        lines.setdefault(describe(others), []).append((place, row))
    named = [
        label
        for label, points in lines.items()
        if len(lines) <= _MOST_NAMED or any(row["best"] for _, row in points)
    ]
    colours = {label: f"C{named.index(label)}" if label in named else "0.75" for label in lines}

    figure = Figure(figsize=(9, 1.6 + 1.9 * len(metrics)), dpi=100, layout="constrained")
    figure.suptitle(title, parse_math=False)
    grid = figure.subplots(max(len(metrics), 1), sharex=True, squeeze=False)[:, 0]
    for axes, metric in zip(grid, metrics, strict=False):
        for label in sorted(lines, key=named.__contains__):
            _draw_line(axes, lines[label], metric, colours[label])
        axes.set_ylabel(in_words(metric), parse_math=False)
        axes.yaxis.set_major_formatter("{x:,.10g}")
        axes.grid(alpha=0.3)
    grid[-1].set_xlabel(along, parse_math=False)
    if names:
        grid[-1].set_xticks(range(len(names)), [_short(n, 24) for n in names], parse_math=False)
    else:
        grid[-1].locator_params(axis="x", integer=all(type(place) is int for place in places))
        grid[-1].xaxis.set_major_formatter("{x:,.10g}")

    legend = {label: Line2D([], [], color=colours[label], marker="o") for label in named if label}
    if any(row["best"] for row in rows):
        legend["best"] = Line2D([], [], **_BEST)
    if not all(row["eligible"] or row["error"] for row in rows):
        legend["falls short"] = Line2D([], [], color="0.3", marker="o", mfc="white", ls="")
    if legend:
        columns = max(1, 90 // (min(max(map(len, legend)), 80) + 8))
        drawn = figure.legend(
            legend.values(), [""] * len(legend), loc="outside lower center", ncols=columns
        )
        for text, label in zip(drawn.get_texts(), legend, strict=True):
            text.set(text=_short(label, 80), parse_math=False)
    return figure


def _draw_line(axes: Axes, points: Sequence[tuple[float, Row]], metric: str, colour: str) -> None:
    x = np.array([place for place, _ in points])
    y = np.array([row.get(metric) for _, row in points], float)
    eligible, best = (np.array([row[flag] for _, row in points]) for flag in ("eligible", "best"))
    axes.plot(x, y, color=colour, linewidth=1.2)
    axes.plot(x[eligible], y[eligible], "o", color=colour)
    axes.plot(x[~eligible], y[~eligible], "o", color=colour, mfc="white")
    axes.plot(x[best], y[best], zorder=5, **_BEST)


def _short(text: str, most: int) -> str:
    return text if len(text) <= most else f"{text[: most - 1]}…"
