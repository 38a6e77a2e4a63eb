"""Wind, PV, a battery, PEM stacks that wear, a tank and a market. Any part may be left out."""

from collections.abc import Callable, Mapping
from typing import Annotated, Any, ClassVar, Self

import pandas as pd
from pydantic import Field, model_validator

from h2gym.components.capital import Capital
from h2gym.components.hybrid_bus import Grid, WearingBattery, share_power
from h2gym.components.market import PRICE, PRICE_NEED, PV_NEED, pv_input, pv_kw_in
from h2gym.components.sources import wind_cf_in
from h2gym.components.stack import Stack, Unit, at_load, each_stack
from h2gym.components.switching import numbered, on_state, started_output
from h2gym.modelling.config import NonNegative, Share
from h2gym.modelling.layout import Input, Layout, Outlook, Output, Panel, State
from h2gym.modelling.optional import set_if_present, value_or_zero
from h2gym.modelling.records import Record, physics
from h2gym.plant import MAX_UNITS, Plant, ratio
from h2gym.quantities import Need

MATCHED_EUR_MWH = 20.0
"""Power bought at this price or less counts as matched under the EU's hourly clause."""
_HOURS_A_YEAR = 8760
_WIND_NEED = Need((("wind_cf",), ("wind_speed_ms",)))
_DEMAND_NEED = Need((("h2_demand_kg_h",),), optional=True)
_DATES_NEED = Need(_DEMAND_NEED.options + _WIND_NEED.options + PV_NEED.options + PRICE_NEED.options)
"""A plant with no source of power still takes its dates from some column."""

_OUTPUTS = (
    Output("electrolyser_kw", "Power that the running stacks drew"),
    Output("standby_kw", "Power that the stacks on standby drew"),
    Output("charged_kw", "Power into the battery"),
    Output("discharged_kw", "Power out of the battery"),
    Output("bought_kw", "Power bought"),
    Output("unmatched_kw", "Power bought above 20 EUR/MWh for electrolysis or charging"),
    Output("sold_kw", "Power sold"),
    Output("curtailed_kw", "Wind and PV power that was not used"),
    Output("delivered_kg", "Demand that was met"),
    Output("unserved_kg", "Demand that was not met"),
    Output("sold_kg", "Hydrogen that overflowed the tank, and was sold"),
    Output("standby_hours", "Time on standby, summed over the stacks"),
    Output("life_used", "Share of a life that the step wore away, as the stacks' mean"),
    Output("hydrogen_eur", "Sales of hydrogen"),
    Output("sold_eur", "Sales of power"),
    Output("bought_eur", "Purchases of power, at the market's price"),
    Output("tariff_eur", "The tariff on purchases"),
    Output("start_eur", "Cost of starts"),
    Output("wear_eur", "Wear of the stacks"),
    Output("battery_wear_eur", "Wear of the battery"),
    Output("unserved_eur", "Cost of the demand that was not met"),
)


