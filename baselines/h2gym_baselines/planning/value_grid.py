"""Dynamic programming over the mode and the levels of up to three stores."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from h2gym.modelling.records import Floats, compiled
from h2gym_baselines.planning.model import FORBIDDEN, Model, Options

Values: TypeAlias = NDArray[np.float32]
"""What the future is worth, by the mode that ran last and the node of the grid."""

_AXES = 3
_CROWDING = 1.3
"""Nodes lie closer together towards an empty store, where its worth changes fastest."""
_ROUNDING = 2e-7
"""Relative error of a level in a float32 observation."""


class Grid:
    """Values are kept at nodes, and interpolated between them. The dynamics are exact."""

    def __init__(self, model: Model, nodes: Sequence[int]) -> None:
        self._model = model
        self._levels = [
            np.unique(low + (high - low) * np.linspace(0, 1, count) ** _CROWDING)
            for (_, low, high), count in zip(model.stores, nodes, strict=True)
        ]
        self._axes = _padded(self._levels)
        self._switch_eur = model.switch_eur.astype(np.float32)

    def priced(self, prices_eur: Floats) -> Values:
        """The values where what is stored is worth these prices, and nothing else counts."""
        total_eur = np.stack(np.meshgrid(*self._levels, indexing="ij"), axis=-1) @ prices_eur
        return np.tile(total_eur.ravel().astype(np.float32), (len(self._switch_eur), 1))

    def before(self, values: Values, options: Options, step: int) -> Values:
        """The values at the start of a step, from those at its end."""
        rows = self._model.mode_of
        return _switch(self._worth(values, options, step, self._axes, rows), self._switch_eur)

    def best(self, values: Values, options: Options, step: int, levels: Floats, mode: int) -> int:
        """The option to take in a step, given the values at its end."""
        rows = np.arange(len(self._model.mode_of))
        worth_eur = self._worth(values, options, step, _padded(list(levels[:, None])), rows)
        return int(np.argmax(worth_eur[:, 0] - self._model.switch_eur[mode, self._model.mode_of]))

    def _worth(self, values: Values, options: Options, step: int, points: Any, rows: Any) -> Values:
        parts = (options.gain_eur, options.change, options.short_eur, options.excess_eur)
        gain, change, short, excess = (np.array(part[step], order="C") for part in parts)
        modes = self._model.mode_of
        return _back_up(values, self._axes, points, modes, rows, gain, change, short, excess)


def _padded(axes: list[Floats]) -> tuple[Floats, ...]:
    return (*[np.zeros(1)] * (_AXES - len(axes)), *axes)


@compiled
def _back_up(
    values: Values,
    axes: tuple[Floats, ...],
    points: tuple[Floats, ...],
    modes: Any,
    rows: Any,
    gain: Floats,
    change: Floats,
    short: Floats,
    excess: Floats,
) -> Values:
    """In each row, the worth of its best option from every combination of `points`.

    The stores move independently, so the interpolation is done one axis at a time.
    """
    n0, n1, n2 = len(points[0]), len(points[1]), len(points[2])
    width, area = len(axes[2]), len(axes[1]) * len(axes[2])
    best = np.full((rows.max() + 1, n0 * n1 * n2), -FORBIDDEN, np.float32)
    shape = (_AXES, max(n0, n1, n2))
    below, above = np.zeros(shape, np.uint32), np.zeros(shape, np.uint32)
    part, cost = np.zeros(shape, np.float32), np.zeros(shape, np.float32)
    plane, line = np.empty(area, np.float32), np.empty(width, np.float32)
    unused = _AXES - change.shape[1]
    for o in range(len(gain)):
        if gain[o] <= -FORBIDDEN:
            continue
        for a in range(unused, _AXES):
            nodes, k, node = axes[a], a - unused, 0
            slack = _ROUNDING * nodes[-1] + 1e-12
            for i, point in enumerate(points[a]):
                level = point + change[o, k]
                lack, over = nodes[0] - level, level - nodes[-1]
                eur = lack * short[o, k] * (lack > slack) + over * excess[o, k] * (over > slack)
                while node + 2 < len(nodes) and nodes[node + 1] < level:
                    node += 1
                after = min(node + 1, len(nodes) - 1)
                share = (level - nodes[node]) / (nodes[after] - nodes[node]) if after else 0.0
                below[a, i], above[a, i], cost[a, i] = node, after, eur
                part[a, i] = min(max(share, 0.0), 1.0)
        for i in range(n0):
            low, high = (
                values[modes[o], below[0, i] * area :],
                values[modes[o], above[0, i] * area :],
            )
            weight = part[0, i]
            for c in range(area):
                plane[c] = low[c] + weight * (high[c] - low[c])
            for j in range(n1):
                low, high = plane[below[1, j] * width :], plane[above[1, j] * width :]
                weight, fixed = part[1, j], np.float32(gain[o]) - cost[0, i] - cost[1, j]
                for c in range(width):
                    line[c] = low[c] + weight * (high[c] - low[c]) + fixed
                kept = best[rows[o], (i * n1 + j) * n2 :]
                for c in range(n2):
                    left, right = line[below[2, c]], line[above[2, c]]
                    kept[c] = max(kept[c], left + part[2, c] * (right - left) - cost[2, c])
    return best


@compiled
def _switch(worth: Values, switch_eur: Values) -> Values:
    """From the worth of running each mode, the value of having run each one before."""
    values = worth.copy()
    for new in range(len(worth)):
        offered = worth[new]
        if offered[0] <= -FORBIDDEN and offered.max() <= -FORBIDDEN:
            continue
        for last in range(len(worth)):
            kept, eur = values[last], switch_eur[last, new]
            for c in range(len(kept)):
                value = offered[c] - eur
                kept[c] = value if value > kept[c] else kept[c]
    return values
