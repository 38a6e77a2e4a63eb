"""Branch and bound over warm-started relaxations, for programmes too small for HiGHS's own."""

import heapq

import highspy
import numpy as np

from h2gym.modelling.records import Floats
from h2gym_baselines.solvers.linear import Programme

_WHOLE = 1e-6
_MOST_NODES = 20_000


class Search(Programme):
    """Dives from the best open node, branching where `priority` times the fraction is largest."""

    def __init__(self, gap: float, absolute_gap: float) -> None:
        super().__init__(
            gap,
            presolve="off",
            simplex_scale_strategy=0,
            simplex_dual_edge_weight_strategy=1,
            dual_simplex_cost_perturbation_multiplier=0.0,
        )
        self._absolute_gap = absolute_gap
        self.priority: dict[int, float] = {}
        """Of integer variables, by position. The default is 1."""
        self.switches = np.zeros((3, 0), int)
        """Binaries that only choose between two flows, the flows at 1, and the flows at 0."""

    def _with_highs(self) -> tuple[Floats, float] | None:
        integer, self.integer = self.integer, np.zeros_like(self.integer)
        root = super()._with_highs()
        self.integer = integer
        if root is None:
            return None
        highs, columns = self._highs, np.flatnonzero(integer).astype(np.int32)
        priority = np.array([self.priority.get(column, 1.0) for column in columns.tolist()])
        best, cutoff, nodes = None, -np.inf, 0
        waiting = [(-root[1], nodes, self.low[columns], self.high[columns])]
        while waiting and -waiting[0][0] > cutoff:
            *_, low, high = heapq.heappop(waiting)
            while True:
                highs.changeColsBounds(len(columns), columns, low, high)
                highs.run()
                nodes, status = nodes + 1, highs.getModelStatus()
                if status == highspy.HighsModelStatus.kInfeasible:
                    break
                if status != highspy.HighsModelStatus.kOptimal or nodes > _MOST_NODES:
                    return None
                if (objective := highs.getObjectiveValue()) <= cutoff:
                    break
                values = np.array(highs.getSolution().col_value)
                switch, one, other = self.switches
                settled = np.minimum(values[one], values[other]) < _WHOLE
                values[switch[settled]] = (values[one] > values[other])[settled]
                nearest = values[columns].round()
                fractions = np.abs(values[columns] - nearest)
                if fractions.max() < _WHOLE:
                    best = values
                    cutoff = objective + max(self._absolute_gap, self.gap * abs(objective))
                    break
                j = np.argmax(fractions * priority)
                other_low, other_high = low.copy(), high.copy()
                if nearest[j] > values[columns[j]]:
                    low[j], other_high[j] = nearest[j], nearest[j] - 1
                else:
                    high[j], other_low[j] = nearest[j], nearest[j] + 1
                heapq.heappush(waiting, (-objective, nodes, other_low, other_high))
        return None if best is None else (best, cutoff)
