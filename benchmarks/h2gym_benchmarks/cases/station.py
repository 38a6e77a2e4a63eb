"""The four days of Mora 2021, §4.1, under the tertiary controller."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import h2gym_data
from h2gym import Rollout
from h2gym.env import Env
from h2gym.modelling.layout import Panel
from h2gym.plants.station import ELECTROLYSER, FUEL_CELL, STATION, UNITS
from h2gym_benchmarks.cases import Case, Outcome
from h2gym_benchmarks.cases.runs import draw, play
from h2gym_benchmarks.cases.verdicts import Row, bounded, holds
from h2gym_benchmarks.report.table import Table

MIDNIGHT = pd.Timestamp("2023-11-15", tz=STATION.timezone)
CURTAILED_EUR_KWH = 0.05
"""The published model cannot curtail. A fee of twice the cost of storing stands in for that."""


class Hours(NamedTuple):
    """When a unit runs: in each of the spans and, if `only`, at no other time."""

    words: str
    spans: tuple[tuple[int, int], ...] = ()
    only: bool = True

    def compare(self, figure: str, power_kw: "pd.Series[float]") -> Row:
        on = set(np.flatnonzero(power_kw.to_numpy() > 0))
        spans = [range(max(first - 1, 0), min(end + 1, 24)) for first, end in self.spans]
        met = all(on & set(span) for span in spans) and not (self.only and on.difference(*spans))
        allowed = " and ".join(f"{span.start}-{span.stop} h" for span in spans)
        tolerance = f"{'only' if self.only else 'on'} in {allowed}" if spans else "same"
        basis = "The text's hours, and one more each way: it does not say how they are numbered."
        return holds(figure, self.words, runs(power_kw), met, tolerance, basis)


class Day(NamedTuple):
    task: str
    sunny: bool
    demand: bool
    published: tuple[Hours, Hours]
    """For the electrolyser and the fuel cell."""


_EVENING_ONLY = Hours("never"), Hours("18-21 h", ((18, 21),))
DAYS = {
    "sunny": Day("station", True, True, _EVENING_ONLY),
    "cloudy": Day("station", False, True, _EVENING_ONLY),
    "no demand": Day(
        "station",
        True,
        False,
        (Hours("around 10 h", ((10, 11),), only=False), Hours("17-22 h", ((17, 22),))),
    ),
    "islanded": Day(
        "station-islanded",
        True,
        True,
        (Hours("midday", ((10, 16),)), Hours("start and end of day", ((0, 6), (17, 24)))),
    ),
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


def play_day(task: str, data: pd.DataFrame, file: Path | None = None, title: str = "") -> Rollout:
    no_vehicles = {"vehicles": {"probability": 0}} if task == "station" else {}
    env = Env(task, plant={"episode_hours": 24} | no_vehicles, data=data, forecast="perfect")
    (played,) = play(env, "miqp-mpc", [MIDNIGHT], 24, curtailed_eur_kwh=CURTAILED_EUR_KWH)
    if file:
        steps = played.trajectory.assign(net_kw=lambda t: t["pv_kw"] - t["load_kw"])
        flows = ("net_kw", "battery_kw", "grid_kw", "curtailed_kw")
        power = Panel("power, kW", tuple(flow for flow in flows if flow in steps))
        draw(file, env.plant, steps, title, (power, *env.layout.panels[1:]))
    return played


def runs(power_kw: "pd.Series[float]") -> str:
    """The local hours of each run of a unit."""
    edges = np.flatnonzero(np.diff(power_kw.to_numpy() > 0, prepend=False, append=False))
    return ", ".join(f"{first}-{end} h" for first, end in edges.reshape(-1, 2)) or "never"


def compared(name: str, played: Rollout) -> list[Row]:
    power_kw = played.trajectory[[f"{unit}_kw" for unit in UNITS]]
    change_kw = power_kw.where(power_kw > 0).diff().abs().fillna(0).to_numpy().max()
    basis = "A change of under 1 % of a unit's rating would not show in the thesis's plots."
    most_kw = STATION.electrolyser.rated_kw / 100
    return [
        *(
            hours.compare(f"{name}: {unit.replace('_', ' ')} runs", power_kw[f"{unit}_kw"])
            for unit, hours in zip(UNITS, DAYS[name].published, strict=True)
        ),
        bounded(
            f"{name}: change within a run, kW", "none", round(change_kw, 4), basis, high=most_kw
        ),
    ]


Trial = tuple[tuple[int, ...], str, str, pd.DataFrame]
"""The units that differ, the cause, the change that tests it, and the changed series."""


def _trials(name: str) -> list[Trial]:
    day = repeated_day(DAYS[name].sunny, DAYS[name].demand)
    early_kw = np.roll(day["pv_kw"], -3)
    trials: dict[str, list[Trial]] = {
        "no demand": [
            (
                (ELECTROLYSER,),
                "the thesis's day is earlier and has more surplus. Our battery just holds what "
                "the grid cannot take.",
                "with our PV 3 h earlier and a tenth larger",
                day.assign(pv_kw=1.1 * early_kw),
            ),
            (
                (FUEL_CELL,),
                "the thesis's sun is gone by 17 h. Ours fills the grid's rating into the evening, "
                "so the fuel cell sells at another time.",
                "with our PV 3 h earlier",
                day.assign(pv_kw=early_kw),
            ),
        ],
        "islanded": [
            (
                (ELECTROLYSER, FUEL_CELL),
                "the thesis's day has less surplus. Ours has more than the stores can take, so the "
                "electrolyser runs all day to avoid the fee on curtailment.",
                "with twice our load",
                day.assign(load_kw=2 * day["load_kw"]),
            )
        ],
    }
    return trials.get(name, [])


def four_days(out: Path) -> Outcome:
    rows, totals = [], []
    for name, day in DAYS.items():
        file, title = f"station-{name.replace(' ', '-')}.png", f"Tertiary controller, {name} day"
        played = play_day(day.task, repeated_day(day.sunny, day.demand), out / file, title)
        ours = compared(name, played)
        for units, cause, change, data in _trials(name):
            again = compared(name, play_day(day.task, data))
            for unit in units:
                ours[unit] = ours[unit].tried(cause, change, again[unit], guess=True)
        rows += ours
        totals.append([name, *(f"{played.metrics.get(key, 0):.2f}" for key in _TOTALS.values())])
    title = "station: our totals, which the thesis does not give"
    return Outcome(rows, [Table(title, ["day", *_TOTALS], totals)])


_TOTALS = {"cost, €": "cost_eur"} | {
    f"{name}, kWh": f"{name}_kwh" for name in ("bought", "sold", "curtailed", "unserved")
}
_METHOD = (
    "The thesis's series and results are plots and words. Our days are the clearest and the "
    "dullest of spain-2023 with their household load, PV scaled so that the clear day peaks at "
    "4 kW, and the prices of 15 November 2023 for those of 2021. Each day repeats, and stores "
    f"begin half full. The published model cannot curtail: a fee of {CURTAILED_EUR_KWH} €/kWh "
    'stands in for that. "Midday" is read as 10-16 h, and the ends of the day as 0-6 and 17-24 h.'
)
CASES = [
    Case("station", "station", "Mora 2021, §4.1: four days of hourly control", _METHOD, four_days)
]
