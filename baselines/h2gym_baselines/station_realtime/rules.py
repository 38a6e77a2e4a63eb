"""Band control, with the ultracapacitor keeping the others within their ramps."""

from h2gym.modelling.config import Positive, Share
from h2gym.plants.station_realtime import RealtimeStation
from h2gym_baselines.controller import Action, Controller, View
from h2gym_baselines.station.rules import Bands, band_powers_kw
from h2gym_baselines.station_realtime.devices import Devices


class RuleSettings(Bands):
    recovery_s: Positive = 120.0
    """Time constant in which the ultracapacitor returns to its level at reset."""


class Rule(Controller[RealtimeStation]):
    """Each device moves towards the hourly station's band rule, as fast as its ramp allows."""

    settings: RuleSettings = RuleSettings()
    reads_forecast = False

    def prepare(self) -> None:
        self._devices, fast = Devices(self.plant), self.plant.ultracapacitor
        self._recovery_h = max(self.settings.recovery_s / 3600, self.plant.step_h)
        self._rest_kwh = fast.initial_level * fast.capacity_kwh

    def decide(self, view: View) -> Action:
        hours = self._recovery_h
        making_kw, burning_kw, battery_kw = band_powers_kw(self.plant, self.settings, view, hours)
        fast_kw = (view["ultracapacitor_kwh"] - self._rest_kwh) / hours
        wanted_kw = (self.battery_kw(view, battery_kw), fast_kw, float(burning_kw - making_kw))
        return self._devices.ramped(view, wanted_kw)

    def battery_kw(self, view: View, band_kw: float) -> float:
        """The battery's power, given what the bands ask for."""
        return float(band_kw)


class TradingSettings(RuleSettings):
    reserve: Share = 0.3
    """Lower than in the hourly task, so that a half-full battery is within its band."""
    cycling_band: Share = 0.7
    """So the band reaches the top of the battery's range."""


class TradingRule(Rule):
    """The rule of version 0, which knows the end credit.

    Above its reserve, the battery takes a surplus only while the price is below the credit for a
    stored kWh, and covers a deficit only while it is above.
    """

    settings: TradingSettings = TradingSettings()

    def battery_kw(self, view: View, band_kw: float) -> float:
        battery = self.plant.battery
        reserve_kwh = battery.min_kwh + self.settings.reserve * (battery.max_kwh - battery.min_kwh)
        dear = view["price_eur_mwh"][0] / 1000 > self.plant.stored_eur_kwh
        idle = (band_kw > 0) != dear and view["battery_kwh"] > reserve_kwh
        return 0.0 if idle else float(band_kw)
