"""An operator's rules for the hybrid plant."""

import numpy as np

from h2gym.components.battery import most_discharge_kw
from h2gym.modelling.config import Config, NonNegative, Share
from h2gym.modelling.records import Floats
from h2gym.plants.hybrid import Hybrid
from h2gym_baselines.controller import Action, Controller, Tried, View
from h2gym_baselines.hybrid.arrays import Outlook, Stacks, may_buy_kw, queue
from h2gym_baselines.observation import ROUNDING

_SHARES = np.linspace(0, 1, 5)
_SPARE = 1.001
"""Asked for beyond a need, so that rounding leaves no shortfall."""


class RuleSettings(Config):
    price_eur_mwh: float | None = None
    """The price up to which the tank is filled. Left out, it follows the forecast prices."""
    margin: float = 0.1
    """The share of the forecast's hours to run in, beyond those that the demand needs."""
    reserve_hours: NonNegative = 6.0
    """With less than this much demand in the tank, the stacks run whatever the price."""


class Rule(Controller[Hybrid]):
    """Runs in the cheap hours, keeps a reserve, and waits on standby where that beats a stop."""

    settings: RuleSettings = RuleSettings()

    def prepare(self) -> None:
        self._stacks = stacks = Stacks(self.plant)
        self._kg_h, self._cell_v = stacks.curves(_SHARES)
        self._most_kw = float(stacks.max_kw.sum())
        self._kg_kwh = float(self._kg_h[:, 1:].mean(axis=1).sum()) / float(
            (stacks.rated_kw * stacks.loads(_SHARES[1:].mean())).sum()
        )
        restart_eur = stacks.warm_up_s / 3600 * self._kg_h[:, -1] * self.plant.hydrogen_eur_kg
        self._stop_eur = stacks.shutdown_eur + stacks.start_eur + restart_eur

    def decide(self, view: View) -> Action:
        plant, stacks = self.plant, self._stacks
        ahead = Outlook.of(view, plant.forecast_hours)
        stored_kwh = view.get("battery_kwh", 0.0)
        battery_kw = most_discharge_kw(plant.battery, stored_kwh, plant.step_h) * (1 - ROUNDING)
        wanted_kw, needed_kw = self._wanted_kw(view, ahead)
        supply_kw = ahead.own_kw[0] + may_buy_kw(plant, ahead.price_eur_mwh[0])
        supply_kw += battery_kw * (needed_kw > supply_kw)

        order = queue(view)
        waits = self._worth_waiting(view, ahead, order, wanted_kw)
        on = self._running(view, order, waits, min(wanted_kw[0], supply_kw), supply_kw, needed_kw)
        waits &= ~on
        standby_kw, least_kw = stacks.standby_kw @ waits, stacks.min_kw @ on
        drawn_kw = max(min(wanted_kw[0], supply_kw - standby_kw), least_kw) * on.any()
        range_kw = stacks.max_kw @ on - least_kw
        share = min((drawn_kw - least_kw) / range_kw, 1.0) if range_kw > 0 else 0.0
        drawn_kw = least_kw + share * range_kw
        if needed_kw > 0:
            share = max(share, self._share_for_demand(view, on, ahead.h2_demand_kg_h[0]))
        action = {"on": on, "standby": waits | on, "load": on * stacks.loads(share)}
        if plant.battery.present:
            action["storage"] = self._storage(view, ahead, drawn_kw, standby_kw, action)
        return action

    def _threshold_eur_mwh(self, view: View, ahead: Outlook) -> float:
        if self.settings.price_eur_mwh is not None:
            return self.settings.price_eur_mwh
        duty = ahead.h2_demand_kg_h.mean() / (self._most_kw * self._kg_kwh)
        prices = np.sort(ahead.price_eur_mwh)
        place = (duty + self._margin(view)) * len(prices)
        return float(prices[int(min(max(place, 0), len(prices) - 1))])

    def _margin(self, view: View) -> float:
        return self.settings.margin

    def _wanted_kw(self, view: View, ahead: Outlook) -> tuple[Floats, float]:
        """The power for the stacks in each hour, and what the demand needs of it now."""
        plant, price, own_kw = self.plant, ahead.price_eur_mwh, ahead.own_kw
        supply_kw = own_kw + may_buy_kw(plant, price)
        sales_eur_mwh = 1000 * self._kg_kwh * plant.hydrogen_eur_kg
        wanted_kw = np.where(price < sales_eur_mwh, own_kw, own_kw - plant.grid.sell_kw)
        wanted_kw = np.where(
            price + plant.grid.tariff_eur_mwh < sales_eur_mwh, supply_kw, wanted_kw
        )
        needed_kw = 0.0
        if plant.demand_kg_h:
            demand_kg_h, tank_kg = ahead.h2_demand_kg_h, view.get("tank_kg", 0.0)
            room_kw = (demand_kg_h + (plant.tank_kg - tank_kg) / plant.step_h) / self._kg_kwh
            reserve_kg = min(self.settings.reserve_hours * demand_kg_h.mean(), plant.tank_kg / 2)
            short_kg_h = demand_kg_h[0] + (reserve_kg - tank_kg) / plant.step_h
            affordable = price < 1000 * self._kg_kwh * plant.unserved_eur_kg
            needed_kw = max(short_kg_h, 0.0) / self._kg_kwh * affordable[0]
            cheap = (price <= self._threshold_eur_mwh(view, ahead)) | (plant.tank_kg == 0)
            wanted_kw = np.maximum(wanted_kw, np.minimum(supply_kw, room_kw) * (cheap & affordable))
            wanted_kw[0] = max(wanted_kw[0], needed_kw)
        return np.maximum(wanted_kw, 0.0), min(needed_kw, self._most_kw)

    def _worth_waiting(
        self, view: View, ahead: Outlook, order: np.ndarray, wanted_kw: Floats
    ) -> np.ndarray:
        """The warm stacks for which standby, until they are next wanted, costs less than a stop."""
        plant, stacks, hours = self.plant, self._stacks, len(wanted_kw)
        before_kw = np.empty(len(order))
        before_kw[order] = np.cumsum(stacks.max_kw[order]) - stacks.max_kw[order]
        peak_kw = np.maximum.accumulate(wanted_kw[1:])
        gap_h = 1 + np.searchsorted(peak_kw, before_kw + stacks.min_kw)
        eur_kwh = self._kg_kwh * plant.hydrogen_eur_kg
        if plant.grid.connected:
            eur_kwh = (ahead.price_eur_mwh.sum() / hours + plant.grid.tariff_eur_mwh) / 1000
        warm = view["on"] + view["standby"] > 0.5
        return np.asarray(warm & (stacks.standby_kw * gap_h * eur_kwh < self._stop_eur))

    def _start_kw(self, stack: int) -> float:
        """The power that must be left for a stack to begin running."""
        return float(self._stacks.min_kw[stack])

    def _running(
        self,
        view: View,
        order: np.ndarray,
        waits: np.ndarray,
        wanted_kw: float,
        supply_kw: float,
        needed_kw: float,
    ) -> np.ndarray:
        """Running stacks go on while their minimums fit. Another joins when those are full."""
        stacks, on = self._stacks, np.zeros(len(order), bool)
        free_kw = supply_kw * (1 - ROUNDING) - stacks.standby_kw @ waits
        least_kw = claimed_kw = 0.0
        for i in order.tolist():
            freed_kw = stacks.standby_kw[i] * waits[i]
            if view["on"][i] > 0.5:
                wanted = least_kw + stacks.min_kw[i] <= wanted_kw
            else:
                wanted = claimed_kw + self._start_kw(i) <= wanted_kw
            wanted |= claimed_kw < needed_kw
            if wanted and wanted_kw > 0 and least_kw + stacks.min_kw[i] <= free_kw + freed_kw:
                on[i], free_kw = True, free_kw + freed_kw
                least_kw, claimed_kw = least_kw + stacks.min_kw[i], claimed_kw + self._claim_kw(i)
        return on

    def _claim_kw(self, stack: int) -> float:
        """What a running stack takes before another joins it."""
        return float(self._stacks.max_kw[stack])

    def _share_for_demand(self, view: View, on: np.ndarray, demand_kg_h: float) -> float:
        """The share of their range at which these stacks, worn and cold, just meet the demand."""
        plant = self.plant
        working = on * np.maximum(1 - view["warm_up_s"] / plant.step_s, 0.0)
        kg_h = working @ (self._kg_h * self._cell_v / (self._cell_v + view["wear_v"][:, None]))
        short_kg_h = _SPARE * demand_kg_h - view.get("tank_kg", 0.0) / plant.step_h
        return float(np.interp(short_kg_h, np.maximum.accumulate(kg_h), _SHARES)) * (kg_h[-1] > 0)

    def _storage(
        self, view: View, ahead: Outlook, drawn_kw: float, standby_kw: float, action: Action
    ) -> np.ndarray:
        """Cover what nothing else can, store what would be curtailed, and trade a wide spread."""
        plant, battery, grid = self.plant, self.plant.battery, self.plant.grid
        price, surplus_kw = ahead.price_eur_mwh[0], ahead.own_kw[0] - drawn_kw - standby_kw
        lacking_kw = -surplus_kw - (may_buy_kw(plant, price) if drawn_kw else grid.buy_kw)
        if lacking_kw > ROUNDING * drawn_kw:
            return np.array([_SPARE * lacking_kw / battery.power_kw])
        if grid.connected:
            prices = np.sort(ahead.price_eur_mwh)
            hours = min(round(battery.capacity_kwh / battery.power_kw), len(prices) // 3)
            low, high = prices[hours], prices[-1 - hours]
            kept = battery.charge_efficiency * battery.discharge_efficiency
            bought = grid.tariff_eur_mwh * (surplus_kw <= 0)
            pays = kept * (high - 1000 * battery.wear_eur_kwh) > price + bought
            if price <= low and pays:
                return np.array([-1.0])
            if price >= high and kept * (price - 1000 * battery.wear_eur_kwh) > low:
                return np.array([float(grid.buy_kw > 0)])  # or else it is kept for standby
        return np.array([-max(surplus_kw - grid.sell_kw * (price >= 0), 0.0) / battery.power_kw])


class HysteresisSettings(RuleSettings):
    tank_slope: NonNegative = 0.5
    """How much the margin rises from a full tank to an empty one."""
    band: NonNegative = 0.05
    """How much wider the margin is while a stack runs."""
    running_claim: Share = 0.6
    """The share of its range that a running stack takes before another joins it."""
    start_margin: Share = 0.0
    """The share of its range, above its minimum, that must be left for a stack to join."""
    battery_reserve: Share = 0.75
    """With no grid, the battery charges ahead of the stacks below this, and feeds them above."""


class Hysteresis(Rule):
    """The rule, with tuned bands on the price, on the power, and on the battery's level."""

    settings: HysteresisSettings = HysteresisSettings()
    grid = Tried(
        margin=(-0.1, 0.0, 0.1, 0.2),
        tank_slope=(0.0, 0.3, 0.5, 0.8, 1.2),
        band=(0.0, 0.05, 0.1, 0.2),
        reserve_hours=(0.5, 2.0, 6.0),
        running_claim=(0.2, 0.4, 0.6, 0.8, 1.0),
        start_margin=(0.0, 0.2, 0.4),
        battery_reserve=(0.25, 0.5, 0.75, 1.0),
    )

    def _margin(self, view: View) -> float:
        s, level = self.settings, view.get("tank_kg", 0.0) / (self.plant.tank_kg or np.inf)
        return float(s.margin + s.tank_slope * (0.5 - level) + s.band * (view["on"].max() > 0.5))

    def _start_kw(self, stack: int) -> float:
        return self._within_range_kw(stack, self.settings.start_margin)

    def _claim_kw(self, stack: int) -> float:
        return self._within_range_kw(stack, self.settings.running_claim)

    def _within_range_kw(self, stack: int, share: float) -> float:
        least_kw, most_kw = self._stacks.min_kw[stack], self._stacks.max_kw[stack]
        return float(least_kw + share * (most_kw - least_kw))

    def _storage(
        self, view: View, ahead: Outlook, drawn_kw: float, standby_kw: float, action: Action
    ) -> np.ndarray:
        storage = super()._storage(view, ahead, drawn_kw, standby_kw, action)
        plant, battery, stacks = self.plant, self.plant.battery, self._stacks
        on = np.asarray(action["on"])
        least_kw, most_kw = stacks.min_kw @ on, stacks.max_kw @ on
        if plant.grid.connected or storage[0] > 0 or most_kw == least_kw or drawn_kw >= most_kw:
            return storage
        kept_kwh = np.interp(
            self.settings.battery_reserve, (0, 1), (battery.min_kwh, battery.max_kwh)
        )
        battery_kw = np.clip(
            (view["battery_kwh"] - kept_kwh) / plant.step_h,
            max(least_kw - drawn_kw, -battery.power_kw),
            min(most_kw - drawn_kw, battery.power_kw),
        )
        share = (drawn_kw + battery_kw - least_kw) / (most_kw - least_kw)
        np.asarray(action["load"])[:] = on * stacks.loads(share)
        return np.array([battery_kw / battery.power_kw])
