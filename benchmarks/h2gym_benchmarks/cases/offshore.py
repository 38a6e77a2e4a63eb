"""The fleet's case studies: Serna 2018, §4.3, and the papers of 2016 and 2017 before it."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from h2gym import get_task
from h2gym.components.electrolyser import KG_PER_NM3
from h2gym.plants.offshore import OFFSHORE3
from h2gym_benchmarks.cases import Case, Outcome
from h2gym_benchmarks.cases.runs import draw, hourly_power_kw, nearest_windows, on_power, play
from h2gym_benchmarks.cases.verdicts import (
    ALMOST_ALL,
    WINDOWS,
    WORDS,
    Row,
    among,
    bounded,
    holds,
    incomparable,
)

_HOURS = 140


@dataclass(frozen=True)
class Printed:
    available_kwh_day: int
    used_kwh_day: int
    used_percent: float
    h2_nm3_h: float
    cycles_day: tuple[float, ...]


_TABLES = {
    "offshore3": Printed(14_363, 13_986, 97.3, 389.6, (2.91, 0.85, 2.74)),
    "offshore6": Printed(27_047, 24_250, 88.6, 726.9, (2.91, 0.85, 2.91, 4.45, 3.94, 3.08)),
}


class Windows:
    """A controller's runs in the windows whose power would make about the table's hydrogen."""

    def __init__(
        self,
        task: str,
        count: int,
        policy: str = "miqp-mpc",
        units: dict[str, Sequence[float]] | None = None,
        mean_kw: float | None = None,
        **settings: Any,
    ) -> None:
        """`units` changes keys, unit by unit. `mean_kw` chooses other windows."""
        self.printed = _TABLES[task]
        fleet: Any = get_task(task).plant()
        changed = [
            stack.replace(**{key: values[i] for key, values in (units or {}).items()})
            for i, stack in enumerate(fleet.electrolysers)
        ]
        self.plant = plant = fleet.replace(electrolysers=changed)
        power_kw = hourly_power_kw(task)
        large = plant.units[0]
        needed_kw = self.printed.h2_nm3_h * (large.slope_kwh_nm3 / 2 + large.offset_kwh_nm3)
        usable_kw = power_kw.clip(upper=plant.rated_kw)
        starts = nearest_windows(usable_kw, _HOURS, mean_kw or needed_kw, count)
        self.runs = play(on_power(task, plant, power_kw), policy, starts, _HOURS, **settings)
        self.means = pd.DataFrame([run.trajectory.mean() for run in self.runs])

    def plot(self, file: Path, title: str) -> None:
        typical = self.runs[np.argsort(self.means["starts"].to_numpy())[len(self.runs) // 2]]
        title = f"{title}: the window with the median number of starts"
        draw(file, self.plant, typical.trajectory, title)

    def energy(self) -> list[Row]:
        printed, means = self.printed, self.means
        least = min(unit.offset_kwh_nm3 for unit in self.plant.units)
        implied = printed.used_kwh_day / 24 / printed.h2_nm3_h
        h2_nm3_h = means["h2_kg"].mean() / KG_PER_NM3
        cause = (
            f"the table contradicts itself. It spends {implied:.2f} kWh on a Nm³, and eq. 27 "
            f"needs at least {least:.2f}. Our runs spend {means['used_kw'].mean() / h2_nm3_h:.2f}."
        )
        energies = (
            among("available, kWh/day", printed.available_kwh_day, 24 * means["available_kw"]),
            among("consumed, kWh/day", printed.used_kwh_day, 24 * means["used_kw"]),
        )
        return [
            incomparable(
                "hydrogen, Nm³/h", printed.h2_nm3_h, h2_nm3_h, "We choose our windows by it."
            ),
            *(row.because(cause, found=implied < least) for row in energies),
            self.used("available_kw").tried(
                "our windows have more power beyond the fleet's rating.",
                "without that power",
                self.used("usable_kw"),
                guess=True,
            ),
        ]

    def used(self, out_of: str) -> Row:
        percent = 100 * self.means["used_kw"] / self.means[out_of]
        return among("energy used, %", self.printed.used_percent, percent)

    def cycles(self, unit: int) -> Row:
        published = self.printed.cycles_day[unit - 1]
        return among(f"unit {unit}: cycles a day", published, 24 * self.means[f"started_{unit}"])

    def follows_power(self, form: str = "") -> Row:
        percent = 100 * self.means["used_kw"].sum() / self.means["usable_kw"].sum()
        figure = f"{form}power used, % of that within the rating"
        return bounded(figure, "very near all", percent, WORDS, low=ALMOST_ALL)

    def seldom_starts(self, form: str = "") -> Row:
        basis = "The thesis uses such words of the 2.91 cycles a day in its table 4.2."
        cycles, most = 24 * self.means["started_1"].mean(), self.printed.cycles_day[0]
        return bounded(f"{form}unit 1: cycles a day", "not very frequent", cycles, basis, high=most)

    def small_unit_leads(self, form: str = "") -> Row:
        *large, small = (100 * self.means[f"on_{unit}"].mean() for unit in (1, 2, 3))
        figure, basis = f"{form}unit 3: time on, %", "The bound is the busier large unit's time on."
        met, bound = small > max(large), f"> {max(large):.1f}"
        return holds(figure, "more than the others", small, met, bound, basis)

    def idles_second_unit(self) -> Row:
        loads = pd.concat([run.trajectory["load_2"] for run in self.runs])
        percent = 100 * (loads[loads > 0] < self.plant.units[1].min_load + 0.01).mean()
        figure = "unit 2: % of run at its minimum"
        return bounded(figure, "almost always", percent, WORDS, low=ALMOST_ALL)


def _with_second_unit_idling(count: int) -> Windows:
    """Being off costs unit 2 as much as missing its whole target would, and its output little."""
    weights = {"on_weight": (1, 10 * 485**2, 1), "output_weight": (1, 0.01, 50)}
    return Windows("offshore3", count, units=dict(weights))


def three_units(out: Path, count: int = WINDOWS) -> Outcome:
    ours, idling = Windows("offshore3", count), _with_second_unit_idling(count)
    ours.plot(out / "offshore3.png", "miqp-mpc on offshore3")
    last = Windows(
        "offshore3", count, units={"target_nm3_h": (485, 485, 50), "output_weight": (1,) * 3}
    )
    second = (
        "the published run kept unit 2 on for its own sake, which the printed weights cannot do: "
        "10 for being off stands against up to 485² for missing hydrogen.",
        "with 10 × 485² for being off and 0.01 on its hydrogen",
    )
    third = (
        "the published run did not put the small unit first. The printed target and weight do, "
        "so ours stops only in a dead calm.",
        "with its real 50 Nm³/h as the target and a weight of 1",
    )
    return Outcome(
        [
            *ours.energy(),
            ours.cycles(1),
            ours.cycles(2).tried(*second, idling.cycles(2), guess=True),
            ours.cycles(3).tried(*third, last.cycles(3), guess=True),
            ours.idles_second_unit().tried(*second, idling.idles_second_unit(), guess=True),
            ours.small_unit_leads(),
        ]
    )


def six_units(out: Path, count: int = WINDOWS) -> Outcome:
    ours = Windows("offshore6", count)
    ours.plot(out / "offshore6.png", "miqp-mpc on offshore6")
    calmer = Windows("offshore6", count, mean_kw=ours.printed.used_kwh_day / 24)
    cause = (
        "the published run had less power than its hydrogen implies, and was more often near the "
        "minimum loads.",
        "windows chosen by the table's energy",
    )
    cycles = [ours.cycles(n).tried(*cause, calmer.cycles(n), guess=True) for n in range(1, 7)]
    return Outcome([*ours.energy(), *cycles])


def paper_of_2016(out: Path, count: int = WINDOWS) -> Outcome:
    """Its eq. 3 charges for a switch. Its eq. 31, which goes to the solver, for being off."""
    units: dict[str, Sequence[float]] = {"target_nm3_h": (485, 485, 50), "on_weight": (1, 1, 1)}
    rows = []
    for equation, policy in ((3, "miqp-switch"), (31, "miqp-mpc")):
        ours, one_hour = (
            Windows("offshore3", count, policy, units, horizon=horizon, control_horizon=1)
            for horizon in (3, 1)
        )
        ours.plot(out / f"serna-2016-eq-{equation}.png", f"Serna 2016, eq. {equation}")
        form = f"eq. {equation}, "
        cause = (
            "by eq. 29 the one move must fit the lowest of three forecast hours. The matrices "
            "of the later publications limit power only in the hours that have a move."
        )
        trial = "with a limit on the current hour alone", one_hour.follows_power()
        rows += [
            ours.follows_power(form).tried(cause, *trial, guess=True),
            ours.seldom_starts(form),
            ours.small_unit_leads(form),
        ]
    return Outcome(rows)


def paper_of_2017(out: Path, count: int = WINDOWS) -> Outcome:
    ours = Windows("offshore3", count, units={"on_weight": (1,) * len(OFFSHORE3.units)})
    ours.plot(out / "serna-2017.png", "Serna 2017, first case")
    first, second = (ours.means[f"load_{unit}"].mean() for unit in (1, 2))
    cause = (
        "the published run told the large units apart by something that is not printed. Their "
        f"parameters and weights are the same, and our mean loads are {first:.2f} and {second:.2f}."
    )
    idles = ours.idles_second_unit().because(cause, found=False)
    return Outcome([ours.follows_power(), ours.seldom_starts(), idles, ours.small_unit_leads()])


_METHOD = (
    f"miqp-mpc plays the {WINDOWS} windows of {_HOURS} h in 2018-2020 whose mean power is nearest "
    "to what the table's hydrogen needs. A cycle is a start."
)
CASES = [
    Case("offshore3", "offshore3", "Serna 2018, table 4.2: three units", _METHOD, three_units),
    Case(
        "serna-2016",
        "offshore3",
        "Serna 2016, §IV: one move in three hours",
        "The windows are those of offshore3. The paper defines a cost on switching (eq. 3, our "
        "miqp-switch) but solves one on being off (eq. 31). Its results are plots and words.",
        paper_of_2016,
    ),
    Case(
        "serna-2017",
        "offshore3",
        "Serna 2017, first case: equal weights",
        "The windows are those of offshore3, and every unit's weight on being off is 1. The "
        "results are plots and words. The paper's second case and its table 1 are offshore6.",
        paper_of_2017,
    ),
    Case("offshore6", "offshore6", "Serna 2018, table 4.3: six units", _METHOD, six_units),
]
