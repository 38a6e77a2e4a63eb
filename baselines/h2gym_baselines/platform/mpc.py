"""Our predictive controller of the platform, on the task's own reward."""

from h2gym.plants.platform import Platform
from h2gym_baselines.h2ocean.mpc import GridMpc
from h2gym_baselines.platform.model import PlatformModel


class Mpc(GridMpc[Platform]):
    nodes = (12, 24)

    def model(self) -> PlatformModel:
        return PlatformModel(self.plant)