class Hybrid(Plant):
    """A part whose size is 0 needs no data, and has no action or observation."""

    wind_kw: NonNegative
    """Rated wind power."""
    hub_height_m: Annotated[float, Field(gt=0, le=400)] = 100.0
    """Height that measured wind is raised to (assumed)."""
    pv_kw: NonNegative
    """Rated PV power. Data with a pv_kw column is used as it is."""
    tank_kg: NonNegative
    """Hydrogen that the tank holds when full."""
    tank_initial_level: Share = 0.5
    """Share of that at reset (assumed)."""
    demand_kg_h: NonNegative
    """Firm demand, which earns nothing. Unless it is 0, a h2_demand_kg_h column replaces it."""
    unserved_eur_kg: NonNegative = 20.0
    """Cost of demand that is not met (assumed)."""
    hydrogen_eur_kg: NonNegative
    """Price of the hydrogen that overflows the tank (assumed)."""
    islanded_eur_kwh: NonNegative = 0.08
    """With no grid, what stands for the mean price in the credit for storage (assumed)."""
    battery: WearingBattery
    """The battery (assumed)."""
    grid: Grid
    """The grid connection (assumed)."""
    capital: Capital = Capital()
    """Costs of building the plant, for lcoh_eur_kg."""
    stacks: Annotated[tuple[Stack, ...], Field(min_length=1)]
    """The stacks, in the order in which they are admitted."""

    not_compiled: ClassVar[tuple[str, ...]] = ("stacks", "capital")

    @model_validator(mode="after")
    def _fleet_is_within_the_limit(self) -> Self:
        if (count := sum(stack.count for stack in self.stacks)) > MAX_UNITS:
            raise ValueError(f"stacks lists {count} stacks; the limit is {MAX_UNITS}")
        return self

    @property
    def units(self) -> tuple[Unit, ...]:
        return each_stack(self.stacks)

    @property
    def rated_kw(self) -> float:
        return sum(stack.count * stack.rated_kw for stack in self.stacks)

    @property
    def best_kg_mwh(self) -> float:
        """The highest yield in any stack's table."""
        return max(max(stack.kg_mwh) for stack in self.stacks)

    @property
    def needs(self) -> tuple[Need, ...]:  # type: ignore[override]
        parts = (
            (self.wind_kw, _WIND_NEED),
            (self.pv_kw, PV_NEED),
            (self.grid.connected, PRICE_NEED),
        )
        needs = [need for size, need in parts if size] or [_DATES_NEED]
        return (*needs, _DEMAND_NEED) if self.demand_kg_h else tuple(needs)

    def wind_height_m(self) -> float:
        return self.hub_height_m

    def inputs(self, frame: pd.DataFrame) -> Mapping[str, Any]:
        columns: dict[str, Callable[[], Any]] = {
            "wind_kw": lambda: self.wind_kw * wind_cf_in(frame),
            "pv_kw": lambda: pv_kw_in(frame, self.pv_kw),
            "price_eur_mwh": lambda: frame["price_eur_mwh"].to_numpy(),
            "h2_demand_kg_h": lambda: (
                self.demand_kg_h and frame.get("h2_demand_kg_h", self.demand_kg_h)
            ),
        }
        return {field.name: columns[field.name]() for field in self._inputs()}

    def _inputs(self) -> tuple[Input, ...]:
        wind = Input(
            "wind_kw",
            "Wind power before curtailment",
            outlook=Outlook.WIND,
            scale=self.wind_kw,
            peak=self.wind_kw,
            summed=True,
        )
        demand = Input(
            "h2_demand_kg_h",
            "Firm demand for hydrogen",
            outlook=Outlook.KNOWN,
            scale=max(self.rated_kw * self.best_kg_mwh / 1000, self.demand_kg_h),
            high=20.0,
        )
        sizes = (self.wind_kw, self.pv_kw, self.grid.connected, self.demand_kg_h)
        fields = (wind, pv_input(self.pv_kw), PRICE, demand)
        return tuple(field for field, size in zip(fields, sizes, strict=True) if size) or (demand,)

    def layout(self) -> Layout:
        stacks = numbered(sum(stack.count for stack in self.stacks))
        state = [
            on_state(stacks),
            State("standby", "1 for each stack that was on standby", labels=stacks),
            State("load", "Each stack's share of its rating in the last step", labels=stacks),
            State(
                "warm_up_s",
                "Warm-up that each stack has yet to do",
                labels=stacks,
                scale=max(stack.warm_up_s for stack in self.stacks),
            ),
            State(
                "wear_v",
                "Each stack's wear, as the rise of its cell voltage",
                labels=stacks,
                scale=max(stack.life_v for stack in self.stacks),
            ),
        ]
        outputs, store = [*_OUTPUTS, started_output(stacks)], ("battery",) * self.battery.present
        if store:
            state.append(self.battery.state())
            doc = "Share of the battery's power"
            outputs.append(Output("storage", doc, labels=store, summed=False))
        if self.tank_kg:
            first_kg = self.tank_initial_level * self.tank_kg
            state.append(State("tank_kg", "Hydrogen stored", scale=self.tank_kg, initial=first_kg))
        inputs = self._inputs()
        return Layout(
            inputs=inputs,
            state=tuple(state),
            outputs=tuple(outputs),
            on=stacks,
            standby=stacks,
            load=stacks,
            storage=store,
            panels=self._panels({field.name for field in (*inputs, *state)}),
        )

    def _panels(self, present: set[str]) -> tuple[Panel, ...]:
        present |= {"electrolyser_kw", "standby_kw", "h2_kg"}
        present |= {"bought_kw", "sold_kw"} if self.grid.connected else set()
        present |= {"unserved_kg"} if self.demand_kg_h else set()
        panels = {
            "power, kW": ("wind_kw", "pv_kw", "electrolyser_kw", "bought_kw", "sold_kw"),
            "price, EUR/MWh": ("price_eur_mwh",),
            "capacity factor": ("load",),
            "standby, kW": ("standby_kw",),
            "battery, kWh": ("battery_kwh",),
            "hydrogen, kg": ("tank_kg", "h2_kg", "unserved_kg"),
        }
        shown = {
            label: tuple(f for f in fields if f in present) for label, fields in panels.items()
        }
        return tuple(Panel(label, fields) for label, fields in shown.items() if fields)

    def credits_eur(self, price_eur_mwh: float) -> dict[str, float]:
        """What a kWh and a kg in store are worth after a time with this mean price."""
        bought_eur_mwh = price_eur_mwh + self.grid.tariff_eur_mwh
        if not self.grid.connected:
            price_eur_mwh = bought_eur_mwh = 1000 * self.islanded_eur_kwh
        return {
            "battery_kwh": price_eur_mwh / 1000,
            "tank_kg": max(bought_eur_mwh / self.best_kg_mwh, self.hydrogen_eur_kg),
        }

    def stored_value_eur(self, inputs: pd.DataFrame) -> dict[str, float]:
        price = float(inputs["price_eur_mwh"].mean()) if self.grid.connected else 0.0
        present = {"battery_kwh": self.battery.present, "tank_kg": self.tank_kg > 0}
        return {name: eur for name, eur in self.credits_eur(price).items() if present[name]}

    def start_costs_eur(self) -> tuple[float, ...]:
        return tuple(unit.start_eur for unit in self.units)

    def cost_parts_eur(self, steps: pd.DataFrame) -> dict[str, float]:
        return {
            "power": float((steps["bought_eur"] + steps["tariff_eur"] - steps["sold_eur"]).sum()),
            "starts": float(steps["start_eur"].sum()),
            "wear": float((steps["wear_eur"] + steps["battery_wear_eur"]).sum()),
            "unserved": float(steps["unserved_eur"].sum()),
        }

    def installed_eur(self) -> float:
        """What it costs to build the plant."""
        capital = self.capital
        return (
            capital.stack_eur_kw * self.rated_kw
            + capital.wind_eur_kw * self.wind_kw
            + capital.pv_eur_kw * self.pv_kw
            + capital.battery_eur_kwh * self.battery.capacity_kwh * self.battery.present
            + capital.tank_eur_kg * self.tank_kg
        )

    def ratios(self, totals: Mapping[str, float]) -> dict[str, float | None]:
        years = totals["hours"] / _HOURS_A_YEAR
        capital_eur = self.installed_eur() * self.capital.yearly_share() * years
        running_eur = totals["cost_eur"] - totals["unserved_eur"]
        unmatched = ratio(totals["unmatched_kwh"], totals["electrolyser_kwh"])
        demand_kg = totals["delivered_kg"] + totals["unserved_kg"]
        return {
            "lcoh_eur_kg": ratio(capital_eur + running_eur, totals["h2_kg"]),
            "stack_life_years": ratio(years, totals["life_used"]),
            "matched_share": None if unmatched is None else 1 - unmatched,
            "unserved_share": ratio(totals["unserved_kg"], demand_kg),
        }

    @staticmethod
    @physics
    def settle(plant: "Hybrid", state: Record, now: Record) -> None:
        for i in range(len(plant.units)):
            state.warm_up_s[i] = plant.units[i].warm_up_s
            state.wear_v[i] = plant.units[i].initial_wear_v

    @staticmethod
    @physics
    def step(plant: "Hybrid", state: Record, now: Record, action: Record, out: Record) -> float:
        share_power(plant, state, now, action, out)
        _run_stacks(plant, state, action, out)

        demand_kg = value_or_zero(now, "h2_demand_kg_h") * plant.step_h
        held_kg = value_or_zero(state, "tank_kg") + out.h2_kg
        out.delivered_kg = min(demand_kg, held_kg)
        out.unserved_kg = demand_kg - out.delivered_kg
        out.sold_kg = max(held_kg - out.delivered_kg - plant.tank_kg, 0.0)
        set_if_present(state, "tank_kg", min(held_kg - out.delivered_kg, plant.tank_kg))

        price, mwh_per_kw = value_or_zero(now, "price_eur_mwh"), plant.step_h / 1000
        for_work_kw = min(out.bought_kw, out.electrolyser_kw + out.charged_kw)
        out.unmatched_kw = for_work_kw * (price > MATCHED_EUR_MWH)
        out.hydrogen_eur = plant.hydrogen_eur_kg * out.sold_kg
        out.sold_eur = price * out.sold_kw * mwh_per_kw
        out.bought_eur = price * out.bought_kw * mwh_per_kw
        out.tariff_eur = plant.grid.tariff_eur_mwh * out.bought_kw * mwh_per_kw
        out.battery_wear_eur = plant.battery.wear_eur_kwh * out.discharged_kw * plant.step_h
        out.unserved_eur = plant.unserved_eur_kg * out.unserved_kg
        out.cost_eur = (out.bought_eur + out.tariff_eur - out.sold_eur) + (
            out.start_eur + out.wear_eur + out.battery_wear_eur + out.unserved_eur
        )
        return float(out.hydrogen_eur - out.cost_eur)


