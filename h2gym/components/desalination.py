"""Stages of on/off pumps and osmosis lines, with a tank after each (Serna 2018, §3.1)."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Annotated, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from h2gym.components.h2ocean import ROUNDING, H2Ocean
from h2gym.components.switching import numbered, switch
from h2gym.components.tank import Tank
from h2gym.modelling.config import Config, Efficiency, NonNegative, Positive
from h2gym.modelling.layout import Output
from h2gym.modelling.records import Record, lowest_bit, physics

MAX_WATER_UNITS = 60
"""The interlock keeps the units as the bits of one integer."""

WATER_OUTPUTS = (
    Output("used_kw", "Power that the units drew"),
    Output("pumped_m3", "Seawater pumped aboard"),
    Output("brine_m3", "Water that the membranes rejected"),
    Output("fresh_m3", "Fresh water that left the plant"),
)


class WaterUnit(Config):
    """A pump or an osmosis line, or `count` identical ones. Each is on or off."""

    count: Annotated[int, Field(ge=1, le=MAX_WATER_UNITS)] = 1
    """How many identical units there are."""
    rated_kw: Positive
    """Power while on."""
    flow_m3_h: Positive
    """Water delivered while on."""
    recovery: Efficiency = 1.0
    """Share of the water drawn that is delivered: 1 for a pump."""

    @property
    def feed_m3_h(self) -> float:
        return self.flow_m3_h / self.recovery


Stage: TypeAlias = Annotated[tuple[WaterUnit, ...], Field(min_length=1)]


class Desalination(H2Ocean):
    """Each stage draws on the tank of the stage before it, and the first on the sea."""

    fresh_eur_m3: NonNegative = 1.0
    """Value of fresh water that leaves the plant (assumed)."""
    start_eur_kw: NonNegative = 0.02
    """Cost of a start per rated kW (assumed)."""
    stored_sea_eur_m3: NonNegative = 0.05
    """Credit for seawater left at the end of an episode (assumed)."""
    pumps: Stage
    """The seawater pumps."""
    sea_tank_m3: Tank
    """The seawater tank."""

    @abstractmethod
    def stages(self) -> Mapping[str, tuple[WaterUnit, ...]]:
        """The kinds of unit in each stage, from the sea onwards, under the stage's label."""

    @model_validator(mode="after")
    def _units_are_within_the_limit(self) -> Self:
        if len(self.units) > MAX_WATER_UNITS:
            raise ValueError(
                f"pumps and osmosis lines count {len(self.units)} units; "
                f"the limit is {MAX_WATER_UNITS}"
            )
        return self

    @property
    def units(self) -> tuple[WaterUnit, ...]:
        """One entry for each unit, in the order of the action."""
        return tuple(u for stage in self.stages().values() for u in stage for _ in range(u.count))

    @property
    def stage_edges(self) -> NDArray[np.int64]:
        """Stage s holds the units from `stage_edges[s]` up to `stage_edges[s + 1]`."""
        return np.cumsum([0, *(sum(u.count for u in stage) for stage in self.stages().values())])

    @property
    def rated_kw(self) -> float:
        return sum(unit.rated_kw for unit in self.units)

    def start_costs_eur(self) -> tuple[float, ...]:
        return tuple(self.start_eur_kw * unit.rated_kw for unit in self.units)

    def labels(self) -> tuple[str, ...]:
        sizes = zip(self.stages(), np.diff(self.stage_edges), strict=True)
        return tuple(f"{stage}_{number}" for stage, size in sizes for number in numbered(size))

    def starts_per_day(self, totals: Mapping[str, float]) -> dict[str, float]:
        """The starts of all the units of each stage."""
        return {
            f"{stage}_starts_per_day": 24
            * sum(totals[f"started_{u}"] for u in self.labels() if u.startswith(f"{stage}_"))
            / totals["hours"]
            for stage in self.stages()
        }


@physics
def run_stages(
    plant: Desalination,
    state: Record,
    action: Record,
    out: Record,
    supply_kw: float,
    spare_m3_h: tuple[float, ...],
    room_m3_h: tuple[float, ...],
) -> None:
    """Switch on the units asked for that fit, and count their power, brine and starts.

    Over this step, the tank after stage s can lose `spare_m3_h[s]` or gain `room_m3_h[s]`.
    """
    asked = running = 0
    for i in range(len(plant.units)):
        asked |= int(action.on[i]) << i
        running |= int(state.on[i]) << i
    left = asked
    while True:
        admitted, overfilling = _admit(plant, running, left, supply_kw, spare_m3_h, room_m3_h)
        if not overfilling:
            break
        left ^= overfilling
    out.interlock = 1.0 if admitted != asked else 0.0
    for i in range(len(plant.units)):
        unit, on = plant.units[i], (admitted >> i) & 1
        out.cost_eur += switch(state, out, i, on > 0) * plant.start_eur_kw * unit.rated_kw
        out.used_kw += on * unit.rated_kw
        out.brine_m3 += on * (unit.feed_m3_h - unit.flow_m3_h) * plant.step_h


@physics
def _admit(
    plant: Desalination,
    running: int,
    asked: int,
    left_kw: float,
    spare_m3_h: tuple[float, ...],
    room_m3_h: tuple[float, ...],
) -> tuple[int, int]:
    """As bits: the units that have power and feed, and one that then overfills a tank, if any."""
    admitted = overfilling = filler = 0
    inflow_m3_h = 0.0
    for s in range(len(room_m3_h)):
        feed_m3_h = spare_m3_h[s - 1] + inflow_m3_h if s else np.inf
        drawn_m3_h, made_m3_h, last = 0.0, 0.0, 0
        first, end = plant.stage_edges[s], plant.stage_edges[s + 1]
        waiting = (1 << end) - (1 << first)
        for _ in range(first, end):
            i = lowest_bit((waiting & running) or waiting)  # running units choose first
            waiting ^= 1 << i
            unit = plant.units[i]
            # Products in place of branches: actions are unpredictable while an agent explores.
            fits = (
                (asked >> i)
                & (unit.rated_kw <= left_kw + ROUNDING)
                & (drawn_m3_h + unit.feed_m3_h <= feed_m3_h + ROUNDING)
            )
            left_kw -= fits * unit.rated_kw
            drawn_m3_h += fits * unit.feed_m3_h
            made_m3_h += fits * unit.flow_m3_h
            admitted |= fits << i
            last += fits * ((1 << i) - last)
        if s and inflow_m3_h - drawn_m3_h > room_m3_h[s - 1] + ROUNDING:
            overfilling = filler
        inflow_m3_h, filler = made_m3_h, last
    return admitted, filler if inflow_m3_h > room_m3_h[-1] + ROUNDING else overfilling


@physics
def stage_m3(plant: Desalination, state: Record, stage: int) -> tuple[float, float]:
    """What the running units of a stage draw and deliver in one step."""
    drawn_m3_h = made_m3_h = 0.0
    for i in range(plant.stage_edges[stage], plant.stage_edges[stage + 1]):
        drawn_m3_h += state.on[i] * plant.units[i].feed_m3_h
        made_m3_h += state.on[i] * plant.units[i].flow_m3_h
    return drawn_m3_h * plant.step_h, made_m3_h * plant.step_h


@physics
def within(tank: Tank, level: float) -> float:
    """The level, with any rounding past the tank's limits removed."""
    return min(max(level, tank.lowest), tank.highest)
