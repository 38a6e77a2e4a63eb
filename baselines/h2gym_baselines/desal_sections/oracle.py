"""The oracle of the osmosis sections: a proven bound, and a plan to play."""

from h2gym.plants.desal_sections import DesalSections
from h2gym_baselines.desal_sections.model import SectionsModel
from h2gym_baselines.h2ocean.desalination import StageOracle


class Oracle(StageOracle[DesalSections]):
    nodes = (100, 48)

    def model(self) -> SectionsModel:
        return SectionsModel(self.plant)
