"""One picture of a plant's present: its forecasts, its state and the last step's power."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from numpy.typing import NDArray

from h2gym.drawing.words import in_words
from h2gym.modelling.layout import Layout
from h2gym.modelling.records import Floats

_MOST_LABELS = 24


def draw_frame(
    title: str, layout: Layout, view: Mapping[str, Any], info: Floats | None
) -> NDArray[np.uint8]:
    """An RGB image of a decoded observation and the `info` row that came with it."""
    figure = Figure(figsize=(9.6, 4.8), dpi=100)
    margins = {"left": 0.075, "right": 0.98, "bottom": 0.11, "top": 0.86}
    grid = figure.add_gridspec(len(layout.inputs), 3, wspace=0.75, hspace=0.5, **margins)
    minutes = round(view["hour_of_day"] * 3600) // 60
    figure.suptitle(f"{title}, {minutes // 60:02d}:{minutes % 60:02d}")
    for row, field in enumerate(layout.inputs):
        axes = figure.add_subplot(grid[row, 0])
        axes.stairs(view[field.name], fill=True, alpha=0.6)
        axes.set_ylim(min(0.0, *view[field.name]), max(field.scale, *view[field.name]))
        axes.set_title(in_words(field.name), fontsize=9, pad=2)
        axes.tick_params(labelsize=8, labelbottom=field is layout.inputs[-1])
    axes.set_xlabel("hours ahead")

    shares = {
        column: value / field.scale
        for field in layout.state
        for column, value in zip(field.columns, np.atleast_1d(view[field.name]), strict=True)
    }
    axes = _bars(figure.add_subplot(grid[:, 1]), shares, "state, share of rating", "C2")
    axes.set_xlim(min(field.low for field in layout.state), 1)

    values = np.zeros(len(layout.columns)) if info is None else info
    power = {c: v for c, v in zip(layout.columns, values, strict=True) if c.endswith("_kw")}
    _bars(figure.add_subplot(grid[:, 2]), power, "last step, kW", "C1")

    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.array(canvas.buffer_rgba())[..., :3].copy()


def _bars(axes: Axes, values: Mapping[str, float], label: str, colour: str) -> Axes:
    axes.barh(range(len(values)), list(values.values()), color=colour)
    every = -(-len(values) // _MOST_LABELS)
    axes.set_yticks(range(0, len(values), every), list(values)[::every])
    axes.invert_yaxis()
    axes.tick_params(labelsize=8)
    axes.set_xlabel(label)
    return axes
