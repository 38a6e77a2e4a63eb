"""The oracle of the platform: a proven bound, and a plan to play."""

from collections.abc import Callable

import numpy as np

from h2gym.modelling.records import Floats
from h2gym.plants.platform import Platform
from h2gym_baselines.controller import View
from h2gym_baselines.planning.model import battery_gain_kw
from h2gym_baselines.planning.oracle import GridOracle
from h2gym_baselines.platform.mpc import PlatformModel, loaded_kw
from h2gym_baselines.solvers.linear import Programme


class Oracle(GridOracle[Platform]):
    """The bound lets units run in part and curtail at will, and takes tangents to each curve."""

    model_type, nodes = PlatformModel, (32, 100)

    def relaxation(self, available_kw: Floats, state: View, credit_eur: Floats) -> Programme:
        plant, model, steps, lp = self.plant, self.model, len(available_kw), Programme()
        sections, battery, step_h = plant.sections, plant.battery, plant.step_h
        on = lp.variables((2, steps + 1), high=model.sizes[:, None])
        lp.low[on[:, 0]] = lp.high[on[:, 0]] = model.counts[model.mode(state["on"])]
        started = lp.variables((2, steps), gain=-model.start_eur[:, None])
        lp.constrain([(1, started), (-1, on[:, 1:]), (1, on[:, :-1])], low=0)
        running, watering = on[:, 1:]
        lp.gain[running] = -plant.running_eur_kw_h * sections.rated_kw * step_h

        load = lp.variables(steps, gain=plant.hydrogen_eur_kg * sections.rated_kg_h * step_h)
        lp.constrain([(1, load), (-1, running)], high=0)
        lp.constrain([(1, load), (-sections.min_load, running)], low=0)
        power_kw = lp.variables(steps)
        loads = np.linspace(sections.min_load, 1, 17)
        slope, offset = _tangents(lambda z: loaded_kw(plant, z), loads)
        lp.constrain([(1, power_kw), (-slope, load), (-offset, running)], low=0)

        charged_kw, given_kw = lp.variables((2, steps), gain=-plant.battery_wear_eur_kwh * step_h)
        drawn = [(1, power_kw), (plant.osmosis.rated_kw, watering), (1, charged_kw), (-1, given_kw)]
        lp.constrain(drawn, high=available_kw)
        drain_kw = lp.variables(steps)
        currents_kw = (battery.rated_kw or 1.0) * np.array([0.5, 1.01, 1.5, 2.2, 3.3, 5, 8, 14])
        slope, offset = _tangents(lambda kw: -battery_gain_kw(battery, -kw), currents_kw)
        lp.constrain([(1, drain_kw), (-slope, given_kw)], low=offset)
        squared = lp.variables(
            steps, gain=-plant.battery_stress_eur_kw2_h * step_h * plant.rated_kw
        )
        flows_kw = plant.rated_kw * np.geomspace(0.02, 1, 8)
        slope, offset = _tangents(lambda kw: kw**2 / plant.rated_kw, flows_kw)
        lp.constrain([(1, squared), (-slope, charged_kw), (-slope, given_kw)], low=offset)

        flows = (
            [(plant.osmosis.flow_m3_h * step_h, watering), (-plant.water_m3_h * step_h, load)],
            [(battery.charge_efficiency * step_h, charged_kw), (-step_h, drain_kw)],
        )
        for level, gained in zip(self.add_levels(lp, steps, state, credit_eur), flows, strict=True):
            lp.constrain([*gained, (1, level[:-1]), (-1, level[1:])], low=0)
        return lp


def _tangents(curve: Callable[[Floats], Floats], at: Floats) -> tuple[Floats, Floats]:
    """Columns of the slopes and offsets of lines that touch a convex curve."""
    slope = (curve(at * (1 + 1e-5)) - curve(at * (1 - 1e-5))) / (2e-5 * at)
    return slope[:, None], (curve(at) - slope * at)[:, None]
