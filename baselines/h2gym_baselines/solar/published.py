"""The published optimisation (Mansilla 2022, eq. 1-10), day by day, and its tuned form."""

from dataclasses import replace

import numpy as np
import pandas as pd
from pydantic import PositiveInt

from h2gym.modelling.config import Config, NonNegative, Share
from h2gym.plants.solar import SolarPlant
from h2gym_baselines.controller import Action, Controller, Tried, View
from h2gym_baselines.solar.dispatch import INPUTS, Dispatch, Schedule

_END_PENALTY = 0.99
"""Of the cost of unmet demand, so that a day never withholds hydrogen to end with more."""


class MiqpMpcSettings(Config):
    horizon_hours: PositiveInt = 24
    """Hours planned, if the forecast is that long."""
    keep_min_load: bool = True
    """Plan within the data sheet's minimum load. Without it, the plant cannot follow the plan."""
    replan_hours: PositiveInt = 24
    """A new plan is made when the local hour is a multiple of this."""
    start_weight: NonNegative = 0.0
    """Share of the cost of a start that the plan counts. The published cost has none."""
    end_reserve: Share | None = None
    """Share of the tank's range that a plan should end above. None is the level it began at."""
    tank_worth: NonNegative = 0.0
    """Worth of a kg left after the horizon, as a multiple of its credit at forecast prices."""
    battery_worth: NonNegative = 0.0
    """The same for a kWh."""


class MiqpMpc(Controller[SolarPlant]):
    """Plans at midnight and follows the plan all day. The tank should end as full as it began."""

    settings: MiqpMpcSettings = MiqpMpcSettings()
    remembers = True

    def prepare(self) -> None:
        self._hours = min(self.settings.horizon_hours, self.plant.forecast_hours)
        start_eur = self.settings.start_weight * self.plant.electrolyser.start_eur
        self._as_planned = self.plant.replace(electrolyser={"start_eur": start_eur})

    def reset(self) -> None:
        self.schedule: Schedule | None = None
        """The plan being followed, by the hour."""
        self._steps_played = 0

    def plan(self, view: View) -> Schedule:
        model = Dispatch(self._as_planned, np.ones(self._hours), self.settings.keep_min_load)
        model.update({name: view[name][: self._hours] for name in INPUTS}, view, curtail=False)
        p = model.programme
        self._add_end_terms(model, view)
        if not self.settings.keep_min_load:
            return model.schedule(self.solve(p))
        model.tighten()
        model.make_integer()
        schedule = model.schedule(self.solve(p))
        if self._as_planned.electrolyser.start_eur:
            return schedule
        # With free starts and no minimum load, `on` is arbitrary in an idle hour.
        return replace(schedule, on=schedule.on * (schedule.electrolyser_kw > 0))

    def _add_end_terms(self, model: Dispatch, view: View) -> None:
        p, plant, settings = model.programme, self.plant, self.settings
        first, last = model.tank[0], model.tank[-1]
        least = p.low[first]
        if settings.end_reserve is not None:
            least = p.low[last] + settings.end_reserve * (p.high[last] - p.low[last])
        missing = p.variables(1, gain=-_END_PENALTY * plant.unserved_eur_kg * model.kg_mwh)
        p.constrain([(1, last), (1, missing)], low=least)
        credit = plant.stored_value_eur(pd.DataFrame({"price_eur_mwh": view["price_eur_mwh"]}))
        p.gain[last] = settings.tank_worth * credit["tank_kg"] * model.kg_mwh
        p.gain[model.battery[-1]] = settings.battery_worth * credit["battery_kwh"] * 1000

    def decide(self, view: View) -> Action:
        hour, within = divmod(self._steps_played, 3600 // self.plant.step_s)
        due = within == 0 and int(view["hour_of_day"] + 0.01) % self.settings.replan_hours == 0
        if self.schedule is None or due or hour == self._hours:
            self.reset()  # if planning fails, the next step tries again
            self.schedule, hour = self.plan(view), 0
        self._steps_played += 1
        return {key: values[hour] for key, values in self.schedule.actions(self.plant).items()}


class MiqpTuned(MiqpMpc):
    """The same programme, made more often, with starts priced and a worth for what is left."""

    settings: MiqpMpcSettings = MiqpMpcSettings(
        replan_hours=12, start_weight=1.0, end_reserve=0.3, tank_worth=0.8, battery_worth=0.8
    )
    grid = Tried(
        tank_worth=(0.0, 0.4, 0.6, 0.8, 1.0),
        end_reserve=(0.0, 0.15, 0.3, 0.5, 0.7),
        start_weight=(0.0, 1.0, 2.0),
        battery_worth=(0.0, 0.8),
        replan_hours=(24, 12, 6),
    )
