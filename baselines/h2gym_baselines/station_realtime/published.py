"""The published two-level controller of the station."""

import numpy as np

from h2gym.plants.station import ELECTROLYSER
from h2gym.plants.station_realtime import HYDROGEN, RealtimeStation
from h2gym_baselines.controller import Action, Controller, Tried, View
from h2gym_baselines.solvers import SolverError
from h2gym_baselines.station import microgrid
from h2gym_baselines.station.published import Scheduler
from h2gym_baselines.station.tertiary import Schedule, TertiarySettings
from h2gym_baselines.station_realtime.devices import Devices
from h2gym_baselines.station_realtime.secondary import SecondaryQp, SecondarySettings

_LEVELS = ("battery_kwh", "ultracapacitor_kwh", "tank_nm3")
_PRINTED = SecondarySettings()


class MiqpMpcSettings(TertiarySettings, SecondarySettings):
    """Those of both levels."""

    expects_vehicles: bool = False
    """Whether the schedule counts on the vehicles that are there and expected. Published: no."""
    lockout: bool = False
    """Whether an electrolyser that stops against the schedule stays off for the rest of the hour.

    The QP has no cost for a start, so a peak can hold the unit where PV's noise cycles it.
    """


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
        self.qp.forget()
        self._making = False

    def decide(self, view: View) -> Action:
        if not self.schedules or round(3600 * float(view["hour_of_day"])) % 3600 == 0:
            self._schedule(view)
        if self.schedules[-1] is None:
            raise SolverError("This hour has no schedule.")
        was_making, self._making = self._making, view["on"][ELECTROLYSER] > 0.5
        if self.settings.lockout and was_making and not self._making:
            planned_kw = self._targets[0]
            planned_kw[HYDROGEN] = max(planned_kw[HYDROGEN], 0.0)
        levels = np.array([view[name] for name in _LEVELS])
        problem = self.qp.update(microgrid.need_kw(view), view["last_kw"], levels, *self._targets)
        return self._devices.action(self.solve(problem))

    def _schedule(self, view: View) -> None:
        """As published, the units' last state is the last schedule's, not the measured one."""
        last = self.schedules[-1] if self.schedules else None
        on, unit_kw = (last.on[0], last.unit_kw[0]) if last else np.zeros((2, 2))
        self.schedules.append(None)
        ahead = microgrid.demands(view, self.settings.expects_vehicles)
        plan = self._scheduler.schedule(view, ahead, on, unit_kw)
        self.schedules[-1], fast = plan, self.plant.ultracapacitor
        making_kw, burning_kw = plan.unit_kw[0]
        self._targets = (
            np.array([plan.battery_kw[0], 0.0, burning_kw - making_kw, plan.grid_kw[0]]),
            np.array(
                [plan.battery_kwh[0], fast.initial_level * fast.capacity_kwh, plan.tank_nm3[0]]
            ),
        )


class MiqpTuned(MiqpMpc):
    """The schedule keeps reserves, and the grid takes what departs from it, then the battery."""

    settings: MiqpMpcSettings = MiqpMpcSettings(
        horizon=4,
        change_eur_kw2=(0.05, 0.01),
        battery_worth=1.0,
        tank_worth=1.0,
        battery_reserve=0.6,
        tank_reserve=0.2,
        lockout=True,
        level_weights=(0.0, 1e-4, 0.0),
        tracking_weights=(1e-4, 0.1, 0.05, 1e-6),
        power_weights=(0.0, 0.0, 0.0, 0.0),
        change_weights=(1e-6, 1e-6, 1e-3, 1e-6),
    )
    grid = Tried(
        battery_reserve=(0.0, 0.15, 0.3, 0.45, 0.6, 0.8),
        horizon=(2, 4, 8, 12),
        reserve_eur_kwh_h=(0.02, 0.2),
        expects_vehicles=(False, True),
        tracking_weights=(_PRINTED.tracking_weights, settings.tracking_weights),
        power_weights=(_PRINTED.power_weights, settings.power_weights),
    )
