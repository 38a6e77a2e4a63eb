"""Our predictive controller of the two-stage plant, on the task's own reward."""

from h2gym.plants.desal_two_stage import DesalTwoStage
from h2gym_baselines.desal_two_stage.model import TwoStageModel
from h2gym_baselines.h2ocean.mpc import GridMpc


class Mpc(GridMpc[DesalTwoStage]):
    nodes = (12, 14, 12)

    def model(self) -> TwoStageModel:
        return TwoStageModel(self.plant)
