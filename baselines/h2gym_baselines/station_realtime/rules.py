"""Band control, with the ultracapacitor keeping the others within their ramps."""

from h2gym.modelling.config import NonNegative, Positive, Share
from h2gym.modelling.records import Floats, Record, as_record, compiled
from h2gym.plants.station import ELECTROLYSER
from h2gym.plants.station_realtime import RealtimeStation
from h2gym_baselines.controller import Action, Controller, View
from h2gym_baselines.station.microgrid import need_kw
from h2gym_baselines.station.rules import Bands, band_powers_kw
from h2gym_baselines.station_realtime.devices import RUNNING, Devices


class RuleSettings(Bands):
    recovery_s: Positive = 120.0
    """Time constant in which the ultracapacitor returns to its level at reset."""
    margin: NonNegative = 0.5
    """Dead band about the electrolyser's starts and stops, as a share of its rating.

    Without one, fluctuating PV can start it dozens of times in an afternoon.
    """


class Rule(Controller[RealtimeStation]):
    """Each device moves towards the hourly station's band rule, as fast as its ramp allows."""

    settings: RuleSettings = RuleSettings()
    reads_forecast = False

    def prepare(self) -> None:
        self._devices, fast = Devices(self.plant), self.plant.ultracapacitor
        self._bands = as_record(self.settings)
        self._recovery_h = max(self.settings.recovery_s / 3600, self.plant.step_h)
        self._rest_kwh = fast.initial_level * fast.capacity_kwh

    def decide(self, view: View) -> Action:
        hours, state = self._recovery_h, (view["battery_kwh"], view["tank_nm3"], view["on"])
        records = (self._devices.record, self._bands)
        making_kw, burning_kw, battery_kw = _bands_kw(*records, need_kw(view), *state, hours)
        fast_kw = (view["ultracapacitor_kwh"] - self._rest_kwh) / hours
        wanted_kw = (self.battery_kw(view, battery_kw), fast_kw, burning_kw - making_kw)
        return self._devices.ramped(view, wanted_kw)

    def battery_kw(self, view: View, band_kw: float) -> float:
        """The battery's power, given what the bands ask for."""
        return band_kw


class TradingSettings(RuleSettings):
    reserve: Share = 0.3
    """Lower than in the hourly task, so that a half-full battery is within its band."""
    cycling_band: Share = 0.7
    """So the band reaches the top of the battery's range."""
    margin: NonNegative = 0.0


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
        return 0.0 if idle else band_kw


@compiled
def _bands_kw(
    record: Record,
    settings: Record,
    net_kw: float,
    kwh: float,
    nm3: float,
    on: Floats,
    hours: float,
) -> tuple[float, float, float]:
    plant, bands = record[0], settings[0]
    making_kw, burning_kw, battery_kw = band_powers_kw(
        plant, bands, plant.grid_kw, net_kw, kwh, nm3, on, hours
    )
    running, unit = on[ELECTROLYSER] > 0.5, plant.electrolyser
    if bands.margin > 0 and burning_kw == 0 and running != (making_kw > RUNNING * unit.min_kw):
        # It switches only if the bands would still say so with the net load this much worse.
        net_kw += (-1 if running else 1) * bands.margin * unit.rated_kw
        wanted = band_powers_kw(plant, bands, plant.grid_kw, net_kw, kwh, nm3, on, hours)[0] > 0
        making_kw = wanted * max(making_kw, RUNNING * unit.min_kw)
    return making_kw, burning_kw, battery_kw
