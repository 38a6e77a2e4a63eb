"""The sweep of battery and tank size in Serna 2018, §3.1.2.3."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from h2gym import H2GymError
from h2gym.env import Env
from h2gym.modelling.records import Floats
from h2gym.plants.desal_sections import DESAL_SECTIONS
from h2gym_benchmarks.cases import Case, Outcome
from h2gym_benchmarks.cases.runs import BUOY_DAYS, draw, hourly_power_kw, play, save
from h2gym_benchmarks.cases.verdicts import Row, bounded, incomparable, near
from h2gym_benchmarks.report.table import Table
from h2gym_benchmarks.sweeps import sweep

_TASK = "desal-sections"
_MONTH_DAYS = 30
_RECORDS = 6
"""As many as fit in the test years."""
_FIGURES = ("fresh water, m³ a month", "pump starts a month", "section starts a month")
_PUBLISHED = {
    (2400, 7700): (106_693, 4.8, 20.6),
    (2400, 5500): (105_860, 8.2, 19.8),
    (1000, 5500): (103_128, 4.8, 16.4),
}
"""By the battery's Ah and the tank's m³. The first is the plant's own."""
_SWEEPS = {
    "battery, Ah (tank of 5,500 m³)": {ah: (ah, 5500) for ah in (500, 1000, 2400, 4000)},
    "tank, m³ (battery of 2,400 Ah)": {m3: (2400, m3) for m3 in (2000, 5500, 7700)},
}

Size = tuple[int, int]
Results = dict[Size, Floats]


def _monthly(metrics: Mapping[str, Any]) -> Floats:
    daily = 24 * metrics["fresh_m3_h"], metrics["pump_starts_per_day"]
    return np.array([_MONTH_DAYS * each for each in (*daily, metrics["section_starts_per_day"])])


def _swept(sizes: Iterable[Size], days: int, **setting: Any) -> Results:
    sizes = list(dict.fromkeys(sizes))
    changes = [{"battery.capacity_ah": ah, "sea_tank_m3.capacity": m3} for ah, m3 in sizes]
    rows = sweep(_TASK, changes, "rule", start="2018", hours=24 * days, **setting).rows
    if errors := [row["error"] for row in rows if row["error"]]:
        raise H2GymError(errors[0])
    return dict(zip(sizes, map(_monthly, rows), strict=True))


def _table(ours: Results, spread: Floats) -> list[Row]:
    basis = (
        f"The weather is not public. The tolerance is the most that {_RECORDS} records of this "
        "length move the figure at the first size, as a share of it."
    )
    return [
        near(f"{ah:,} Ah, {m3:,} m³: {name}", printed, value, share * value, basis)
        for (ah, m3), figures in _PUBLISHED.items()
        for name, printed, value, share in zip(_FIGURES, figures, ours[ah, m3], spread, strict=True)
    ]


def _trends(ours: Results) -> list[Row]:
    """What the text reads from figures 3.7 and 3.8."""

    def change(figure: int, small: Size, large: Size) -> float:
        before = ours[small][figure]
        return float(100 * (ours[large][figure] / before - 1)) if before else 0.0

    battery, tank = ((500, 5500), (2400, 5500)), ((2400, 2000), (2400, 7700))
    sign = "The text gives only the direction."
    flat = "The tolerance is the table's own change between two tanks, which the text calls none."
    clash = "The text and table 3.1 disagree with each other on how the battery moves the starts."
    more, larger = "500 to 2,400 Ah", "2,000 to 7,700 m³"
    return [
        bounded(f"{more}: water, %", "rises", change(0, *battery), sign, low=0),
        incomparable(f"{more}: pump starts, %", "no change", change(1, *battery), clash),
        incomparable(f"{more}: section starts, %", "fall", change(2, *battery), clash),
        bounded(f"{larger}: water, %", "no change", change(0, *tank), flat, -0.8, 0.8),
        bounded(f"{larger}: pump starts, %", "fall", change(1, *tank), sign, high=0),
        bounded(f"{larger}: section starts, %", "no change", change(2, *tank), flat, -4, 4),
    ]


