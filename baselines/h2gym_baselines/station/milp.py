"""The hourly station's reward as a mixed-integer linear programme."""

from collections.abc import Mapping

import numpy as np

from h2gym.components.battery import Battery
from h2gym.components.converters import Converter
from h2gym.plants.station import ELECTROLYSER, Microgrid
from h2gym.records import Floats
from h2gym_baselines.controller import View
from h2gym_baselines.solvers.linear import Index, Programme, Solution, Term
from h2gym_baselines.station import site

_TANGENTS = 12


def charge_square(p: Programme, size: list[Term], most: float, eur: Floats) -> None:
    """Cost `eur` times the square of a sum that is at most `most`, understated by tangents."""
    points, spacing = np.linspace(0, most, _TANGENTS + 1, retstep=True)
    widths = np.r_[spacing / 2, np.full(_TANGENTS - 1, spacing), np.inf]
    pieces = p.variables((len(eur), len(points)), high=widths, gain=-2 * np.outer(eur, points))
    p.constrain([*size, *((-1, piece) for piece in pieces.T)], high=0)


def levels(p: Programme, steps: int, low: float, high: float, first: float, eur: float) -> Index:
    """A store's level before the first step and after each, with `eur` for a unit at the end."""
    level = p.variables(steps + 1, low, high)
    p.low[level[0]] = p.high[level[0]] = first
    p.gain[level[-1]], p.gain[level[0]] = eur, -eur
    return level


def store(
    p: Programme, battery: Battery, level: Index, hours: Floats, wear_eur_kwh: float
) -> tuple[Index, Index]:
    """The charging and discharging power that move `level`."""
    charge, discharge = p.variables((2, len(hours)), 0, battery.power_kw, -wear_eur_kwh * hours)
    flows = [
        (-battery.charge_efficiency * hours, charge),
        (hours / battery.discharge_efficiency, discharge),
    ]
    p.constrain([(1, level[1:]), (-1, level[:-1]), *flows], 0, 0)
    return charge, discharge


def one_direction(p: Programme, charge: Index, discharge: Index) -> Index:
    """Binaries that allow charging or else discharging."""
    charging, power_kw = p.variables(len(charge), high=1, integer=True), p.high[charge]
    p.constrain([(1, charge), (-power_kw, charging)], high=0)
    p.constrain([(1, discharge), (power_kw, charging)], high=power_kw)
    return charging


class Flows:
    """The bus, the battery and the tank over stages of given lengths, and what they cost."""

    def __init__(
        self,
        p: Programme,
        plant: Microgrid,
        ahead: site.Demands,
        hours: Floats,
        state: View,
        credit_eur: Mapping[str, float],
    ) -> None:
        battery, tank, n, limit_kw = plant.battery, plant.tank_nm3, len(hours), site.grid_kw(plant)
        self.battery_kwh, self.tank_nm3 = (
            levels(p, n, low, high, state[name], credit_eur[name])
            for name, low, high in (
                ("battery_kwh", battery.min_kwh, battery.max_kwh),
                ("tank_nm3", tank.lowest, tank.highest),
            )
        )
        self.charge, self.discharge = store(
            p, battery, self.battery_kwh, hours, plant.battery_wear_eur_kwh
        )
        size: list[Term] = [(1, self.charge), (1, self.discharge)]
        charge_square(p, size, battery.power_kw, plant.battery_stress_eur_kw2_h * hours)
        self.unit_kw = p.variables((n, 2), high=site.rated_kw(plant))
        making, burning = self.unit_kw.T
        self.grid = p.variables(n, -limit_kw, limit_kw, -ahead.eur_kwh * hours)
        self.curtailed = p.variables(n)
        self.unserved = p.variables(n, gain=-plant.unserved_eur_kwh * hours)
        self.supply: list[Term] = [(1, v) for v in (self.grid, self.discharge, self.unserved)]
        self.supply += [(1, burning), (-1, making), (-1, self.charge), (-1, self.curtailed)]
        """The terms that must add up to the need."""

        wanted_nm3 = ahead.hydrogen_nm3_h * hours
        short = p.variables(n, high=wanted_nm3, gain=-site.unserved_eur_nm3(plant))
        flows: list[Term] = [
            (plant.electrolyser.yield_nm3_kwh * hours, making),
            (-hours / plant.fuel_cell.yield_kwh_nm3, burning),
            (1, short),
        ]
        level = self.tank_nm3
        p.constrain([(-1, level[1:]), (1, level[:-1]), *flows], wanted_nm3, wanted_nm3)


class StationMilp:
    """Every play of the plant is a solution, and is worth no more than the objective says."""

    def __init__(
        self,
        p: Programme,
        plant: Microgrid,
        ahead: site.Demands,
        state: View,
        credit_eur: Mapping[str, float],
    ) -> None:
        self.programme, self._plant = p, plant
        hours = np.full(len(ahead.need_kw), plant.step_h)
        self.flows = f = Flows(p, plant, ahead, hours, state, credit_eur)
        p.constrain(f.supply, ahead.need_kw, ahead.need_kw)
        units, was_kw = (plant.electrolyser, plant.fuel_cell), state["load"] * site.rated_kw(plant)
        each = zip(units, f.unit_kw.T, state["on"], was_kw, strict=True)
        on, starts = zip(*(self._unit(*parts) for parts in each), strict=True)
        self.on = np.column_stack(on)
        p.constrain([(1, on) for on in self.on.T], high=1)
        # At a negative price, it could pay to charge and discharge at once.
        one_direction(p, f.charge[ahead.eur_kwh < 0], f.discharge[ahead.eur_kwh < 0])
        p.high[f.curtailed] = np.maximum(-ahead.need_kw - site.grid_kw(plant), 0)
        p.high[f.unserved] = np.maximum(ahead.need_kw - site.grid_kw(plant), 0)
        if not state["on"][ELECTROLYSER]:
            self._no_filling_without_a_start(starts[ELECTROLYSER], state["tank_nm3"])

    def actions(self, solution: Solution) -> dict[str, Floats]:
        battery_kw = solution[self.flows.discharge] - solution[self.flows.charge]
        return site.action(self._plant, solution[self.on], solution[self.flows.unit_kw], battery_kw)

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
