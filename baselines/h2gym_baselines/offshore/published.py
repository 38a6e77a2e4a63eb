"""The two published MIQP controllers of the fleet, and their tuned form."""

from abc import abstractmethod

from pydantic import PositiveInt

from h2gym.components.electrolyser import AlkalineStack
from h2gym.errors import H2GymError
from h2gym.modelling.config import NonNegative, Positive, Share
from h2gym.plants.offshore import Offshore
from h2gym_baselines.controller import Action, Controller, P, Tried, View
from h2gym_baselines.offshore.large_fleet import CountedMilp, needs_counting
from h2gym_baselines.offshore.miqp import FleetMiqp, Horizons


class FleetController(Controller[P]):
    """The controller of Serna 2018, ch. 4. Its steps are the forecast's hours."""

    settings: Horizons = Horizons()

    @abstractmethod
    def units(self) -> tuple[AlkalineStack, ...]:
        """The fleet, as the controller models it."""

    def prepare(self) -> None:
        if self.settings.horizon > self.plant.forecast_hours:
            raise H2GymError(
                f"A horizon of {self.settings.horizon} hours is longer than the plant's "
                f"forecast_hours = {self.plant.forecast_hours}."
            )
        weight = getattr(self.settings, "switch_weight", None)
        kind = CountedMilp if needs_counting(self.units()) else FleetMiqp
        self.model: CountedMilp | FleetMiqp = kind(self.units(), self.settings, weight)

    def reset(self) -> None:
        if isinstance(self.model, CountedMilp):
            self.model.programme.forget()

    def decide(self, view: View) -> Action:
        ahead_kw = view["available_kw"][: self.settings.horizon]
        now = (view["on"], view["load"], ahead_kw)
        if isinstance(self.model, CountedMilp):
            return self.model.first_move(self.solve(self.model.update(*now), self.settings.solver))
        self.solve(self.model.update(*now), self.settings.solver)
        return self.model.first_move()


class MiqpMpc(FleetController[Offshore]):
    def units(self) -> tuple[AlkalineStack, ...]:
        return self.plant.units


class MiqpSwitchSettings(Horizons):
    control_horizon: PositiveInt = 1
    switch_weight: NonNegative = 1.0


class MiqpSwitch(MiqpMpc):
    """The controller of Serna 2016. Its one move must fit the lowest hour of the horizon."""

    settings: MiqpSwitchSettings = MiqpSwitchSettings()


class MiqpTunedSettings(Horizons):
    horizon: PositiveInt = 2
    control_horizon: PositiveInt = 2
    linearised_at: Share | None = 0.6
    target_share: Positive | None = 3.0
    switch_weight: NonNegative | None = 0.3
    """None gives the second term of `miqp-mpc`, which penalises being off."""


class MiqpTuned(MiqpMpc):
    """The cost of Serna 2016 with two moves, a fixed linearisation and weights by size."""

    settings: MiqpTunedSettings = MiqpTunedSettings()
    grid = Tried(
        switch_weight=(0.05, 0.1, 0.2, 0.3, 0.45, 0.6, 0.9),
        target_share=(1.0, 1.5, 2.0, 3.0, 5.0, 8.0),
        linearised_at=(0.2, 0.6, 1.0),
        horizon=(2, 3, 4),
    )

    def prepare(self) -> None:
        hours = min(self.settings.horizon, self.plant.forecast_hours)
        moves = min(self.settings.control_horizon, hours)
        self.settings = self.settings.replace(horizon=hours, control_horizon=moves)
        super().prepare()
