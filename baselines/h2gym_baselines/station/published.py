"""The published hourly controller of the station."""

from h2gym.plants.station import Microgrid
from h2gym_baselines.controller import Action, Controller, View
from h2gym_baselines.station import site
from h2gym_baselines.station.scheduler import Scheduler
from h2gym_baselines.station.tertiary import Schedule, TertiarySettings


class MiqpMpc(Controller[Microgrid]):
    """The tertiary controller of Mora 2021. Its steps are the forecast's hours."""

    settings: TertiarySettings = TertiarySettings()

    def prepare(self) -> None:
        self._scheduler = Scheduler(self, self.settings)

    def schedule(self, view: View) -> Schedule:
        unit_kw = view["load"] * site.rated_kw(self.plant)
        return self._scheduler.schedule(view, site.demands(view), view["on"], unit_kw)

    def decide(self, view: View) -> Action:
        plan = self.schedule(view)
        return site.action(self.plant, plan.on[0], plan.unit_kw[0], plan.battery_kw[0])
