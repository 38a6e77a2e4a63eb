"""The sunny and the cloudy day of Mora 2021, §4.2, under both levels of control."""

from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np
import pandas as pd

import h2gym_baselines
import h2gym_data
from h2gym import rollout
from h2gym.drawing.trajectory import plot_trajectory
from h2gym.env import Env
from h2gym.modelling.layout import Panel
from h2gym_benchmarks.cases import Case
from h2gym_benchmarks.cases.station import MIDNIGHT, STAND_INS, repeated_day
from h2gym_benchmarks.report.table import Table

_PUNCTUAL = {"vehicles": {"probability": 1, "jitter_hours": 0}}
_SCHEDULED = ("grid_kw", "battery_kw", "hydrogen_kw", "battery_kwh", "tank_nm3")
_PANELS = (
    Panel("inputs, kW", ("pv_kw", "load_kw", "ev_kw", "unserved_kw")),
    *(
        Panel(label, (name, f"scheduled_{name}"))
        for label, name in zip(
            ("grid, kW", "battery, kW", "hydrogen, kW", "battery, kWh", "tank, Nm³"),
            _SCHEDULED,
            strict=True,
        )
    ),
    Panel("ultracapacitor, kW", ("ultracapacitor_kw",)),
)
_PUBLISHED = {
    "grid exchange, scheduled, kWh": "-",
    "grid exchange, outcome, kWh": "usually lower",
    "departure from the schedule, battery, kWh": "most of it",
    "departure from the schedule, grid, kWh": "less",
    "ultracapacitor level, %": "near its reference",
    "fastest change of hydrogen power, kW/s": "small, within 0.02",
    "vehicles plugged in": "5",
    "ramp breaches": "none",
    "unserved, kWh": "none",
    "unserved hydrogen, g": "none",
    "battery first empty": "-",
    "tank first empty": "-",
    "solver fallbacks": "-",
    "time to compute, s": "-",
}


def play_day(name: str, out: Path, hours: int) -> list[str]:
    """Our figures, in the order of `_PUBLISHED`."""
    sunny, plant = name == "sunny", dict[str, Any](_PUNCTUAL)
    if sunny:
        plant["pv_fluctuation"] = {"size": h2gym_data.pv_fluctuation().clear.relative_std}
    env = Env("station-realtime", plant=plant, data=repeated_day(sunny), forecast="perfect")
    policy: Any = h2gym_baselines.make("miqp-mpc", env)
    began = perf_counter()
    played = rollout(env, policy, 0, {"start": MIDNIGHT, "hours": hours})
    seconds, metrics = perf_counter() - began, played.metrics

    steps = played.trajectory.rename(columns={"last_kw_hydrogen": "hydrogen_kw"})
    by_hour = [
        (p.grid_kw[0], p.battery_kw[0], p.unit_kw[0] @ (-1, 1), p.battery_kwh[0], p.tank_nm3[0])
        if p
        else (np.nan,) * len(_SCHEDULED)
        for p in policy.schedules
    ]
    schedule = pd.DataFrame(np.repeat(by_hour, 3600, axis=0), steps.index, _SCHEDULED)
    both = steps.join(schedule.add_prefix("scheduled_"))
    figure = plot_trajectory(env.plant, both, f"Two-level control, {name} day", _PANELS)
    figure.savefig(out / f"station-realtime-{name}.png")

    departures = steps[list(_SCHEDULED)] - schedule
    flows_kw = (
        schedule["grid_kw"],
        steps["grid_kw"],
        departures["battery_kw"],
        departures["grid_kw"],
    )
    level = 100 * steps["ultracapacitor_kwh"] / policy.plant.ultracapacitor.capacity_kwh
    return [
        *(f"{flow_kw.abs().sum() / 3600:.1f}" for flow_kw in flows_kw),
        f"{level.min():.0f} to {level.max():.0f}",
        f"{steps['hydrogen_kw'].diff().abs().max():.3f}",
        f"{metrics['arrivals']:.0f}",
        f"{metrics['ramp_breaches']:.0f}",
        f"{metrics['unserved_kwh']:.2f}",
        f"{1000 * metrics['unserved_kg']:.0f}",
        _first_time(steps["battery_kwh"] < policy.plant.battery.min_kwh + 1e-3),
        _first_time(steps["tank_nm3"] < policy.plant.tank_nm3.lowest + 1e-3),
        f"{metrics['fallbacks']:.0f}",
        f"{seconds:.0f}",
    ]


def _first_time(happens: pd.Series) -> str:
    return f"{happens.idxmax().tz_convert(MIDNIGHT.tz):%H:%M}" if happens.any() else "never"


def two_days(out: Path, hours: int = 24) -> list[Table]:
    ours = [play_day(name, out, hours) for name in ("sunny", "cloudy")]
    rows = [[*pair, *days] for pair, *days in zip(_PUBLISHED.items(), *ours, strict=True)]
    notes = [
        f"{STAND_INS} Every vehicle of table 13 comes on time. PV fluctuation is synthetic.",
        "A fast charger's step of 3.68 kW exceeds all the ramp limits together, 3.02 kW/s. The "
        "thesis reports no breach, but its QP has no solution at such a step; ours softens the "
        "limits.",
        "The vehicles take 34.9 kWh a day, and the half-full stores can give 8.7. The schedule "
        "knows nothing of them and keeps no reserve. The battery takes the departures only until "
        "it is empty; then the grid does, the ultracapacitor is drained, and the rest is unserved. "
        "An emptying tank trips the fuel cell, whose ramp is longer than the QP's horizon.",
    ]
    title = f"Mora 2021, §4.2: two-level control over {hours * 3600:,} seconds"
    return [Table(title, ["figure", "published", "sunny", "cloudy"], rows, notes)]


CASES = [
    Case("station-realtime", "station-realtime", "Mora 2021, §4.2: schedule and outcome", two_days)
]
