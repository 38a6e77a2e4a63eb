"""The hourly station's reward as a mixed-integer linear programme."""

from collections.abc import Mapping

import numpy as np

from h2gym.components.converters import Converter
from h2gym.modelling.records import Floats
from h2gym.plants.station import ELECTROLYSER, Microgrid
from h2gym_baselines.controller import View
from h2gym_baselines.solvers.constraints import charge_square, levels, one_direction
from h2gym_baselines.solvers.linear import Index, Programme, Solution
from h2gym_baselines.station import microgrid
from h2gym_baselines.station.flows import Flows


class StationMilp:
    """Every play of the plant is a solution, and is worth no more than the objective says."""

    def __init__(
        self,
        p: Programme,
        plant: Microgrid,
        ahead: microgrid.Demands,
        state: View,
        credit_eur: Mapping[str, float],
    ) -> None:
        self.programme, self._plant = p, plant
        hours = np.full(len(ahead.need_kw), plant.step_h)
        self.flows = f = Flows(p, plant, ahead, hours, state, credit_eur)
        p.constrain(f.supply, ahead.need_kw, ahead.need_kw)
        units, was_kw = (
            (plant.electrolyser, plant.fuel_cell),
            state["load"] * microgrid.rated_kw(plant),
        )
        each = zip(units, f.unit_kw.T, state["on"], was_kw, strict=True)
        on, starts = zip(*(self._unit(*parts) for parts in each), strict=True)
        self.on = np.column_stack(on)
        p.constrain([(1, on) for on in self.on.T], high=1)
        # At a negative price, it could pay to charge and discharge at once.
        one_direction(p, f.charge[ahead.eur_kwh < 0], f.discharge[ahead.eur_kwh < 0])
        p.high[f.curtailed] = np.maximum(-ahead.need_kw - microgrid.grid_kw(plant), 0)
        p.high[f.unserved] = np.maximum(ahead.need_kw - microgrid.grid_kw(plant), 0)
        if not state["on"][ELECTROLYSER]:
            self._no_filling_without_a_start(starts[ELECTROLYSER], state["tank_nm3"])

    def actions(self, solution: Solution) -> dict[str, Floats]:
        battery_kw = solution[self.flows.discharge] - solution[self.flows.charge]
        return microgrid.action(
            self._plant, solution[self.on], solution[self.flows.unit_kw], battery_kw
        )

    def _unit(
        self, unit: Converter, power: Index, was_on: float, was_kw: float
    ) -> tuple[Index, Index]:
        p, n = self.programme, len(power)
        on = p.variables(n, high=1, gain=-unit.running_eur_h * self._plant.step_h, integer=True)
        before = np.append(p.variables(1, was_on, was_on), on[:-1])
        power_before = np.append(p.variables(1, was_kw, was_kw), power[:-1])
        p.constrain([(1, power), (-unit.min_kw, on)], low=0)
        p.constrain([(1, power), (-unit.rated_kw, on)], high=0)
        start, stop = p.variables(n, high=1, gain=-unit.start_eur), p.variables(n, high=1)
        p.constrain([(1, start), (-1, stop), (-1, on), (1, before)], 0, 0)
        p.constrain([(1, start), (-1, on)], high=0)
        p.constrain([(1, start), (1, before)], high=1)
        change = p.variables(n)
        for sign, free, fixed in ((1, start, stop), (-1, stop, start)):
            step = [(sign, power), (-sign, power_before), (-unit.rated_kw, free)]
            p.constrain([*step, (unit.min_kw, fixed), (-1, change)], high=0)
        charge_square(
            p, [(1, change)], unit.rated_kw - unit.min_kw, np.full(n, unit.change_eur_kw2)
        )
        return on, start

    def _no_filling_without_a_start(self, start: Index, first_nm3: float) -> None:
        """True of every play. It keeps the relaxation from filling the tank on part of a start."""
        p, room_nm3 = self.programme, self._plant.tank_nm3.highest - first_nm3
        so_far = levels(p, len(start), 0, np.inf, 0, 0)
        p.constrain([(1, so_far[1:]), (-1, so_far[:-1]), (-1, start)], 0, 0)
        p.constrain([(1, self.flows.tank_nm3), (-room_nm3, so_far)], high=first_nm3)
