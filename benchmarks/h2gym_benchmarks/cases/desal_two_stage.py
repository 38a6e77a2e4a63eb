"""The run of the priority list in Serna 2018, §3.1.3.2."""

from pathlib import Path

import numpy as np

from h2gym.drawing.trajectory import plot_trajectory
from h2gym.plants.desal_two_stage import DESAL_TWO_STAGE
from h2gym_benchmarks.cases import Case
from h2gym_benchmarks.cases.long_runs import hourly_power_kw, play_rule
from h2gym_benchmarks.report.table import Table

_TASK = "desal-two-stage"
_WINDOW_DAYS = 20
_AVAILABLE_KW = 271.7


def priority_case(out: Path, windows: int = 18) -> list[Table]:
    """Scale the source to the published mean, and cut the run into windows as long as that one."""
    days, source = windows * _WINDOW_DAYS, DESAL_TWO_STAGE.source
    scale = _AVAILABLE_KW / hourly_power_kw(_TASK, "test", days).mean()
    plant = DESAL_TWO_STAGE.replace(
        source={"wind_kw": scale * source.wind_kw, "wave_kw": scale * source.wave_kw}
    )
    run = play_rule(_TASK, plant, days).trajectory
    window_of = np.arange(len(run)) * windows // len(run)
    means = run.groupby(window_of).mean()
    hourly, daily = means / plant.step_h, 24 * means / plant.step_h
    figures = [
        ("available, kW", _AVAILABLE_KW, means["available_kw"]),
        ("used, kW", 219.8, means["used_kw"]),
        ("fresh water made, m³/h", 55.71, hourly["fresh_made_m3"]),
        ("demineralised water made, m³/h", 32.39, hourly["demin_made_m3"]),
        ("pump starts a day", 5.8, daily["started_pump_1"]),
        ("first-stage starts a day", 6.2, daily.filter(like="started_first").sum(axis=1)),
        ("second-stage starts a day", 14.6, daily.filter(like="started_second").sum(axis=1)),
    ]
    rows = [
        [name, f"{value:g}", f"{ours.mean():.1f}", f"{ours.min():.1f} to {ours.max():.1f}"]
        for name, value, ours in figures
    ]

    nearest = (means["available_kw"] - _AVAILABLE_KW).abs().idxmin()
    title = "rule in the window whose mean power is nearest to the published one"
    plot_trajectory(plant, run[window_of == nearest], title).savefig(out / f"{_TASK}.png")

    line_kw = plant.first_stage[0].rated_kw
    calm = (run["available_kw"] < line_kw).mean()
    beyond_kw = (run["available_kw"] - plant.rated_kw).clip(lower=0).mean()
    notes = [
        f"Our power is under the {line_kw:g} kW of a first-stage line {100 * calm:.0f} % of the "
        f"time, and a mean {beyond_kw:.0f} kW of it lies above the plant's {plant.rated_kw:g} kW. "
        "With no battery, a steadier series of the same mean makes more water. The published "
        "series, tank sizes and thresholds are not public.",
        f"Service water not supplied: {hourly['unserved_m3'].mean():.2f} of "
        f"{plant.service_m3_h:g} m³/h. The published tanks never run empty.",
        "Starts are summed over the two lines of a stage.",
    ]
    title = f"Serna 2018, table 3.2, beside {windows} windows of {_WINDOW_DAYS} days in 2018"
    return [Table(title, ["figure", "published", "our mean", "our range"], rows, notes)]


CASES = [Case(_TASK, _TASK, "Serna 2018, table 3.2: water, power and cycles", priority_case)]