def sweep_case(out: Path, days: int = BUOY_DAYS) -> Outcome:
    ours = _swept([*_PUBLISHED, *(s for each in _SWEEPS.values() for s in each.values())], days)
    save(out / f"{_TASK}-sweep.png", _plot_sweeps(ours))
    starts = pd.date_range("2018", periods=_RECORDS, freq=f"{days}D", tz="UTC")
    records = play(Env(_TASK, split="test"), "rule", list(starts), 24 * days)
    steps = records[0].trajectory
    title = "rule with 2,400 Ah and 7,700 m³: the first ten days"
    draw(out / f"{_TASK}.png", DESAL_SECTIONS, steps.iloc[:1440], title)
    figures = np.array([_monthly(record.metrics) for record in records])
    spread = np.abs(figures - figures[0]).max(axis=0) / np.maximum(figures[0], 1)

    plant, power_kw = DESAL_SECTIONS, hourly_power_kw(_TASK).iloc[: 24 * (days + 1)]
    pumped_m3_h = sum(pump.count * pump.flow_m3_h for pump in plant.pumps)
    most_m3 = _MONTH_DAYS * 24 * pumped_m3_h * plant.sections[0].recovery
    steadier = ((power_kw + power_kw.mean()) / 2).to_frame("available_kw")
    pump_trials = _table(_swept(_PUBLISHED, days, data=steadier), spread)
    section_trials = _table({size: _with_wide_bands(size, days) for size in _PUBLISHED}, spread)
    rows = _table(ours, spread)
    for i in range(0, len(rows), len(_FIGURES)):
        rows[i] = rows[i].because(
            f"the printed pumps feed at most {most_m3:,.0f} m³ of fresh water in {_MONTH_DAYS} "
            "days, so the published output is out of reach in any weather.",
            found=most_m3 < min(water_m3 for water_m3, *_ in _PUBLISHED.values()),
        )
        rows[i + 1] = rows[i + 1].tried(
            "the published series is steadier. Our calms empty the battery and stop the pumps.",
            "with half the swings about the same mean",
            pump_trials[i + 1],
            guess=True,
        )
        rows[i + 2] = rows[i + 2].tried(
            "the published bands are wider. Ours are tuned for return, in which a start is cheap, "
            "so sections cycle to match the scarce seawater.",
            "with bands of 45 % of the battery and 50 % of the tank",
            section_trials[i + 2],
            guess=True,
        )

    ample = plant.replace(pumps=[pump.replace(flow_m3_h=180) for pump in plant.pumps])
    fed = _swept([(500, 5500), (2400, 5500), (2400, 2000), (2400, 7700)], days, plant=ample)
    scarce = "seawater, not power, limits the printed plant.", "with pumps that feed every section"
    cells = [[f"{n:,.0f}" for n in (*size, *ours[size])] for size in sorted(ours)]
    sizes = Table(f"{_TASK}: our sweep", ["battery, Ah", "tank, m³", *_FIGURES], cells)
    charge = 100 * steps["battery_kwh"] / plant.battery.capacity_kwh
    span, limit = f"{charge.min():.0f} to {charge.max():.0f}", "We set the plant's limits to it."
    trends = zip(_trends(ours), _trends(fed), strict=True)
    rows += [row.tried(*scarce, trial, guess=True) for row, trial in trends]
    return Outcome([*rows, incomparable("battery charge, %", "30 to 100", span, limit)], [sizes])


def _with_wide_bands(size: Size, days: int) -> Floats:
    plant = {"battery": {"capacity_ah": size[0]}, "sea_tank_m3": {"capacity": size[1]}}
    env = Env(_TASK, plant=plant, split="test")
    (run,) = play(env, "rule", ["2018"], 24 * days, sections_band=0.45, tank_band=0.5)
    return _monthly(run.metrics)


def _plot_sweeps(ours: Results) -> Figure:
    """Figures 3.7 and 3.8."""
    figure = Figure(figsize=(9, 7), layout="constrained")
    grid = figure.subplots(len(_FIGURES), len(_SWEEPS), sharex="col", sharey="row")
    for column, (label, sizes) in zip(grid.T, _SWEEPS.items(), strict=True):
        for i, axes in enumerate(column):
            axes.plot(list(sizes), [ours[size][i] for size in sizes.values()], "o-")
            axes.set_ylim(0, 1.1 * max(1, *(values[i] for values in ours.values())))
            axes.set(xlabel=label, ylabel=_FIGURES[i])
            axes.label_outer()
            axes.grid(alpha=0.3)
    return figure


_METHOD = (
    f"A sweep plays rule through the first {BUOY_DAYS} days of 2018. Every unit's starts count."
)
CASES = [Case(_TASK, _TASK, "Serna 2018, table 3.1: battery and tank size", _METHOD, sweep_case)]
