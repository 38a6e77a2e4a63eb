"""Our predictive controller of the osmosis sections, on the task's own reward."""

from h2gym.plants.desal_sections import DesalSections
from h2gym_baselines.desal_sections.model import SectionsModel
from h2gym_baselines.h2ocean.mpc import GridMpc


class Mpc(GridMpc[DesalSections]):
    nodes = (40, 24)

    def model(self) -> SectionsModel:
        return SectionsModel(self.plant)
