"""Search several decisions deep along the forecast, which evens out the worth's small errors."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from h2gym.modelling.records import Floats, compiled
from h2gym_agents.lookahead.candidates import NUDGING, OPENING
from h2gym_agents.lookahead.search import Choice, Search, Stage


def beam_search(
    search: Search,
    states: Floats,
    stages: Sequence[Stage],
    rounds: Sequence[int],
    width: int,
    keys: NDArray[np.uint64],
) -> Floats:
    """For each state, the first action of the best path through `stages`.

    At each stage `width` paths go on, which differ in their switches, and share the candidates of
    each round. The first round finds them, and the others refine their loads and storage.
    """
    rows, earned_eur, firsts = len(keys), np.zeros(len(keys)), np.empty(0)
    for depth, stage in enumerate(stages):
        parents, weight = states.shape[1] // rows, search.discount**depth
        count = max(rounds[0] // parents, 1)
        bases, streams = search.last_actions(states), _streams(keys, parents, depth)
        actions = search.propose(bases, count, OPENING, streams)
        following, value_eur = search.tried(states, stage, actions)
        total_eur = np.repeat(earned_eur, count) + weight * value_eur
        kept = _best_distinct(total_eur, following[search.switch_states], rows, count, width)

        states, earned_eur = states.take(kept // count, axis=1), earned_eur[kept // count]
        best = Choice(actions.take(kept, axis=1), value_eur[kept])
        for number, total in enumerate(rounds[1:] if search.has_continuous else (), 1):
            streams = _streams(keys, width, depth + number * len(stages))
            search.improve(best, states, stage, max(total // width, 1), NUDGING, streams)
        firsts = firsts.take(kept // count, axis=1) if depth else best.actions
        if depth < len(stages) - 1:
            earned_eur += weight * search.advance(states, stage.inputs, best.actions)
            # The discount is a chance that the episode ends here, and pays the stores' credit.
            credit_eur = np.repeat(stage.situation.credit_eur.T, width, axis=1)
            earned_eur += weight * (1 - search.discount) * (credit_eur * states).sum(axis=0)
    winners = (earned_eur + weight * best.value_eur).reshape(rows, width).argmax(axis=1)
    return np.asarray(np.take(firsts, winners + width * np.arange(rows), axis=1))


def _streams(keys: NDArray[np.uint64], each: int, number: int) -> NDArray[np.uint64]:
    offsets = np.arange(number << 16, (number << 16) + each, dtype=np.uint64)
    return np.asarray(np.add.outer(keys, offsets).ravel(), np.uint64)


@compiled
def _best_distinct(
    values: Floats, switches: Floats, rows: int, count: int, width: int
) -> NDArray[np.int64]:
    """Each row's best `width` columns, of which no two have the same parent and `switches`.

    A parent has `count` columns in a row. If too few differ, the best fills the rest.
    """
    each, kept = len(values) // rows, np.empty((rows, width), np.int64)
    for row in range(rows):
        found = 0
        for c in row * each + np.argsort(-values[row * each : (row + 1) * each], kind="mergesort"):
            is_new = True
            for other in kept[row, :found]:
                same = other // count == c // count
                for j in range(len(switches)):
                    same = same and switches[j, other] == switches[j, c]
                is_new = is_new and not same and values[other] != values[c]
            if is_new:
                kept[row, found:] = c if found == 0 else kept[row, 0]
                kept[row, found] = c
                found += 1
                if found == width:
                    break
    return kept.ravel()
