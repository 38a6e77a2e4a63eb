"""The coupled long-term and short-term controllers of Serna 2018, ch. 5."""

import math

import numpy as np
from numpy.typing import NDArray

from h2gym.components.battery import level_after_kwh, most_charge_kw
from h2gym.modelling.records import Floats
from h2gym.plants.lab import Lab
from h2gym_baselines.controller import Action, Controller, View
from h2gym_baselines.lab.commands import CommandSearch
from h2gym_baselines.lab.short_term import Moment, ShortTerm, Store
from h2gym_baselines.offshore.miqp import FleetMiqp, Horizons
from h2gym_baselines.solvers.miqp import MiqpSolver

_PLANNED_HOURS = 3


class MiqpMpcSettings(ShortTerm):
    solver: MiqpSolver = "ECOS_BB"
    """The long-term system's first solver."""


class MiqpMpc(Controller[Lab]):
    """The offshore MIQP plans each hour, and the short-term MIQP follows that plan each step."""

    settings: MiqpMpcSettings = MiqpMpcSettings()
    remembers = True
    _planned_on: NDArray[np.bool_]
    _planned_kw: Floats
    _planned_kwh: float
    _surplus_kw: float

    def prepare(self) -> None:
        self._hours = hours = min(_PLANNED_HOURS, self.plant.forecast_hours)
        self._rated_kw = np.array([unit.rated_kw for unit in self.plant.units])
        self.long_term = FleetMiqp(self.plant.units, Horizons(horizon=hours, control_horizon=hours))
        self.short_term = CommandSearch(self.plant, self.settings)

    def reset(self) -> None:
        self._planned_hour: int | None = None
        self.short_term.forget()

    def decide(self, view: View) -> Action:
        plant, battery, capacitor = self.plant, self.plant.battery, self.plant.ultracapacitor
        on = view["on"] > 0.5
        hour = round(view["hour_of_day"] * 3600) // 3600
        if hour != self._planned_hour:
            self._plan(view)
            self._planned_hour, self._was_on = hour, on
        # Without this, a unit that the stores cannot carry would start again every few seconds.
        self._planned_on = self._planned_on & (on | ~self._was_on)
        self._was_on = on

        reference_kwh, step_h = self._planned_kwh, plant.step_h
        planned_kw = -min(self._surplus_kw, most_charge_kw(battery, reference_kwh, step_h))
        self._planned_kwh = level_after_kwh(battery, reference_kwh, planned_kw, step_h)
        half_kwh = capacitor.capacity_kwh / 2
        self.short_term.moment = Moment(
            available_kw=plant.converter_efficiency * view["available_kw"][0],
            on=on,
            wait=view["wait_s"].round().astype(int) // plant.step_s,
            unit_kw=view["load"] * self._rated_kw,
            battery_kw=view["storage"] * battery.power_kw,
            battery=Store.at(battery, view["battery_kwh"], reference_kwh, step_h),
            ultracapacitor=Store.at(capacitor, view["ultracapacitor_kwh"], half_kwh, step_h),
            planned_on=self._planned_on,
            planned_kw=self._planned_on * self._planned_kw,
            planned_battery_kw=planned_kw,
        )
        move = self.solve(self.short_term)
        storage = move.battery_kw / (battery.power_kw or math.inf)
        return {"on": move.on, "load": move.unit_kw / self._rated_kw, "storage": storage}

    def _plan(self, view: View) -> None:
        """The long-term system has no battery, so what it leaves over is the battery's plan."""
        ahead_kw = self.plant.converter_efficiency * view["available_kw"][: self._hours]
        self.solve(self.long_term.update(view["on"], view["load"], ahead_kw), self.settings.solver)
        plan = self.long_term.first_move()
        self._planned_on, self._planned_kw = plan["on"] > 0.5, plan["load"] * self._rated_kw
        self._surplus_kw = max(ahead_kw[0] - self._planned_kw.sum(), 0.0)
        self._planned_kwh = view["battery_kwh"]
