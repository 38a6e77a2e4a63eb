"""The hourly schedule, for the hourly and the real-time station."""

from typing import Any

from h2gym.modelling.records import Floats
from h2gym_baselines.controller import Controller, View
from h2gym_baselines.station import site
from h2gym_baselines.station.commitment import Commitment
from h2gym_baselines.station.tertiary import Schedule, Situation, TertiaryMiqp, TertiarySettings


class Scheduler:
    """Solves the tertiary MIQP. A solver's own search gets the battery's binaries if needed."""

    def __init__(self, owner: Controller[Any], settings: TertiarySettings) -> None:
        self._owner, self._settings = owner, settings
        self._models = [TertiaryMiqp(owner.plant, settings, directed) for directed in (False, True)]

    def schedule(self, view: View, ahead: site.Demands, on: Floats, unit_kw: Floats) -> Schedule:
        owner, settings = self._owner, self._settings
        ahead = site.Demands(*(values[: settings.horizon] for values in ahead))
        now = Situation.seen(owner.plant, view, ahead, on, unit_kw)
        free, model = self._models
        binaries = None
        if settings.shortcut:
            search = Commitment(owner.plant, settings, now)
            binaries = search.binaries(owner.solve(search.programme))
        else:
            owner.solve(free.update(now), settings.solver)
            if not free.wastes_power():
                return free.schedule()
        owner.solve(model.update(now, binaries), settings.solver)
        return model.schedule()
