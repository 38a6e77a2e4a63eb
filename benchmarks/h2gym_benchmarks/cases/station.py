"""The four days of Mora 2021, §4.1, under the tertiary controller."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import h2gym_baselines
import h2gym_data
from h2gym import Rollout, rollout
from h2gym.drawing.trajectory import plot_trajectory
from h2gym.env import Env
from h2gym.modelling.layout import Panel
from h2gym.plants.station import STATION, UNITS
from h2gym_benchmarks.cases import Case
from h2gym_benchmarks.report.table import Table

MIDNIGHT = pd.Timestamp("2023-11-15", tz=STATION.timezone)
STAND_INS = (
    "The thesis's series exist only as figures. Ours are the clearest and the dullest day of "
    "spain-2023 with their household load, PV scaled so that the clear day peaks at 4 kW, and the "
    "prices of 15 November 2023 for those of 2021. Each day repeats, and stores begin half full."
)


class Day(NamedTuple):
    task: str
    sunny: bool
    demand: bool
    published: tuple[str, str]
    """When the electrolyser and the fuel cell run."""


DAYS = {
    "sunny": Day("station", True, True, ("never", "18-21 h")),
    "cloudy": Day("station", False, True, ("never", "18-21 h")),
    "no demand": Day("station", True, False, ("around 10 h", "within 17-22 h")),
    "islanded": Day("station-islanded", True, True, ("midday", "morning and evening")),
}


def repeated_day(sunny: bool, demand: bool = True) -> pd.DataFrame:
    """The stand-in day, three times over, the second of them from `MIDNIGHT`."""
    year = h2gym_data.load("spain-2023").tz_convert(STATION.timezone)
    days = {date: day for date, day in year.groupby(year.index.date) if len(day) == 24}
    dullest, *_, clearest = sorted(days.values(), key=lambda day: day["pv_cf"].sum())
    day = clearest if sunny else dullest
    columns = {
        "pv_kw": STATION.pv_rated_kw * day["pv_cf"] / clearest["pv_cf"].max(),
        "load_kw": day["load_kw"] * demand,
        "price_eur_mwh": days[MIDNIGHT.date()]["price_eur_mwh"],
    }
    index = pd.date_range(MIDNIGHT - pd.Timedelta(days=1), periods=72, freq="h")
    return pd.DataFrame({name: np.tile(values, 3) for name, values in columns.items()}, index)


def play_day(name: str, out: Path) -> Rollout:
    day = DAYS[name]
    plant = {"episode_hours": 24} | (
        {"vehicles": {"probability": 0}} if day.task == "station" else {}
    )
    env = Env(day.task, plant=plant, data=repeated_day(day.sunny, day.demand), forecast="perfect")
    # The published model cannot curtail. A fee of twice the cost of storing stands in for that.
    policy = h2gym_baselines.make("miqp-mpc", env, curtailed_eur_kwh=0.05)
    played = rollout(env, policy, 0, {"start": MIDNIGHT})
    steps = played.trajectory.assign(net_kw=lambda t: t["pv_kw"] - t["load_kw"])
    flows = ("net_kw", "battery_kw", "grid_kw", "curtailed_kw")
    power = Panel("power, kW", tuple(flow for flow in flows if flow in steps))
    panels = (power, *env.layout.panels[1:])
    figure = plot_trajectory(env.plant, steps, f"Tertiary controller, {name} day", panels)
    figure.savefig(out / f"station-{name.replace(' ', '-')}.png")
    return played


def runs(power_kw: pd.Series) -> str:
    """The local hours of each run of a unit, and its power."""
    edges = np.flatnonzero(np.diff(power_kw.to_numpy() > 0, prepend=False, append=False))
    spans = [(first, end, power_kw.iloc[first:end].mean()) for first, end in edges.reshape(-1, 2)]
    return ", ".join(f"{first}-{end} h at {kw:.2f} kW" for first, end, kw in spans) or "never"


def largest_change_kw(trajectory: pd.DataFrame) -> float:
    """Between two hours in which the same unit runs."""
    power_kw = trajectory[[f"{unit}_kw" for unit in UNITS]]
    return float(power_kw.where(power_kw > 0).diff().abs().fillna(0).to_numpy().max())


def four_days(out: Path) -> list[Table]:
    played = {name: play_day(name, out) for name in DAYS}
    rows = []
    for name, result in played.items():
        for unit, published in zip(UNITS, DAYS[name].published, strict=True):
            ours = runs(result.trajectory[f"{unit}_kw"])
            rows.append([name, f"{unit.replace('_', ' ')} runs", published, ours])
        change_kw = largest_change_kw(result.trajectory)
        rows.append([name, "largest change within a run, kW", "none", f"{change_kw:.3f}"])
    totals = ("cost_eur", "bought_kwh", "sold_kwh", "curtailed_kwh", "unserved_kwh", "fallbacks")
    ours_only = [
        [
            name,
            *(f"{result.metrics.get(total, 0.0):.2f}" for total in totals[:-1]),
            f"{result.metrics['fallbacks']:.0f}",
        ]
        for name, result in played.items()
    ]
    battery, idle = STATION.battery, played["no demand"].trajectory
    beyond_kwh = (idle["pv_kw"] - STATION.grid_kw).clip(lower=0).sum() * battery.charge_efficiency
    selling_hours = (idle["sold_kw"].iloc[17:22] > 0.999 * STATION.grid_kw).sum()
    notes = [
        STAND_INS,
        "The published cost puts no value on what is stored. So the fuel cell burns the first "
        "day's hydrogen in the dearest hours in sight, and the electrolyser runs to take power "
        "that has nowhere else to go. The hours follow each day's prices and net load.",
        f"With no demand, our surplus beyond the grid's rating fills {beyond_kwh:.1f} of the "
        f"battery's {battery.max_kwh - battery.min_kwh:.1f} usable kWh, so the electrolyser "
        f"is not needed. PV and battery fill the grid's rating in {selling_hours} of the 5 evening "
        "hours, so the fuel cell sells at another time.",
    ]
    columns = ["day", "figure", "published", "ours"]
    headings = [
        "day",
        "cost, €",
        "bought, kWh",
        "sold, kWh",
        "curtailed, kWh",
        "unserved, kWh",
        "fallbacks",
    ]
    return [
        Table("Mora 2021, §4.1: the tertiary controller's four days", columns, rows, notes),
        Table("Our totals, which the thesis does not give", headings, ours_only),
    ]


CASES = [Case("station", "station", "Mora 2021, §4.1: four days of hourly control", four_days)]
