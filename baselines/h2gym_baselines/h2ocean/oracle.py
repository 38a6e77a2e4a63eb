"""The `oracle` of any plant that has a `Model`."""

from abc import abstractmethod
from collections.abc import Mapping
from math import isqrt
from typing import ClassVar

import numpy as np
import pandas as pd

from h2gym.modelling.records import Floats
from h2gym_baselines.controller import P, View
from h2gym_baselines.h2ocean.dynamic import Grid, Values
from h2gym_baselines.h2ocean.model import Model
from h2gym_baselines.oracle import Oracle, Plan
from h2gym_baselines.solvers.linear import Index, Programme


class BoundedOracle(Oracle[P]):
    """Plays the dynamic programme on the true power. Its value is a relaxation's bound."""

    nodes: ClassVar[tuple[int, ...]]
    """For each store."""

    @abstractmethod
    def model(self) -> Model: ...

    @abstractmethod
    def relaxation(self, available_kw: Floats, state: View, credit_eur: Floats) -> Programme:
        """A programme that every schedule satisfies, and whose objective is at least its return.

        The objective counts what is in each store at the end at `credit_eur`.
        """

    def prepare(self) -> None:
        self._model = self.model()
        self._grid = Grid(self._model, self.nodes)

    def optimise(self, inputs: pd.DataFrame, state: View) -> Plan:
        credit_eur = self._model.credit_eur(self.plant.stored_value_eur(inputs))
        available_kw = inputs["available_kw"].to_numpy()
        bound_eur = self.solve(self.relaxation(available_kw, state, credit_eur)).bound
        bound_eur -= float(credit_eur @ self._model.levels(state))
        return Plan(self._actions_for(available_kw, state, credit_eur), bound_eur, exact=False)

    def add_levels(self, lp: Programme, steps: int, state: View, credit_eur: Floats) -> Index:
        """Variables for each store's level, from the given one to the one that is credited."""
        _, lowest, highest = zip(*self._model.stores, strict=True)
        level = lp.variables((steps + 1, len(lowest)), lowest, highest)
        lp.low[level[0]] = lp.high[level[0]] = self._model.levels(state)
        lp.gain[level[-1]] = credit_eur
        return level.T

    def _actions_for(
        self, available_kw: Floats, state: View, credit_eur: Floats
    ) -> Mapping[str, Floats]:
        """Values are kept for one block of steps at a time, so that years fit in memory."""
        model, grid = self._model, self._grid
        size = max(300, isqrt(len(available_kw)))
        blocks = np.split(available_kw, range(size, len(available_kw), size))
        ends = [grid.priced(credit_eur)]
        for block in blocks[:0:-1]:
            ends.append(self._backwards(ends[-1], block)[0])

        levels, on, moves = model.levels(state), state["on"], []
        for block in blocks:
            options = model.options(block, self.plant.step_h)
            for step, values in enumerate(self._backwards(ends.pop(), block)[1:]):
                option = grid.best(values, options, step, levels, model.mode(on))
                moves.append(model.action(option, block[step], on))
                levels, on = model.within(levels + options.change[step, option]), moves[-1]["on"]
        return {key: np.array([move[key] for move in moves]) for key in moves[0]}

    def _backwards(self, end: Values, available_kw: Floats) -> list[Values]:
        """The values at the start of each step, and at the end."""
        options, values = self._model.options(available_kw, self.plant.step_h), [end - end.max()]
        for step in reversed(range(len(available_kw))):
            values.append(self._grid.before(values[-1], options, step))
        return values[::-1]
