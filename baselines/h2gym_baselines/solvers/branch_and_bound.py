"""Branch and bound, for problems so small that a solver's own spends its time setting up."""

import heapq
from collections.abc import Callable
from math import inf
from typing import Any, TypeVar

from h2gym_baselines.solvers import SolverError

Node = TypeVar("Node", bound=tuple[Any, ...])
Answer = TypeVar("Answer")


def minimise(
    root: Node,
    relax: Callable[[Node], tuple[float, Answer] | None],
    split: Callable[[Node, float, Answer], list[tuple[float, Node]]],
    max_nodes: int,
    best: tuple[float, Answer] | None = None,
    gap: Callable[[float], float] = lambda cost: 0.0,
    dive: bool = False,
) -> tuple[float, Answer] | None:
    """The least cost and its answer, or None if there is none.

    Args:
        root: The whole problem. Of open nodes with equal bounds, the lesser is taken first.
        relax: A node's least cost and answer without its whole numbers, or None if infeasible.
        split: The parts of a relaxed node, each after its bound, or none if the answer is whole.
        max_nodes: `SolverError` is raised if more would have to be relaxed.
        best: A cost and answer that are already known.
        gap: By how much a node must promise to beat a cost.
        dive: Whether to go on with a node's first part instead of the best open node.
    """
    cutoff, waiting = best[0] - gap(best[0]) if best else inf, [(-inf, root)]
    following = None
    for _ in range(max_nodes + 1):
        if following is None and not (waiting and waiting[0][0] < cutoff):
            return best
        node, following = following or heapq.heappop(waiting)[1], None
        if (found := relax(node)) is None or found[0] >= cutoff:
            continue
        if not (parts := split(node, *found)):
            best, cutoff = found, found[0] - gap(found[0])
        elif dive:
            following = parts.pop(0)[1]
        for part in parts:
            heapq.heappush(waiting, part)
    raise SolverError(f"Branch and bound did not end within {max_nodes} nodes.")
