"""The part of a linear programme that all of the station's have in common."""

from collections.abc import Mapping

from h2gym.modelling.records import Floats
from h2gym.plants.station import Microgrid
from h2gym_baselines.controller import View
from h2gym_baselines.solvers.constraints import charge_square, levels, store
from h2gym_baselines.solvers.linear import Programme, Term
from h2gym_baselines.station import microgrid


class Flows:
    """The bus, the battery and the tank over stages of given lengths, and what they cost."""

    def __init__(
        self,
        p: Programme,
        plant: Microgrid,
        ahead: microgrid.Demands,
        hours: Floats,
        state: View,
        credit_eur: Mapping[str, float],
        tangents: int = 12,
    ) -> None:
        battery, tank, n, limit_kw = (
            plant.battery,
            plant.tank_nm3,
            len(hours),
            microgrid.grid_kw(plant),
        )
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
        charge_square(p, size, battery.power_kw, plant.battery_stress_eur_kw2_h * hours, tangents)
        self.unit_kw = p.variables((n, 2), high=microgrid.rated_kw(plant))
        making, burning = self.unit_kw.T
        self.grid = p.variables(n, -limit_kw, limit_kw, -ahead.eur_kwh * hours)
        self.curtailed = p.variables(n)
        self.unserved = p.variables(n, gain=-plant.unserved_eur_kwh * hours)
        self.supply: list[Term] = [(1, v) for v in (self.grid, self.discharge, self.unserved)]
        self.supply += [(1, burning), (-1, making), (-1, self.charge), (-1, self.curtailed)]
        """The terms that must add up to the need."""

        wanted_nm3 = ahead.hydrogen_nm3_h * hours
        short = p.variables(n, high=wanted_nm3, gain=-microgrid.unserved_eur_nm3(plant))
        flows: list[Term] = [
            (plant.electrolyser.yield_nm3_kwh * hours, making),
            (-hours / plant.fuel_cell.yield_kwh_nm3, burning),
            (1, short),
        ]
        level = self.tank_nm3
        p.constrain([(-1, level[1:]), (1, level[:-1]), *flows], wanted_nm3, wanted_nm3)
