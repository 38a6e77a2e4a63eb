"""Band control, with the ultracapacitor keeping the others within their ramps."""

import numpy as np

from h2gym.components.battery import most_charge_kw, most_discharge_kw
from h2gym.modelling.config import Positive, Share
from h2gym.plants.station_realtime import BATTERY, GRID, HYDROGEN, ULTRACAPACITOR, RealtimeStation
from h2gym_baselines.controller import Action, Controller, View
from h2gym_baselines.station.rules import Bands, band_powers_kw
from h2gym_baselines.station_realtime.devices import Devices


class RuleSettings(Bands):
    reserve: Share = 0.3
    """Lower than in the hourly task, so that a half-full battery is within its band."""
    cycling_band: Share = 0.7
    """So the band reaches the top of the battery's range."""
    recovery_s: Positive = 120.0
    """Time constant in which the ultracapacitor returns to its level at reset."""


class Rule(Controller[RealtimeStation]):
    """Each device moves towards the band rule's power, as fast as its ramp allows.

    Above its reserve, the battery takes a surplus only while the price is below the credit for a
    stored kWh, and covers a deficit only while it is above.
    """

    settings: RuleSettings = RuleSettings()

    def prepare(self) -> None:
        self._devices, self._ramp_kw = Devices(self.plant), self.plant.most_change_kw
        battery = self.plant.battery
        range_kwh = battery.max_kwh - battery.min_kwh
        self._reserve_kwh = battery.min_kwh + self.settings.reserve * range_kwh

    def decide(self, view: View) -> Action:
        plant, fast, level_kwh = self.plant, self.plant.ultracapacitor, view["ultracapacitor_kwh"]
        recovery_h = max(self.settings.recovery_s / 3600, plant.step_h)
        making_kw, burning_kw, battery_kw = band_powers_kw(plant, self.settings, view, recovery_h)
        need_kw = view["load_kw"][0] + view["ev_kw"][0] - view["pv_kw"][0]
        dear = view["price_eur_mwh"][0] / 1000 > plant.stored_eur_kwh
        if (battery_kw > 0) != dear and view["battery_kwh"] > self._reserve_kwh:
            battery_kw = 0.0
        fast_kw = (level_kwh - fast.initial_level * fast.capacity_kwh) / recovery_h
        wanted_kw = [battery_kw, fast_kw, burning_kw - making_kw]

        low_kw, high_kw = self._devices.low_kw.copy(), self._devices.high_kw.copy()
        for i, store, kwh in (
            (BATTERY, plant.battery, view["battery_kwh"]),
            (ULTRACAPACITOR, fast, level_kwh),
        ):
            low_kw[i] = -most_charge_kw(store, kwh, plant.step_h)
            high_kw[i] = most_discharge_kw(store, kwh, plant.step_h)
        slow_kw = (view["last_kw"] - self._ramp_kw).clip(low_kw, high_kw)
        quick_kw = (view["last_kw"] + self._ramp_kw).clip(low_kw, high_kw)
        powers_kw = np.array([*wanted_kw, need_kw - sum(wanted_kw)]).clip(slow_kw, quick_kw)
        left_kw = need_kw - powers_kw.sum()
        # What the ramps leave goes to whoever has room; past them all, the plant's grid takes it.
        for i in (GRID, ULTRACAPACITOR, BATTERY, HYDROGEN):
            moved_kw = min(max(left_kw, slow_kw[i] - powers_kw[i]), quick_kw[i] - powers_kw[i])
            powers_kw[i] += moved_kw
            left_kw -= moved_kw
        return self._devices.action(powers_kw)
