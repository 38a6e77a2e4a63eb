"""The sizing procedure of Serna 2018, §3.2.3, and the run of §3.2.4."""

from pathlib import Path

import numpy as np
import pandas as pd

from h2gym import Rollout
from h2gym.drawing.trajectory import plot_trajectory
from h2gym.modelling.layout import Panel
from h2gym.modelling.records import Floats
from h2gym.plants.platform import PLATFORM, Platform
from h2gym_benchmarks.cases import Case
from h2gym_benchmarks.cases.long_runs import BUOY_DAYS, hourly_power_kw, play_rule
from h2gym_benchmarks.report.table import Table, figure

_TRAINING_DAYS = 5113
_FULL_SHARE = 0.35
_AUTONOMY_H = 4.0
_PANELS = (
    Panel("power, kW", ("available_kw", "electrolyser_kw", "compressor_kw", "osmosis_kw")),
    Panel("balance, kW", ("battery_kw", "curtailed_kw")),
    Panel("battery, kWh", ("battery_kwh",)),
    Panel("hydrogen, kg a step", ("h2_kg",)),
    Panel("water, m³", ("demin_tank_m3",)),
)


def sized(plant: Platform, power_kw: Floats, full_share: float, autonomy_h: float) -> Platform:
    """The plant with the sizes that steps ii to v give for a record of power.

    It runs in full for `full_share` of the time. The tanks last `autonomy_h` at full load, and
    the battery as long with one section and the osmosis.
    """
    section_kw, osmosis = plant.sections.rated_kw + plant.compressor_kw, plant.osmosis
    reached_kw = np.quantile(power_kw, 1 - full_share)
    count = max(int((reached_kw - osmosis.rated_kw) // section_kw), 1)
    flow_m3_h = count * plant.water_m3_h
    intake_m3_h = flow_m3_h / osmosis.recovery

    battery = plant.battery
    usable = battery.max_level - battery.min_level
    # Peukert's law: a current of r rated ones lasts usable * rated_hours / r^k.
    hours = usable * battery.rated_hours / autonomy_h
    currents = min(hours, hours ** (1 / battery.peukert_exponent))
    capacity_kwh = (section_kw + osmosis.rated_kw) / currents * battery.rated_hours
    return plant.replace(
        sections={"count": count},
        osmosis={"flow_m3_h": flow_m3_h, "intake_m3_h": intake_m3_h},
        sea_tank_m3={"capacity": autonomy_h * intake_m3_h},
        demin_tank_m3={"capacity": autonomy_h * flow_m3_h},
        battery={"capacity_ah": 1000 * capacity_kwh / battery.voltage_v},
    )


def platform_case(out: Path, days: int = BUOY_DAYS) -> list[Table]:
    power_kw = hourly_power_kw("platform", "train", _TRAINING_DAYS)
    ours = sized(PLATFORM, power_kw, _FULL_SHARE, _AUTONOMY_H)
    runs = [play_rule("platform", plant, days) for plant in (PLATFORM, ours)]
    title = "rule on the published sizes: the first ten days"
    shown = runs[0].trajectory.iloc[:1440]
    plot_trajectory(PLATFORM, shown, title, _PANELS).savefig(out / "platform.png")

    published = {
        "available power, kW": "100 to 1,000",
        "sections while on, kW": "110 to 440",
        "compressor while on, kW": "10 to 40",
        "osmosis while on, kW": "under 20",
        "depth of discharge, %": "9 to 95",
        "hydrogen, kg/h": "-",
        "starts a day": "-",
    }
    columns = [_figures(plant, run) for plant, run in zip((PLATFORM, ours), runs, strict=True)]
    rows = [[*printed, *cells] for printed, *cells in zip(published.items(), *columns, strict=True)]
    calm = (runs[0].trajectory["available_kw"] < 100).mean()
    notes = [
        f"Our series is under 100 kW {100 * calm:.0f} % of the time; the published one is only at "
        "moments. The thesis gives hydrogen only as a plot.",
        "The rule asks for full load. A section runs below it only where the interlock finds "
        "the battery or the water tank empty.",
    ]
    title = f"Serna 2018, §3.2.4, beside rule over the first {days} days of 2018"
    heads = ["figure", "published", "ours, published sizes", "ours, our sizes"]
    return [_sizing_table(ours, power_kw), Table(title, heads, rows, notes)]


def _figures(plant: Platform, run: Rollout) -> list[str]:
    def span(values: pd.Series) -> str:
        return f"{values.min():,.0f} to {values.max():,.0f}" if len(values) else "-"

    steps = run.trajectory
    drawn = [steps[name] for name in ("electrolyser_kw", "compressor_kw", "osmosis_kw")]
    return [
        span(steps["available_kw"]),
        *(span(power_kw[power_kw > 0]) for power_kw in drawn),
        span(100 * (1 - steps["battery_kwh"] / plant.battery.capacity_kwh)),
        figure(run.metrics["h2_kg_h"]),
        figure(run.metrics["starts_per_day"]),
    ]


def _sizing_table(ours: Platform, power_kw: Floats) -> Table:
    sizes = [
        ("sections, kW", "440", ours.sections.count * ours.sections.rated_kw),
        ("demineralised water, m³/h", "0.066", ours.osmosis.flow_m3_h),
        ("seawater intake, m³/h", "11.4", ours.osmosis.intake_m3_h),
        ("seawater tank, m³", "45", ours.sea_tank_m3.capacity),
        ("demineralised tank, m³", "1", ours.demin_tank_m3.capacity),
        ("battery, Ah", "3,400", ours.battery.capacity_ah),
    ]
    osmosis, reached = PLATFORM.osmosis, np.mean(power_kw >= PLATFORM.rated_kw)
    sea_h = PLATFORM.sea_tank_m3.capacity / osmosis.intake_m3_h
    demin_h = PLATFORM.demin_tank_m3.capacity / osmosis.flow_m3_h
    recovery = osmosis.flow_m3_h / osmosis.intake_m3_h
    supplied = osmosis.flow_m3_h / (PLATFORM.sections.count * PLATFORM.water_m3_h)
    notes = [
        f"The thesis gives neither target. We ask for full operation {100 * _FULL_SHARE:g} % of "
        f"the time and {_AUTONOMY_H:g} h of autonomy, near what its sizes imply: our series gives "
        f"its plant full power {100 * reached:.0f} % of the time, and its tanks last {sea_h:.1f} h "
        f"(seawater) and {demin_h:.0f} h. The sections therefore agree by choice, not as a check.",
        f"The published intake implies a recovery of {100 * recovery:.1f} %, against "
        f"{100 * osmosis.recovery:.0f} % for the two stages of §3.1.3. The published osmosis makes "
        f"{100 * supplied:.0f} % of the water that its sections use.",
        f"Our battery, at an assumed {ours.battery.voltage_v:g} V, carries one section and the "
        "osmosis for those hours. The thesis does not say what load its own carries.",
    ]
    rows = [[name, printed, figure(value)] for name, printed, value in sizes]
    title = "Serna 2018, §3.2.3: the sizing procedure on 2001-2014"
    return Table(title, ["size", "published", "ours"], rows, notes)


CASES = [Case("platform", "platform", "Serna 2018, §3.2: sizing, and a run", platform_case)]
