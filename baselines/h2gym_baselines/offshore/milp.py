"""Planning for fleets with too many different units for the shortest path."""

from collections.abc import Callable

import numpy as np

from h2gym.modelling.records import Floats
from h2gym_baselines.offshore.groups import Groups
from h2gym_baselines.solvers.constraints import charge_starts, stack_output
from h2gym_baselines.solvers.linear import Programme, Solution


class FleetMilp:
    """Hydrogen is concave in load, so tangents overstate it and the optimum is a bound."""

    def __init__(self, groups: Groups, solve: Callable[[Programme], Solution]) -> None:
        self._groups, self._solve = groups, solve
        self._model: _Model | None = None

    def forget(self) -> None:
        self._model = None

    def first_move(self, counts: Floats, outcomes_kw: Floats, end_share: float) -> Floats:
        """The counts to run now, planned on each step's mean outcome and rounded to fit.

        The relaxation leaves few counts fractional, and among this many units they matter little.
        """
        g, available_kw = self._groups, outcomes_kw.mean(axis=1)
        model = self._model = self._model or _Model(g, len(available_kw), tangents=4, whole=False)
        model.programme.gain[model.on[-1]] = end_share * g.start_eur - g.running_eur
        relaxed = self._solve(model.update(counts, available_kw))[model.on[1]]
        return _rounded_to_fit(g, relaxed, available_kw[0])

    def plan(self, counts: Floats, available_kw: Floats) -> tuple[Floats, float | None]:
        """Good counts for every step, and a bound on what any counts earn."""
        g = self._groups
        whole = len(available_kw) * len(g.sizes) <= 4000
        model = _Model(g, len(available_kw), tangents=9, whole=whole)
        solution = self._solve(model.update(counts, available_kw))
        steps = zip(solution[model.on[1:]], available_kw, strict=True)
        return np.array([_rounded_to_fit(g, *step) for step in steps]), solution.bound


def _rounded_to_fit(groups: Groups, relaxed: Floats, available_kw: float) -> Floats:
    counts = np.round(relaxed)
    while counts @ (groups.rated_kw * groups.min_load) > available_kw:
        counts[np.argmax(np.where(counts > 0, counts - relaxed, -np.inf))] -= 1
    return counts


class _Model:
    def __init__(self, g: Groups, steps: int, tangents: int, whole: bool) -> None:
        self.programme = p = Programme(gap=1e-4, max_nodes=1)
        shape = (steps, len(g.sizes))
        self.on = p.variables((steps + 1, len(g.sizes)), high=g.sizes, integer=whole)
        """The first row is the step before."""
        on, load = self.on[1:], p.variables(shape)
        p.gain[on] = -g.running_eur
        charge_starts(p, self.on, g.start_eur)
        output = p.variables(shape, gain=g.worth_eur)
        stack_output(p, on, load, output, (g.min_load, g.slope, g.offset), tangents)
        self._power = p.constrain(zip(g.rated_kw, load.T, strict=True))

    def update(self, counts: Floats, available_kw: Floats) -> Programme:
        self.programme.pin(self.on[0], counts)
        self.programme.row_high[self._power] = available_kw
        return self.programme
