"""Actions worth trying. They depend on the kinds of an action's entries, and on no one plant."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from h2gym.modelling.randomness import mix
from h2gym.modelling.records import Floats, compiled, physics

OPENING, REFINING, EXPLORING = range(3)
"""The first round of a search, a later one, and a chance draw."""


@compiled
def candidates(
    bases: Floats, sizes: tuple[int, int, int], count: int, kind: int, keys: NDArray[np.uint64]
) -> Floats:
    """`count` physical actions, as columns, for each column of `bases`.

    A base is the last action or, when refining, the best so far. `sizes` are where `on`, `standby`
    and `load` end. Each base has a key, which alone decides its draws.
    """
    n_on, n_switches, n_loads = sizes
    size = len(bases)
    actions, action = np.empty((size, len(keys) * count)), np.empty(size)
    stream = np.zeros(2, np.uint64)
    singles = n_switches if 2 * n_switches <= count else 0
    for row in range(len(keys)):
        stream[0], stream[1] = keys[row], 0
        for c in range(count):
            for j in range(size):
                action[j] = bases[j, row]
            if kind == REFINING:
                chance = _draw(stream)
                if n_switches == size or (chance < 0.35 and n_switches):
                    _switch(action, n_on, n_switches, stream)
                if chance < 0.15 or chance > 0.9:
                    _choose(action, n_switches, n_loads, stream)
                elif chance > 0.25 and n_switches < size:
                    _nudge(action, n_switches, n_loads, stream)
            elif kind == OPENING and c <= singles:
                # With every load at 1 the interlock shares the power out, which a fleet needs.
                for j in range(n_switches, size):
                    action[j] = 1.0 if j < n_loads else 0.0
                if c:
                    action[c - 1] = 1.0 - action[c - 1]
            else:
                if n_switches == size or (n_switches and _draw(stream) < 0.65):
                    _switch(action, n_on, n_switches, stream)
                _choose(action, n_switches, n_loads, stream)
            for j in range(size):
                actions[j, row * count + c] = action[j]
    return actions


@physics
def _switch(action: Floats, n_on: int, n_switches: int, stream: Any) -> None:
    """Flip one, two or three switches, or set a run of neighbours alike."""
    chance = _draw(stream)
    if n_on < n_switches and _draw(stream) < 0.4:  # where the units that stop will rest
        rest = 1.0 if _draw(stream) < 0.5 else 0.0
        for j in range(n_on, n_switches):
            action[j] = rest
    if chance < 0.75:
        for _ in range(1 + (chance < 0.45) + (chance < 0.12)):
            j = int(_draw(stream) * n_switches)
            action[j] = 1.0 - action[j]
    elif n_on:
        first, value = int(_draw(stream) * n_on), 1.0 if chance < 0.875 else 0.0
        for j in range(first, first + min(n_on, 2 + int(1.5 * n_on * _draw(stream) ** 2))):
            action[j - n_on if j >= n_on else j] = value


@physics
def _choose(action: Floats, n_switches: int, n_loads: int, stream: Any) -> None:
    """Loads all at 1, all alike, as they are, or each its own; storage idle, full or between."""
    style, common = _draw(stream), _draw(stream)
    for j in range(n_switches, n_loads):
        if style < 0.5:
            action[j] = 1.0 if style < 0.3 else common
        elif style > 0.6:
            action[j] = min(max(2.0 * _draw(stream) - 0.5, 0.0), 1.0)
    for j in range(n_loads, len(action)):
        chance = _draw(stream)
        if chance < 0.2:
            action[j] = 0.0
        elif chance > 0.25:
            action[j] = min(max(3.2 * _draw(stream) - 1.6, -1.0), 1.0)


@physics
def _nudge(action: Floats, n_switches: int, n_loads: int, stream: Any) -> None:
    """Move one value, all loads together, or each value its own way, by a step of any size."""
    style, size = _draw(stream), len(action)
    reach, common = 0.004 + _draw(stream) ** 3, 2.0 * _draw(stream) - 1.0
    only = n_switches + int(_draw(stream) * (size - n_switches))
    for j in range(n_switches, size):
        if style < 0.45:
            way = common if j == only else 0.0
        else:
            way = common if style < 0.6 and j < n_loads else 2.0 * _draw(stream) - 1.0
        action[j] = min(max(action[j] + reach * way, 0.0 if j < n_loads else -1.0), 1.0)


@physics
def _draw(stream: Any) -> float:
    """The next number in [0, 1) of a stream, which is a key and a counter."""
    stream[1] += np.uint64(1)
    return float(np.int64(mix(stream[0], stream[1]) >> np.uint64(11))) * 2.0**-53