@physics
def _run_stacks(plant: Hybrid, state: Record, action: Record, out: Record) -> None:
    """Warm, run and wear each stack in the mode and at the load that the bus left in `action`."""
    for i in range(len(plant.units)):
        unit, on, load = plant.units[i], action.on[i], action.load[i]
        warm, was_warm = on + action.standby[i], state.on[i] + state.standby[i]
        cold_s = min(state.warm_up_s[i], plant.step_s)
        cell_v = at_load(unit, unit.cell_v, load)
        kg_h = at_load(unit, unit.kg_h, load) * cell_v / (cell_v + state.wear_v[i])
        out.h2_kg += on * max(kg_h, 0.0) * (plant.step_s - cold_s) * (1 / 3600)

        swing_v = 0.5 * abs(cell_v - at_load(unit, unit.cell_v, state.load[i]))
        worn_v = (
            on * unit.wear_v_per_v_s * cell_v * plant.step_s
            + on * state.on[i] * unit.wear_v_per_v_change * swing_v
            + (1.0 - on) * state.on[i] * unit.pause_v
            + (1.0 - warm) * was_warm * unit.shutdown_v
        )
        out.wear_eur += unit.wear_eur_v * worn_v
        out.life_used += worn_v * (1 / (unit.life_v * len(plant.units)))
        wear_v = state.wear_v[i] + worn_v
        state.wear_v[i] = wear_v * (wear_v < unit.life_v)

        out.started[i] = started = warm * (1.0 - was_warm)
        out.starts += started
        out.start_eur += started * unit.start_eur
        out.standby_hours += action.standby[i] * plant.step_h
        state.warm_up_s[i] = warm * (state.warm_up_s[i] - cold_s) + (1.0 - warm) * unit.warm_up_s
        state.on[i], state.standby[i], state.load[i] = on, action.standby[i], load


HYBRID = Hybrid(
    timezone="Europe/Copenhagen",
    wind_kw=40_000,
    pv_kw=20_000,
    tank_kg=6000,
    demand_kg_h=200,
    hydrogen_eur_kg=2.5,
    battery=WearingBattery(
        capacity_kwh=4000, power_kw=2000, charge_efficiency=0.95, discharge_efficiency=0.95
    ),
    grid=Grid(buy_kw=20_000, sell_kw=40_000, tariff_eur_mwh=15),
    stacks=(Stack(count=4, rated_kw=5000, initial_wear=(0.0, 0.2, 0.4, 0.6)),),
)
HYBRID_ISLANDED = HYBRID.replace(
    timezone="UTC",
    wind_kw=25_000,
    pv_kw=0,
    tank_kg=0,
    demand_kg_h=0,
    hydrogen_eur_kg=5,
    grid={"buy_kw": 0, "sell_kw": 0},
)
