"""An off-grid fleet of electrolysers on wind and waves (Serna 2018, ch. 4)."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Self

import pandas as pd
from pydantic import Field, model_validator

from h2gym.components.electrolyser import KG_PER_NM3, AlkalineStack, each_unit, hydrogen_nm3_h
from h2gym.components.sources import OFFSHORE_NEED, OffshoreSource
from h2gym.components.switching import numbered, on_state, started_output, switch
from h2gym.modelling.config import NonNegative
from h2gym.modelling.layout import Layout, Output, Panel, State
from h2gym.modelling.records import Record, physics
from h2gym.plant import INTERLOCK_TOLERANCE, MAX_UNITS, Plant, ratio
from h2gym.quantities import Need

FIT_TOLERANCE = 1e-12
"""Minimum loads fit if they pass the available power by no more than this share of it."""


class Fleet(Plant):
    """Alkaline electrolysers on an offshore source, and what running them earns and costs."""

    hydrogen_eur_kg: NonNegative = 5.0
    """Value of hydrogen (assumed)."""
    start_eur_kw: NonNegative = 0.06
    """Cost of a start per rated kW (assumed: a 300 EUR/kW stack lasts 5,000 starts)."""
    running_eur_kw_h: NonNegative = 0.00375
    """Cost of an hour on per rated kW (assumed: that stack lasts 80,000 hours)."""
    source: OffshoreSource
    """The generators. Data with an available_kw column is used as it is."""
    electrolysers: Annotated[tuple[AlkalineStack, ...], Field(min_length=1)]
    """The units, in order of priority."""

    needs: ClassVar[tuple[Need, ...]] = (OFFSHORE_NEED,)

    @model_validator(mode="after")
    def _fleet_is_within_the_limit(self) -> Self:
        count = sum(stack.count for stack in self.electrolysers)
        if count > MAX_UNITS:
            raise ValueError(f"electrolysers lists {count} units; the limit is {MAX_UNITS}")
        return self

    @property
    def units(self) -> tuple[AlkalineStack, ...]:
        return each_unit(self.electrolysers)

    @property
    def rated_kw(self) -> float:
        return sum(stack.count * stack.rated_kw for stack in self.electrolysers)

    def wind_height_m(self) -> float:
        return self.source.hub_height_m

    def start_costs_eur(self) -> tuple[float, ...]:
        return tuple(self.start_eur_kw * unit.rated_kw for unit in self.units)

    def inputs(self, frame: pd.DataFrame) -> Mapping[str, Any]:
        return {"available_kw": self.source.available_kw(frame)}


class Offshore(Fleet):
    """The fleet alone: with no storage, it never draws more than is available."""

    def layout(self) -> Layout:
        units = numbered(len(self.units))
        return Layout(
            inputs=(self.source.input(self.rated_kw),),
            state=(
                on_state(units),
                State("load", "Each unit's capacity factor in the last step", labels=units),
            ),
            outputs=(
                Output("used_kw", "Power that the fleet drew"),
                Output("usable_kw", "Available power, up to the fleet's rating"),
                Output("curtailed_kw", "Available power that was not drawn"),
                started_output(units),
            ),
            on=units,
            load=units,
            panels=(
                Panel("power, kW", ("available_kw", "used_kw")),
                Panel("capacity factor", ("load",)),
                Panel("hydrogen, kg a step", ("h2_kg",)),
            ),
        )

    def ratios(self, totals: Mapping[str, float]) -> dict[str, float | None]:
        return {
            "h2_nm3_h": totals["h2_kg"] / KG_PER_NM3 / totals["hours"],
            "energy_used_share": ratio(totals["used_kwh"], totals["usable_kwh"]),
            "cost_eur_kg": ratio(totals["cost_eur"], totals["h2_kg"]),
        }

    @staticmethod
    @physics
    def step(plant: "Offshore", state: Record, now: Record, action: Record, out: Record) -> float:
        share = _interlock(plant, state, now.available_kw, action, out)
        for i in range(len(plant.units)):
            unit, on = plant.units[i], action.on[i]
            above = max(action.load[i] - unit.min_load, 0.0)
            load = state.load[i] = on * (unit.min_load + share * above)
            if on * (1.0 - share) * above > INTERLOCK_TOLERANCE:
                out.interlock = 1.0
            started = switch(state, out, i, on > 0.0)
            out.used_kw += unit.rated_kw * load
            out.h2_kg += hydrogen_nm3_h(unit, load) * KG_PER_NM3 * plant.step_h
            out.cost_eur += unit.rated_kw * (
                started * plant.start_eur_kw + on * plant.running_eur_kw_h * plant.step_h
            )
        out.usable_kw = min(now.available_kw, plant.rated_kw)
        out.curtailed_kw = max(now.available_kw - out.used_kw, 0.0)
        return float(plant.hydrogen_eur_kg * out.h2_kg - out.cost_eur)


@physics
def _interlock(
    plant: Offshore, state: Record, available_kw: float, action: Record, out: Record
) -> float:
    """Clear `action.on` where a unit's minimum does not fit: running units choose first.

    Returns the share of the load asked for above the minimums that the power left allows.
    """
    left_kw, above_kw = available_kw, 0.0
    for was_on in (1.0, 0.0):
        for i in range(len(plant.units)):
            unit = plant.units[i]
            # Products in place of branches: actions are unpredictable while an agent explores.
            asked = action.on[i] * (state.on[i] == was_on)
            min_kw = unit.rated_kw * unit.min_load
            admitted = asked * (min_kw <= left_kw + FIT_TOLERANCE * available_kw)
            left_kw -= admitted * min_kw
            above_kw += admitted * unit.rated_kw * max(action.load[i] - unit.min_load, 0.0)
            action.on[i] -= asked - admitted
            out.interlock = max(out.interlock, asked - admitted)
    return min(max(left_kw, 0.0) / above_kw, 1.0) if above_kw > 0.0 else 1.0


def _published(devices: int, *units: tuple[float, float, float, float, float, float]) -> Offshore:
    return Offshore(
        forecast_hours=12,
        source=OffshoreSource(wind_kw=5000 * devices, wave_kw=1600 * devices),
        electrolysers=tuple(
            AlkalineStack(
                rated_kw=rated_kw,
                slope_kwh_nm3=a,
                offset_kwh_nm3=b,
                min_load=min_load,
                target_nm3_h=485,
                output_weight=output_weight,
                on_weight=on_weight,
            )
            for rated_kw, a, b, min_load, output_weight, on_weight in units
        ),
    )


OFFSHORE3 = _published(
    1,
    (2134, 0.875, 3.525, 0.2, 1, 1),
    (2134, 0.875, 3.525, 0.2, 1, 10),
    (220, 0.778, 3.625, 0.1, 50, 1),
)
OFFSHORE6 = _published(
    3,
    (2066.7, 0.8706, 3.5271, 0.2, 1, 100),
    (2025.6, 0.8697, 3.5301, 0.2, 1, 1000),
    (2014.6, 0.8670, 3.6124, 0.2, 1, 10000),
    (201.2, 0.8089, 3.6809, 0.1, 500, 300),
    (208.5, 0.7882, 3.6406, 0.1, 500, 400),
    (200.6, 0.7731, 3.5101, 0.1, 500, 200),
)
