"""The `mpc` and the `oracle` of any plant that has a `Model`."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from math import isqrt
from typing import Annotated, ClassVar

import numpy as np
import pandas as pd
from pydantic import Field

from h2gym.config import Config
from h2gym.records import Floats
from h2gym.series.forecast import error_share
from h2gym_baselines.controller import Action, Controller, P, View
from h2gym_baselines.h2ocean.dynamic import Grid, Values
from h2gym_baselines.h2ocean.model import Model
from h2gym_baselines.oracle import Oracle, Plan
from h2gym_baselines.solvers.linear import Index, Programme

_LEAD_STEPS_PER_HOUR = 4
"""The most steps that a plan gives to each hour after the current one."""
_STEPS_PER_HOUR = 6
"""The most that it gives to the current hour, after the step under way."""


class Outlook(Config):
    """How `mpc` reads the forecast."""

    spread: Annotated[float, Field(ge=0, le=10)] = 0.0
    """Later steps bring this many standard deviations of forecast error, up or down alike."""


class Mpc(Controller[P]):
    """Dynamic programming over the forecast, with a concave value on what is left at its end."""

    nodes: ClassVar[tuple[int, ...]]
    """For each store."""

    @abstractmethod
    def model(self) -> Model: ...

    @abstractmethod
    def end_prices_eur(self) -> Sequence[tuple[float, float]]:
        """For each store, what one more unit is worth at the horizon when empty and when full."""

    def prepare(self) -> None:
        self._model = self.model()
        self._grid = Grid(self._model, self.nodes, crowding=1.3)
        worth_eur = []
        for levels, (empty, full) in zip(self._grid.levels, self.end_prices_eur(), strict=True):
            stored = levels - levels[0]
            worth_eur.append(stored * (empty + 0.5 * (full - empty) * stored / (stored[-1] or 1)))
        self._final = self._grid.final(worth_eur)
        self._later: tuple[bytes, Values] = (b"", self._final)
        self._from_next_hour(np.zeros(1))

    def decide(self, view: View) -> Action:
        model, step_h = self._model, self.plant.step_h
        now_kw, later_kw = view["available_kw"][0], view["available_kw"][1:]
        values = self._from_next_hour(later_kw)
        done = round(view["hour_of_day"] / step_h) % round(1 / step_h)
        left_h = 1 - (done + 1) * step_h
        if steps := round(left_h / max(step_h, 1 / _STEPS_PER_HOUR)):
            leads_h = step_h / 2 + (np.arange(steps) + 0.5) * left_h / steps
            path_kw = np.interp(leads_h, [0, step_h / 2 + left_h + 0.5], [now_kw, later_kw[0]])
            options = model.options(path_kw, left_h / steps)
            for step in reversed(range(steps)):
                values = self._grid.before(values, options, step)
        options = model.options(np.array([now_kw]), step_h)
        option = self._grid.best(values, options, 0, model.levels(view), model.mode(view["on"]))
        return model.action(option, now_kw, view["on"])

    def _from_next_hour(self, hourly_kw: Floats) -> Values:
        """They depend on the forecast alone, so they are kept until that changes."""
        if self._later[0] != hourly_kw.tobytes():
            per_hour = min(round(1 / self.plant.step_h), _LEAD_STEPS_PER_HOUR)
            leads_h = 0.5 + (np.arange(len(hourly_kw) * per_hour) + 0.5) / per_hour
            path_kw = np.interp(leads_h, 1 + np.arange(len(hourly_kw)), hourly_kw)
            peak_kw = self.plant.source.peak_kw  # type: ignore[attr-defined]
            error_kw = self.settings.spread * peak_kw * error_share(leads_h)
            signs = (-1, 1) if self.settings.spread and self.forecast != "perfect" else (0,)
            outcomes = [
                self._model.options(np.maximum(path_kw + sign * error_kw, 0), 1 / per_hour)
                for sign in signs
            ]
            values = self._final
            for step in reversed(range(len(path_kw))):
                each = [self._grid.before(values, options, step) for options in outcomes]
                values = np.mean(each, axis=0)
            self._later = (hourly_kw.tobytes(), values)
        return self._later[1]


class BoundedOracle(Oracle[P]):
    """Plays the same dynamic programme on the true power. Its value is a relaxation's bound."""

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
        self._grid = Grid(self._model, self.nodes, crowding=1.3)

    def optimise(self, inputs: pd.DataFrame, state: View) -> Plan:
        prices = self.plant.stored_value_eur(inputs)
        credit_eur = np.array([prices.get(store.name, 0.0) for store in self._model.stores])
        available_kw = inputs["available_kw"].to_numpy()
        bound_eur = self.solve(self.relaxation(available_kw, state, credit_eur)).bound
        bound_eur -= credit_eur @ self._model.levels(state)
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
        ends = [grid.final([eur * at for eur, at in zip(credit_eur, grid.levels, strict=True)])]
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
