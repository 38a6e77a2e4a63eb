"""The oracle of the two-stage plant: a proven bound, and a plan to play."""

from h2gym.plants.desal_two_stage import DesalTwoStage
from h2gym_baselines.desal_two_stage.model import TwoStageModel
from h2gym_baselines.h2ocean.desalination import StageOracle


class Oracle(StageOracle[DesalTwoStage]):
    nodes = (20, 24, 20)

    def model(self) -> TwoStageModel:
        return TwoStageModel(self.plant)
