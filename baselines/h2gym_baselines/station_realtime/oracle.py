"""A proven bound for the real-time station, from the means of blocks of steps.

The means of any play over the blocks keep every balance and limit below, and its convex costs
are at least those of the means. Two neighbouring means differ by a weighted sum of single
steps' changes, whose weights add up to half the two lengths, and to at most 1 for any step over
all pairs. So the ramps bound the means too.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from h2gym.modelling.records import Floats
from h2gym.plants.station_realtime import HYDROGEN, RealtimeStation
from h2gym_baselines.controller import View
from h2gym_baselines.oracle import Oracle, Plan
from h2gym_baselines.solvers.constraints import levels, store
from h2gym_baselines.solvers.linear import Index, Programme, Solution
from h2gym_baselines.station import microgrid
from h2gym_baselines.station.flows import Flows
from h2gym_baselines.station_realtime.devices import Devices

_BLOCK_S, _MOST_BLOCKS = 20, 3000
_STEPS_AROUND = 6
"""Steps on each side of a jump in the net load that are blocks of their own."""


class RealtimeOracle(Oracle[RealtimeStation]):
    """The plan solves the same programme again, with ramps that steps between blocks can keep."""

    def optimise(self, inputs: pd.DataFrame, state: View) -> Plan:
        plant, steps = self.plant, microgrid.demands(inputs)
        firsts = _first_steps(plant, steps)
        sizes = np.diff(firsts, append=len(inputs))
        means = microgrid.Demands(*(np.add.reduceat(values, firsts) / sizes for values in steps))
        problem = (plant, means, sizes, state, plant.stored_value_eur(inputs))
        bound_eur = self.solve(_Blocks(*problem, playable=False).programme).bound
        model = _Blocks(*problem, playable=True)
        devices, powers_kw = Devices(plant), model.powers_kw(self.solve(model.programme))
        shares = [devices.action(row)["storage"] for row in powers_kw]
        return Plan({"storage": np.repeat(shares, sizes, axis=0)}, bound_eur, exact=False)


def _first_steps(plant: RealtimeStation, steps: microgrid.Demands) -> Index:
    """Where blocks begin. The price is constant within each, as the bound requires."""
    count = len(steps.need_kw)
    size = max(_BLOCK_S // plant.step_s, count // _MOST_BLOCKS, 1)
    jumps = np.abs(np.diff(steps.need_kw)) > 0.5 * plant.ramps_kw_s.grid * plant.step_s
    prices = np.flatnonzero(np.diff(steps.eur_kwh)) + 1
    centres = np.r_[0, prices, np.flatnonzero(jumps)[:_MOST_BLOCKS] + 1]
    near = centres[:, None] + np.arange(-_STEPS_AROUND, _STEPS_AROUND + 1)
    return np.union1d(np.arange(0, count, size), near.clip(0, count - 1))


class _Blocks:
    def __init__(
        self,
        plant: RealtimeStation,
        means: microgrid.Demands,
        sizes: Index,
        state: View,
        credit_eur: Mapping[str, float],
        playable: bool,
    ) -> None:
        self.programme = p = Programme(gap=1e-6)
        hours, fast = sizes.astype(float) * plant.step_h, plant.ultracapacitor
        f = Flows(p, plant, means, hours, state, credit_eur)
        name = "ultracapacitor_kwh"
        level = levels(p, len(sizes), fast.min_kwh, fast.max_kwh, state[name], credit_eur[name])
        charge, discharge = store(p, fast, level, hours, 0.0)
        p.constrain([*f.supply, (1, discharge), (-1, charge)], means.need_kw, means.need_kw)
        # In a single step, power is lost only where the grid alone could not balance the bus.
        for lost, sign in ((f.curtailed, -1), (f.unserved, 1)):
            exact = np.ones(len(sizes), bool) if playable else sizes == 1
            p.high[lost[exact]] = np.maximum(sign * means.need_kw[exact] - plant.grid_kw, 0)
        making, burning = f.unit_kw.T
        self._flows = [(f.discharge, f.charge), (discharge, charge), (burning, making)]

        apart = (sizes + np.append(1, sizes[:-1])) / 2
        devices = [[(1, out), (-1, into)] for out, into in self._flows] + [[(1, f.grid)]]
        for i, device in enumerate(devices):
            most_kw = plant.most_change_kw[i] * (1 if playable and i != HYDROGEN else apart)
            first_kw = (state["last_kw"][i], 0.0)
            before = [(-s, p.previous(v, kw)) for (s, v), kw in zip(device, first_kw, strict=False)]
            up, down = p.variables((2, len(sizes)), gain=-plant.breach_eur_kw)
            p.constrain([*device, *before, (-1, up), (1, down)], -most_kw, most_kw)

        units = (plant.electrolyser, plant.fuel_cell)
        for unit, power, was_on, sign in zip(units, f.unit_kw.T, state["on"], (-1, 1), strict=True):
            was_kw = max(sign * state["last_kw"][HYDROGEN], 0.0)
            before_kw = p.previous(power, was_kw)
            p.constrain([(1, power), (-1, before_kw)], high=plant.most_change_kw[HYDROGEN] * apart)
            p.gain[power] -= unit.running_eur_h * hours / unit.rated_kw
            ever_on = p.variables(1, was_on, 1, -unit.start_eur * (1 - was_on), integer=True)
            off_kw = unit.min_kw * (0 if playable else 1)
            p.constrain([(1, power), (off_kw - unit.rated_kw, ever_on)], high=off_kw)
            # Unless it is ever on, the unit pays the steeper rate below its minimum.
            if unit.min_kw:
                extra_eur_kwh = unit.running_eur_h * (1 / unit.min_kw - 1 / unit.rated_kw)
                extra = p.variables(len(sizes), gain=-extra_eur_kwh * hours)
                p.constrain([(1, power), (-unit.rated_kw, ever_on), (-1, extra)], high=0)

    def powers_kw(self, solution: Solution) -> Floats:
        return np.column_stack([solution[out] - solution[into] for out, into in self._flows])
