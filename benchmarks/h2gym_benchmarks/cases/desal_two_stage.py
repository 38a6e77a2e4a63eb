"""The run of the priority list in Serna 2018, §3.1.3.2."""

from pathlib import Path

import pandas as pd

from h2gym import Rollout
from h2gym.plants.desal_two_stage import DESAL_TWO_STAGE
from h2gym_benchmarks.cases import Case, Outcome
from h2gym_benchmarks.cases.runs import draw, hourly_power_kw, nearest_windows, on_power, play
from h2gym_benchmarks.cases.verdicts import WINDOWS, Row, among, incomparable

_TASK = "desal-two-stage"
_HOURS = 20 * 24
_AVAILABLE_KW = 271.7
_TANKS = ("sea_tank_m3", "fresh_tank_m3", "demin_tank_m3")


def _play(count: int, swing: float = 1, tanks: float = 1) -> list[Rollout]:
    """Each window is scaled to the published mean, and its departures from it by `swing`."""
    power_kw = hourly_power_kw(_TASK).copy()
    starts = nearest_windows(power_kw, _HOURS, _AVAILABLE_KW, count)
    for first in power_kw.index.get_indexer(starts):
        window = power_kw.iloc[first : first + _HOURS]
        scaled_kw = _AVAILABLE_KW * (1 + swing * (window / window.mean() - 1))
        power_kw.iloc[first : first + _HOURS] = scaled_kw
    plant = DESAL_TWO_STAGE.replace(
        source={"wind_kw": power_kw.max()},  # so that the observation holds the scaled peaks
        **{key: {"capacity": tanks * getattr(DESAL_TWO_STAGE, key).capacity} for key in _TANKS},
    )
    return play(on_power(_TASK, plant, power_kw), "rule", starts, _HOURS)


def _rows(runs: list[Rollout]) -> list[Row]:
    """Three of output, then three of starts."""
    means = pd.DataFrame([run.trajectory.mean() for run in runs])
    hourly = means / DESAL_TWO_STAGE.step_h

    def starts(stage: str) -> "pd.Series[float]":
        return 24 * hourly.filter(like=f"started_{stage}").sum(axis=1)

    return [
        among("consumed, kW", 219.8, means["used_kw"]),
        among("fresh water made, m³/h", 55.71, hourly["fresh_made_m3"]),
        among("demineralised water made, m³/h", 32.39, hourly["demin_made_m3"]),
        among("pump starts a day", 5.8, starts("pump")),
        among("first-stage starts a day", 6.2, starts("first")),
        among("second-stage starts a day", 14.6, starts("second")),
    ]


def priority_case(out: Path, count: int = WINDOWS) -> Outcome:
    runs = _play(count)
    title = "rule in the window whose mean power is nearest to the published one"
    draw(out / f"{_TASK}.png", DESAL_TWO_STAGE, runs[0].trajectory, title)

    steps = pd.concat([run.trajectory for run in runs])
    line_kw = DESAL_TWO_STAGE.first_stage[0].rated_kw
    calm = 100 * (steps["available_kw"] < line_kw).mean()
    weather = (
        f"the published series is steadier. Ours is under the {line_kw:g} kW of a first-stage "
        f"line {calm:.0f} % of the time, and there is no battery.",
        "with half the swings about the same mean",
    )
    tanks = "our assumed tanks are smaller, and fill sooner.", "with tanks twice as large"
    trials = [(*weather, row) for row in _rows(_play(count, swing=0.5))[:3]]
    trials += [(*tanks, row) for row in _rows(_play(count, tanks=2))[3:]]
    rows = [row.tried(*trial, guess=True) for row, trial in zip(_rows(runs), trials, strict=True)]
    available_kw = steps["available_kw"].mean()
    empty = f"fresh water runs out {100 * (steps['unserved_m3'] > 1e-9).mean():.0f} % of the time"
    unknown = "The tanks' sizes and limits, and the demand for water, are not published."
    return Outcome(
        [
            incomparable("available, kW", _AVAILABLE_KW, available_kw, "We scale our power to it."),
            *rows,
            incomparable("tank levels", "within limits", empty, unknown),
        ]
    )


_METHOD = (
    f"rule plays the {WINDOWS} windows of 20 days in 2018-2020 whose mean power is nearest to the "
    "table's, each scaled to that mean. Starts are summed over the two lines of a stage."
)
CASES = [Case(_TASK, _TASK, "Serna 2018, table 3.2: the priority list", _METHOD, priority_case)]
