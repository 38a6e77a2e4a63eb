"""The published tertiary MIQP (Mora 2021, §3.2.2)."""

from typing import Annotated, NamedTuple, Self

import cvxpy as cp
import numpy as np
from pydantic import Field

from h2gym.components.converters import Converter
from h2gym.modelling.config import Config, NonNegative
from h2gym.modelling.records import Floats
from h2gym.plants.station import Microgrid
from h2gym_baselines.controller import View
from h2gym_baselines.solvers.miqp import Miqp, MiqpSolver
from h2gym_baselines.station import microgrid


class TertiarySettings(Config):
    horizon: Annotated[int, Field(ge=2)] = 24
    """Hours planned, the current one included, if the forecast has as many."""
    change_eur_kw2: tuple[NonNegative, NonNegative] = (50_000.0, 10_000.0)
    """Cost of a running electrolyser's and fuel cell's squared change of power, as printed."""
    curtailed_eur_kwh: NonNegative = 0.05
    """Twice what it costs to store the kWh (assumed). The published model cannot curtail."""
    shortcut: bool = True
    """Find the binaries by a faster search, and give the MIQP to the solver with them fixed."""
    solver: MiqpSolver = "ECOS_BB"


class Situation(NamedTuple):
    """What a schedule starts from."""

    ahead: microgrid.Demands
    battery_kwh: float
    tank_nm3: float
    on: Floats
    unit_kw: Floats

    @classmethod
    def seen(
        cls, plant: Microgrid, view: View, ahead: microgrid.Demands, on: Floats, unit_kw: Floats
    ) -> Self:
        """With an observation's rounding taken out."""
        battery, tank, on = plant.battery, plant.tank_nm3, np.round(on)
        min_kw = (plant.electrolyser.min_kw, plant.fuel_cell.min_kw)
        return cls(
            ahead,
            float(np.clip(view["battery_kwh"], battery.min_kwh, battery.max_kwh)),
            float(np.clip(view["tank_nm3"], tank.lowest, tank.highest)),
            on,
            on * np.clip(unit_kw, min_kw, microgrid.rated_kw(plant)),
        )


class Schedule(NamedTuple):
    """By hour. Levels are those at the hour's end."""

    on: Floats
    unit_kw: Floats
    battery_kw: Floats
    grid_kw: Floats
    battery_kwh: Floats
    tank_nm3: Floats
    cost_eur: float


