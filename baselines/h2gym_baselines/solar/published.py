"""The published optimisation (Mansilla 2022, eq. 1-10), day by day."""

from dataclasses import replace

import numpy as np
from pydantic import PositiveInt

from h2gym.modelling.config import Config
from h2gym.plants.solar import SolarPlant
from h2gym_baselines.controller import Action, Controller, View
from h2gym_baselines.solar.dispatch import INPUTS, Dispatch, Schedule

_END_PENALTY = 0.99
"""Of the cost of unmet demand, so that a day never withholds hydrogen to end with more."""


class MiqpMpcSettings(Config):
    horizon_hours: PositiveInt = 24
    """Hours planned, if the forecast is that long."""
    keep_min_load: bool = True
    """Plan within the data sheet's minimum load. Without it, the plant cannot follow the plan."""


class MiqpMpc(Controller[SolarPlant]):
    """Plans at midnight and follows the plan all day. The tank should end as full as it began."""

    settings: MiqpMpcSettings = MiqpMpcSettings()
    remembers = True

    def prepare(self) -> None:
        self._hours = min(self.settings.horizon_hours, self.plant.forecast_hours)
        self._unpriced_starts = self.plant.replace(electrolyser={"start_eur": 0})

    def reset(self) -> None:
        self.schedule: Schedule | None = None
        """The plan being followed, by the hour."""
        self._steps_played = 0

    def plan(self, view: View) -> Schedule:
        model = Dispatch(self._unpriced_starts, np.ones(self._hours), self.settings.keep_min_load)
        model.update({name: view[name][: self._hours] for name in INPUTS}, view, curtail=False)
        p = model.programme
        missing = p.variables(1, gain=-_END_PENALTY * self.plant.unserved_eur_kg * model.kg_mwh)
        p.constrain([(1, model.tank[-1]), (-1, model.tank[0]), (1, missing)], low=0)
        if not self.settings.keep_min_load:
            return model.schedule(self.solve(p))
        model.tighten()
        model.make_integer()
        schedule = model.schedule(self.solve(p))
        # With free starts and no minimum load, `on` is arbitrary in an idle hour.
        return replace(schedule, on=schedule.on * (schedule.electrolyser_kw > 0))

    def decide(self, view: View) -> Action:
        hour, within = divmod(self._steps_played, 3600 // self.plant.step_s)
        midnight = within == 0 and view["hour_of_day"] < 0.99
        if self.schedule is None or midnight or hour == self._hours:
            self.reset()  # if planning fails, the next step tries again
            self.schedule, hour = self.plan(view), 0
        self._steps_played += 1
        return {key: values[hour] for key, values in self.schedule.actions(self.plant).items()}
