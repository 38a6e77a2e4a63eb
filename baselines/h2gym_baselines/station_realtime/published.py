"""The published two-level controller of the station."""

import numpy as np

from h2gym.plants.station_realtime import RealtimeStation
from h2gym_baselines.controller import Action, Controller, View
from h2gym_baselines.solvers import SolverError
from h2gym_baselines.station import microgrid
from h2gym_baselines.station.published import Scheduler
from h2gym_baselines.station.tertiary import Schedule, TertiarySettings
from h2gym_baselines.station_realtime.devices import Devices
from h2gym_baselines.station_realtime.secondary import SecondaryQp, SecondarySettings

_LEVELS = ("battery_kwh", "ultracapacitor_kwh", "tank_nm3")


class MiqpMpcSettings(TertiarySettings, SecondarySettings):
    """Those of both levels."""


class MiqpMpc(Controller[RealtimeStation]):
    """The tertiary MIQP schedules each hour, knowing nothing of vehicles; the QP tracks it."""

    settings: MiqpMpcSettings = MiqpMpcSettings()
    remembers = True

    def prepare(self) -> None:
        self._scheduler, self._devices = Scheduler(self, self.settings), Devices(self.plant)
        self.qp = SecondaryQp(self.plant, self.settings)

    def reset(self) -> None:
        self.schedules: list[Schedule | None] = []
        """One for each hour so far. Where there is none, `rule` had the hour."""

    def decide(self, view: View) -> Action:
        if not self.schedules or round(view["hour_of_day"] * 3600) % 3600 == 0:
            self._schedule(view)
        if self.schedules[-1] is None:
            raise SolverError("This hour has no schedule.")
        need_kw = view["load_kw"][0] + view["ev_kw"][0] - view["pv_kw"][0]
        levels = np.array([view[name] for name in _LEVELS])
        problem = self.qp.update(need_kw, view["last_kw"], levels, *self._targets)
        return self._devices.action(self.solve(problem))

    def _schedule(self, view: View) -> None:
        """As published, the units' last state is the last schedule's, not the measured one."""
        last = self.schedules[-1] if self.schedules else None
        on, unit_kw = (last.on[0], last.unit_kw[0]) if last else np.zeros((2, 2))
        self.schedules.append(None)
        plan = self._scheduler.schedule(view, microgrid.demands(view, vehicles=False), on, unit_kw)
        self.schedules[-1], fast = plan, self.plant.ultracapacitor
        making_kw, burning_kw = plan.unit_kw[0]
        self._targets = (
            np.array([plan.battery_kw[0], 0.0, burning_kw - making_kw, plan.grid_kw[0]]),
            np.array(
                [plan.battery_kwh[0], fast.initial_level * fast.capacity_kwh, plan.tank_nm3[0]]
            ),
        )
