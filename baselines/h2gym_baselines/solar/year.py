"""The published optimisation (Mansilla 2022, eq. 1-10) over a whole year."""

import numpy as np
import pandas as pd

from h2gym.errors import H2GymError
from h2gym.interface import Data, Timeline
from h2gym.plants.solar import SolarPlant
from h2gym_baselines.solar.dispatch import Dispatch, Schedule

_SHORTFALL_PRICES = 100
"""In a year, a shortfall costs this many times the highest price: only need will cause one."""


def hourly_inputs(plant: SolarPlant, data: Data = "spain-2023") -> pd.DataFrame:
    """The plant's inputs in every hour of `data`, for `year_optimum`."""
    timeline = Timeline(plant.replace(step_s=3600), data, None)
    hours = len(timeline.index)
    timeline.check_span(0, hours)
    names = [field.name for field in plant.layout().inputs]
    return pd.DataFrame(timeline.rows[1 : hours + 1], timeline.index, names)


def year_optimum(plant: SolarPlant, inputs: pd.DataFrame) -> Schedule:
    """The published model over all of the hourly `inputs`: no minimum load, starts or curtailment.

    Production equals demand (eq. 6). Where the published model is infeasible, `unserved_kg`
    adds up to the least shortfall. `cost_eur` is eq. 1, with no charge for that shortfall.
    """
    model = Dispatch(plant.replace(unserved_eur_kg=0), np.ones(len(inputs)), switching=False)
    model.update(inputs, {f.name: f.initial for f in plant.layout().state}, curtail=False)
    programme = model.programme
    programme.gain[model.unserved] = -_SHORTFALL_PRICES * (1 + np.abs(model.price).max())
    programme.pin(model.tank[-1], programme.low[model.tank[0]])
    for solver in programme.solvers:
        if solution := programme.attempt(solver):
            return model.schedule(solution)
    raise H2GymError("No solver found the optimum of these inputs; check them for extreme values.")