class TertiaryMiqp:
    """Eq. 3-26 to 3-93, with two binaries an hour and, if `directed`, one for the battery.

    The other published binaries follow from these. Demand may go unserved and PV be curtailed,
    at a price, so that every hour has a solution.
    """

    def __init__(self, plant: Microgrid, settings: TertiarySettings, directed: bool) -> None:
        self._plant, n = plant, min(settings.horizon, plant.forecast_hours)
        battery, tank, limit_kw = plant.battery, plant.tank_nm3, microgrid.grid_kw(plant)
        self._ahead = need_kw, wanted_nm3, eur_kwh = [cp.Parameter(n) for _ in range(3)]
        self._beyond_kw = over_kw, under_kw = cp.Parameter(n), cp.Parameter(n)
        self._levels, self._was_on, self._was_kw = (cp.Parameter(2) for _ in range(3))
        self._binaries = binaries = cp.Variable((2 + directed, n), boolean=True)
        self._lowest, self._highest = cp.Parameter(binaries.shape), cp.Parameter(binaries.shape)
        self._unit_kw = unit_kw = cp.Variable((2, n))
        self._flows = charge, discharge, grid, stored_kwh, stored_nm3 = [
            cp.Variable(n) for _ in range(5)
        ]
        curtailed, unserved, short = (cp.Variable(n, nonneg=True) for _ in range(3))

        gained_kwh = battery.charge_efficiency * charge - discharge / battery.discharge_efficiency
        made_nm3 = plant.electrolyser.yield_nm3_kwh * unit_kw[0]
        burnt_nm3 = unit_kw[1] / plant.fuel_cell.yield_kwh_nm3
        limits = [
            grid + discharge - charge + unit_kw[1] - unit_kw[0] + unserved - curtailed == need_kw,
            stored_kwh == _before(self._levels[0], stored_kwh) + gained_kwh,
            stored_nm3 + wanted_nm3 - short
            == _before(self._levels[1], stored_nm3) + made_nm3 - burnt_nm3,
            *_between(battery.min_kwh, stored_kwh, battery.max_kwh),
            *_between(tank.lowest, stored_nm3, tank.highest),
            *_between(-limit_kw, grid, limit_kw),
            *_between(0, charge, battery.power_kw * (binaries[2] if directed else 1)),
            *_between(0, discharge, battery.power_kw * (1 - binaries[2] if directed else 1)),
            *_between(self._lowest, binaries, self._highest),
            binaries[0] + binaries[1] <= 1,
            curtailed <= cp.multiply(over_kw, 1 - binaries[1]),
            unserved <= cp.multiply(under_kw, 1 - binaries[0]),
            short <= wanted_nm3,
        ]
        cost_eur = eur_kwh @ grid + cp.sum(
            plant.battery_wear_eur_kwh * (charge + discharge)
            + settings.curtailed_eur_kwh * curtailed
            + plant.unserved_eur_kwh * unserved
            + microgrid.unserved_eur_nm3(plant) * short
        )
        roots = [np.sqrt(plant.battery_stress_eur_kw2_h) * (charge + discharge)]
        for i, unit in enumerate((plant.electrolyser, plant.fuel_cell)):
            wear_eur, root, rows = self._unit(i, unit, settings.change_eur_kw2[i])
            cost_eur, roots, limits = cost_eur + wear_eur, [*roots, root], limits + rows
        objective = cp.Minimize(cost_eur + cp.sum_squares(cp.hstack(roots)))
        self.miqp = Miqp(cp.Problem(objective, limits), max_nodes=1000)

    def _unit(
        self, i: int, unit: Converter, change_eur_kw2: float
    ) -> tuple[cp.Expression, cp.Expression, list[cp.Constraint]]:
        """Eq. 3-77 to 3-93: the linear costs, the root of the squared one, and the constraints.

        Power is split into what was kept running, what started and what stopped, each within its
        range. That needs no large constants, and the root scales the printed weights away.
        """
        on, power_kw = self._binaries[i], self._unit_kw[i]
        was_on, was_kw = _before(self._was_on[i], on), _before(self._was_kw[i], power_kw)
        kept, kept_kw, scaled = (cp.Variable(on.size) for _ in range(3))
        now_kw = kept_kw + scaled / np.sqrt(max(change_eur_kw2, 1.0))
        rows = [kept >= on + was_on - 1, kept <= on, kept <= was_on]
        for share, kw in (
            (on - kept, power_kw - now_kw),
            (was_on - kept, was_kw - kept_kw),
            (kept, now_kw),
        ):
            rows += _between(unit.min_kw * share, kw, unit.rated_kw * share)
        wear_eur = cp.sum(unit.running_eur_h * on + unit.start_eur * (on - kept))
        return wear_eur, np.sqrt(min(change_eur_kw2, 1.0)) * scaled, rows

    def update(self, now: Situation, binaries: Floats | None = None) -> Miqp:
        """The problem from this situation, with the binaries fixed if they are given."""
        for parameter, values in zip(self._ahead, now.ahead, strict=True):
            parameter.value = values
        for parameter, sign in zip(self._beyond_kw, (-1, 1), strict=True):
            parameter.value = np.maximum(
                sign * now.ahead.need_kw - microgrid.grid_kw(self._plant), 0
            )
        self._levels.value = np.array([now.battery_kwh, now.tank_nm3])
        self._was_on.value, self._was_kw.value = now.on, now.unit_kw
        shape = self._binaries.shape
        self._lowest.value = np.zeros(shape) if binaries is None else binaries
        self._highest.value = np.ones(shape) if binaries is None else binaries
        return self.miqp

    def wastes_power(self) -> bool:
        """Whether the answer charges and discharges at once."""
        charge, discharge = (flow.value for flow in self._flows[:2])
        return bool(np.minimum(charge, discharge).max() > 1e-4)

    def schedule(self) -> Schedule:
        charge, discharge, grid_kw, stored_kwh, stored_nm3 = (flow.value for flow in self._flows)
        on, cost_eur = np.round(self._binaries.value[:2].T), float(self.miqp.problem.value)
        unit_kw, battery_kw = on * self._unit_kw.value.T, discharge - charge
        return Schedule(on, unit_kw, battery_kw, grid_kw, stored_kwh, stored_nm3, cost_eur)


def _before(first: cp.Expression, values: cp.Expression) -> cp.Expression:
    return cp.hstack([first, values[:-1]])


def _between(
    low: cp.Expression | float, values: cp.Expression, high: cp.Expression | float
) -> list[cp.Constraint]:
    return [values >= low, values <= high]
