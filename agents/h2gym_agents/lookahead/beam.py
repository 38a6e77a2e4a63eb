"""Search several decisions deep along the forecast, which evens out the worth's errors."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from h2gym.modelling.records import Floats, compiled
from h2gym_agents.lookahead.candidates import OPENING, REFINING
from h2gym_agents.lookahead.outlook import Indices
from h2gym_agents.lookahead.search import Search, Stage


class Effort(NamedTuple):
    """How hard to search. `LookaheadRecipe` explains the keys."""

    candidates: Sequence[int]
    later_candidates: Sequence[int]
    beam: int
    cells: float
    trust: float


class _Paths(NamedTuple):
    """Columns, equally many for each observation, with the best of each first."""

    before: Floats
    """The states in which the last decision is taken."""
    actions: Floats
    after: Floats
    firsts: Floats
    """The first decision of each."""
    euros: Floats
    """What it earned before the last decision, and that one's reward and value."""


def beam_search(
    search: Search,
    states: Floats,
    stages: Sequence[Stage],
    effort: Effort,
    keys: NDArray[np.uint64],
) -> Floats:
    """For each state, the first action of the best path through `stages`.

    Of paths that reach the same switches and about the same levels, only the best goes on, as in
    dynamic programming. All paths try the same draws, so that luck favours none of them.
    """
    rows, weight, discount = len(keys), 1.0, search.discount
    actions, euros = search.last_actions(states), np.zeros((3, rows))
    paths, streams = _Paths(states, actions, states, actions, euros), keys
    for depth, stage in enumerate(stages):
        rounds = effort.later_candidates if depth else effort.candidates
        for number, total in enumerate(rounds):
            count = max(total // (len(streams) // rows), 1)
            actions = search.propose(paths.actions, count, REFINING if number else OPENING, streams)
            after = paths.before.repeat(count, axis=1)
            reward_eur = search.advance(after, stage.inputs, actions)
            value_eur = stage.worth.value_eur(after, stage.situation, discount)
            tried = (actions, after, reward_eur, value_eur)
            cells = (search.switch_states, stage.worth.stores, effort.cells)
            paths = _Paths(*_best(*paths, *tried, *cells, rows, effort.beam, weight, number > 0))
            keys = keys + np.uint64(1)
            streams = keys.repeat(effort.beam)
        if not depth:
            paths.firsts[:] = paths.actions
        _go_on(paths.after, paths.euros, stage.situation.credit_eur, weight, discount, effort.trust)
        weight *= discount * effort.trust
        paths = _Paths(paths.after, search.last_actions(paths.after), *paths[2:])
    return paths.firsts[:, :: effort.beam].copy()


@compiled
def _go_on(
    states: Floats, euros: Floats, credit_eur: Floats, weight: float, discount: float, trust: float
) -> None:
    """Book the last decision. The discount is a chance that the episode ends there, and pays the
    stores' credit; what `trust` lacks of 1 is a chance that the worth has the last word."""
    width = states.shape[1] // len(credit_eur)
    for c in range(states.shape[1]):
        stored_eur = 0.0
        for j in range(len(states)):
            stored_eur += credit_eur[c // width, j] * states[j, c]
        going_on_eur = euros[1, c] + (1 - discount) * stored_eur
        euros[0, c] += weight * (trust * going_on_eur + (1 - trust) * euros[2, c])


@compiled
def _best(
    before: Floats,
    old_actions: Floats,
    old_after: Floats,
    firsts: Floats,
    euros: Floats,
    actions: Floats,
    after: Floats,
    reward_eur: Floats,
    value_eur: Floats,
    switches: Indices,
    stores: Indices,
    cells: float,
    rows: int,
    width: int,
    weight: float,
    keep_old: bool,
) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    """The best `width` paths of each row that end in different cells, from the tried actions and,
    with `keep_old`, the paths so far. If too few differ, the best fills the rest."""
    parents, each, size = before.shape[1] // rows, len(reward_eur) // rows, rows * width
    count, pool = each // parents, each + parents * keep_old
    new = (
        np.empty((len(before), size)),
        np.empty((len(actions), size)),
        np.empty((len(before), size)),
        np.empty((len(actions), size)),
        np.empty((3, size)),
    )
    total_eur, cell = np.empty(pool), np.empty(pool, np.int64)
    for row in range(rows):
        tried, old = row * each, row * parents
        for p in range(parents):
            for c in range(p * count, (p + 1) * count):
                gain_eur = reward_eur[tried + c] + value_eur[tried + c]
                total_eur[c] = euros[0, old + p] + weight * gain_eur
            if keep_old:
                total_eur[each + p] = euros[0, old + p] + weight * euros[2, old + p]
        cell[:] = 0
        for j in switches:
            _divide(cell, after[j, tried : tried + each], old_after[j, old:], 0.0, 1.5)
        for j in stores:
            levels = after[j, tried : tried + each]
            low, high = levels.min(), levels.max()
            _divide(cell, levels, old_after[j, old:], low, cells / (high - low + 1e-12))
        for k, c in enumerate(_leaders(total_eur, cell, width)):
            to, parent = row * width + k, old + (c // count if c < each else c - each)
            for j in range(len(before)):
                new[0][j, to] = before[j, parent]
                new[2][j, to] = after[j, tried + c] if c < each else old_after[j, parent]
            for j in range(len(actions)):
                new[1][j, to] = actions[j, tried + c] if c < each else old_actions[j, parent]
                new[3][j, to] = firsts[j, parent]
            for j in range(3):
                new[4][j, to] = euros[j, parent]
            if c < each:
                new[4][1, to] = reward_eur[tried + c]
                new[4][2, to] = reward_eur[tried + c] + value_eur[tried + c]
    return new


@compiled
def _divide(cell: Indices, values: Floats, more: Floats, low: float, gain: float) -> None:
    """Part the cells by one more state, whose values go on in `more`."""
    for c in range(len(values)):
        cell[c] = cell[c] * 1_000_003 + np.int64((values[c] - low) * gain)
    for c in range(len(values), len(cell)):
        cell[c] = cell[c] * 1_000_003 + np.int64((more[c - len(values)] - low) * gain)


@compiled
def _leaders(total_eur: Floats, cell: Indices, width: int) -> Indices:
    """The best of each of the best `width` cells, in falling order."""
    kept, found = np.zeros(width, np.int64), 0
    for c in range(len(cell)):
        if found == width and total_eur[c] <= total_eur[kept[-1]]:
            continue
        at = 0
        while at < found and cell[kept[at]] != cell[c]:
            at += 1
        if at < found and total_eur[c] <= total_eur[kept[at]]:
            continue
        found += at == found and found < width
        at = min(at, width - 1)
        while at and total_eur[kept[at - 1]] < total_eur[c]:
            kept[at] = kept[at - 1]
            at -= 1
        kept[at] = c
    kept[found:] = kept[0]
    return kept
