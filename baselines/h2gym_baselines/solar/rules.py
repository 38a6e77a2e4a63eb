"""Rule-based control of the solar plant."""

from typing import Annotated

import numpy as np
from pydantic import Field

from h2gym.components.battery import most_charge_kw, most_discharge_kw
from h2gym.modelling.config import Config, Share
from h2gym.plants.solar import SolarPlant
from h2gym_baselines.controller import Action, Controller, Tried, View

Hour = Annotated[float, Field(ge=0, le=24)]


def feasible_action(plant: SolarPlant, view: View, drawn_kw: float, battery_kw: float) -> Action:
    """The action nearest to these powers that the stores and the supply allow."""
    unit, battery, step_h = plant.electrolyser, plant.battery, plant.step_h
    battery_kw = min(battery_kw, most_discharge_kw(battery, view["battery_kwh"], step_h))
    supply_kw = view["pv_kw"][0] + min(view["wind_kw"][0], plant.grid_kw)
    room_kg_h = (plant.tank_kg.highest - view["tank_kg"]) / step_h + view["h2_demand_kg_h"][0]
    drawn_kw = min(drawn_kw, unit.rated_kw, supply_kw + max(battery_kw, 0), room_kg_h / unit.kg_kwh)
    on = drawn_kw > 0 and drawn_kw >= unit.min_kw
    charge_kw = min(most_charge_kw(battery, view["battery_kwh"], step_h), supply_kw - on * drawn_kw)
    battery_kw = min(max(battery_kw, -max(charge_kw, 0.0)), plant.grid_kw + on * drawn_kw)
    storage = battery_kw / battery.power_kw if battery.power_kw else 0.0
    return {"on": on, "load": on * drawn_kw / unit.rated_kw, "storage": storage}


def _is_low(plant: SolarPlant, view: View, level: float) -> bool:
    """Whether the tank is below this share of its range, or cannot cover this step."""
    tank = plant.tank_kg
    demand_kg = view["h2_demand_kg_h"][0] * plant.step_h
    return bool(
        view["tank_kg"] - tank.lowest < max(level * (tank.highest - tank.lowest), demand_kg)
    )


class RuleSettings(Config):
    low_level: Share = 0.25
    """Share of the tank below which power is bought."""
    charge_from: Hour = 12
    """Local hour from which the battery charges, until it is full or the evening begins."""
    discharge_from: Hour = 19
    """Local hour from which the battery discharges."""


class Rule(Controller[SolarPlant]):
    """Run on PV until the tank is full, buy when it is low; charge at noon, sell in the evening."""

    settings: RuleSettings = RuleSettings()

    def decide(self, view: View) -> Action:
        plant, s, hour = self.plant, self.settings, view["hour_of_day"] + 1e-4
        drawn_kw = np.inf if _is_low(plant, view, s.low_level) else view["pv_kw"][0]
        direction = 1 if hour >= s.discharge_from else -1 if hour >= s.charge_from else 0
        return feasible_action(plant, view, drawn_kw, direction * plant.battery.power_kw)


class HysteresisSettings(Config):
    """A price's rank is the share of the forecast's hours that are cheaper."""

    empty_rank: Share = 0.6
    """With an empty tank, the electrolyser starts at prices up to this rank."""
    full_rank: Share = 0.2
    """The same with a full tank. In between, the threshold follows the level."""
    band: Share = 0.05
    """How much higher the rank may be before a running electrolyser stops."""
    low_level: Share = 0.1
    """Share of the tank below which it runs at any price."""
    charge_rank: Share = 0.2
    """The battery charges at prices up to this rank."""
    discharge_rank: Share = 0.8
    """The battery discharges at prices from this rank on."""


class Hysteresis(Controller[SolarPlant]):
    """Bands on how the price ranks among the coming hours, which widen as the tank empties."""

    settings: HysteresisSettings = HysteresisSettings()
    grid = Tried(
        empty_rank=(0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 1.0),
        full_rank=(0.0, 0.1, 0.2, 0.3, 0.4),
        band=(0.0, 0.1, 0.15, 0.2, 0.25, 0.3, 0.4),
        low_level=(0.0, 0.05, 0.1, 0.2, 0.3),
        charge_rank=(0.1, 0.15, 0.2, 0.25, 0.3),
        discharge_rank=(0.65, 0.7, 0.75, 0.8, 0.85),
    )

    def decide(self, view: View) -> Action:
        plant, s, prices = self.plant, self.settings, view["price_eur_mwh"]
        rank = np.count_nonzero(prices < prices[0]) / len(prices)
        level = view["tank_kg"] / (plant.tank_kg.highest or 1.0)
        limit = s.empty_rank + level * (s.full_rank - s.empty_rank) + s.band * view["on"][0]
        run = rank <= limit or _is_low(plant, view, s.low_level)
        direction = 1 if rank >= s.discharge_rank else -1 if rank <= s.charge_rank else 0
        return feasible_action(
            plant, view, run * plant.electrolyser.rated_kw, direction * plant.battery.power_kw
        )
