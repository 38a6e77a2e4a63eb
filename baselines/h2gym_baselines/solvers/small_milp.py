"""A `Programme` that is solved by our branch and bound, over HiGHS's warm-started relaxations."""

from itertools import count
from typing import Any

import highspy
import numpy as np

from h2gym.modelling.records import Floats
from h2gym_baselines.solvers import SolverError
from h2gym_baselines.solvers.branch_and_bound import minimise
from h2gym_baselines.solvers.linear import Programme

_WHOLE = 1e-6
_MOST_NODES = 20_000


class SmallMilp(Programme):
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
        highs, columns, order = self._highs, np.flatnonzero(integer).astype(np.int32), count()
        priority = np.array([self.priority.get(column, 1.0) for column in columns.tolist()])

        def relax(node: tuple[int, Floats, Floats]) -> tuple[float, Any] | None:
            highs.changeColsBounds(len(columns), columns, *node[1:])
            highs.run()
            if (status := highs.getModelStatus()) == highspy.HighsModelStatus.kInfeasible:
                return None
            if status != highspy.HighsModelStatus.kOptimal:
                raise SolverError(f"HiGHS ended with {status}.")
            return -highs.getObjectiveValue(), highs.getSolution()

        def split(node: Any, cost: float, solution: Any) -> list[tuple[float, Any]]:
            values = self._settled(solution)[columns]
            fractions = np.abs(values - values.round())
            if fractions.max(initial=0) < _WHOLE:
                return []
            j, (_, low, high) = np.argmax(fractions * priority), node
            raised, lowered = low.copy(), high.copy()
            raised[j], lowered[j] = np.ceil(values[j]), np.floor(values[j])
            parts = [(cost, (next(order), raised, high)), (cost, (next(order), low, lowered))]
            return parts if values[j].round() > values[j] else parts[::-1]

        whole = (0, self.low[columns], self.high[columns])
        try:
            best = minimise(whole, relax, split, _MOST_NODES, gap=self._allowed_gap, dive=True)
        except SolverError:
            return None
        return best and (self._settled(best[1]), self._allowed_gap(best[0]) - best[0])

    def _allowed_gap(self, objective: float) -> float:
        return max(self._absolute_gap, self.gap * abs(objective))

    def _settled(self, solution: Any) -> Floats:
        """The values, with each switch made whole where only one of its flows is used."""
        values, (switch, one, other) = np.array(solution.col_value), self.switches
        settled = np.minimum(values[one], values[other]) < _WHOLE
        values[switch[settled]] = (values[one] > values[other])[settled]
        return values
