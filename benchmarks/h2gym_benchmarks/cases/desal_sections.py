"""The sweep of battery and tank size in Serna 2018, §3.1.2.3."""

from pathlib import Path

from matplotlib.figure import Figure

from h2gym.drawing.trajectory import plot_trajectory
from h2gym.plants.desal_sections import DESAL_SECTIONS
from h2gym_benchmarks.cases import Case
from h2gym_benchmarks.cases.long_runs import BUOY_DAYS, play_rule
from h2gym_benchmarks.report.table import Table

_TASK = "desal-sections"
_MONTH_DAYS = 30
_FIGURES = ("fresh water, m³ a month", "pump starts a month", "section starts a month")
_PUBLISHED = {
    (2400, 7700): ("106,693", "4.8", "20.6"),
    (2400, 5500): ("105,860", "8.2", "19.8"),
    (1000, 5500): ("103,128", "4.8", "16.4"),
}
"""By the battery's Ah and the tank's m³."""
_SWEEPS = {
    "battery, Ah (tank of 5,500 m³)": {ah: (ah, 5500) for ah in (500, 1000, 2400, 4000)},
    "tank, m³ (battery of 2,400 Ah)": {m3: (2400, m3) for m3 in (2000, 5500, 7700)},
}

Results = dict[tuple[int, int], tuple[float, float, float]]


def sweep_case(out: Path, days: int = BUOY_DAYS) -> list[Table]:
    sizes = dict.fromkeys([*_PUBLISHED, *(s for sweep in _SWEEPS.values() for s in sweep.values())])
    ours: Results = {}
    runs = []
    for ah, m3 in sizes:
        plant = {"battery": {"capacity_ah": ah}, "sea_tank_m3": {"capacity": m3}}
        runs.append(play_rule(_TASK, plant, days))
        metrics = runs[-1].metrics
        ours[ah, m3] = (
            _MONTH_DAYS * 24 * metrics["fresh_m3_h"],
            _MONTH_DAYS * metrics["pump_starts_per_day"],
            _MONTH_DAYS * metrics["section_starts_per_day"],
        )
    chosen = runs[0].trajectory
    title = "rule with 2,400 Ah and 7,700 m³: the first ten days"
    plot_trajectory(DESAL_SECTIONS, chosen.iloc[:1440], title).savefig(out / f"{_TASK}.png")
    _plot_sweeps(ours).savefig(out / f"{_TASK}-sweep.png")

    rows = [
        [f"{ah:,}", f"{m3:,}", name, printed, f"{value:,.0f}"]
        for (ah, m3), values in ours.items()
        for name, printed, value in zip(
            _FIGURES, _PUBLISHED.get((ah, m3), "---"), values, strict=True
        )
    ]
    pumped_m3_h = sum(pump.count * pump.flow_m3_h for pump in DESAL_SECTIONS.pumps)
    most_m3 = _MONTH_DAYS * 24 * pumped_m3_h * DESAL_SECTIONS.sections[0].recovery
    water_m3 = [values[0] for values in ours.values()]
    low = (chosen["sea_tank_m3"] < 0.1 * DESAL_SECTIONS.sea_tank_m3.capacity).mean()
    notes = [
        f"The printed pumps feed at most {most_m3:,.0f} m³ of fresh water in {_MONTH_DAYS} days, "
        "so the published output is out of reach in any weather.",
        f"Seawater is therefore scarce. The 7,700 m³ tank is under a tenth full {100 * low:.0f} % "
        "of the time, and sections then cycle to match the pumps. Water varies by "
        f"{100 * (max(water_m3) / min(water_m3) - 1):.1f} % over all the sizes, and by 3.5 % in "
        "the published three. The bands are shares of each store, so its size changes the starts.",
        "We count every unit's starts; the thesis does not say what it counts. Its battery "
        "voltage, bands and weather are not published. Our bands are tuned for return, in which a "
        "start costs under three minutes of a section's output.",
    ]
    title = f"Serna 2018, table 3.1, beside rule over the first {days} days of 2018"
    return [Table(title, ["battery, Ah", "tank, m³", "figure", "published", "ours"], rows, notes)]


def _plot_sweeps(ours: Results) -> Figure:
    """Figures 3.7 and 3.8."""
    figure = Figure(figsize=(9, 7), layout="constrained")
    grid = figure.subplots(len(_FIGURES), len(_SWEEPS), sharex="col", sharey="row")
    for column, (label, sweep) in zip(grid.T, _SWEEPS.items(), strict=True):
        for i, axes in enumerate(column):
            axes.plot(list(sweep), [ours[size][i] for size in sweep.values()], "o-")
            axes.set_ylim(0, 1.1 * max(1, *(values[i] for values in ours.values())))
            axes.set(xlabel=label, ylabel=_FIGURES[i])
            axes.label_outer()
            axes.grid(alpha=0.3)
    return figure


CASES = [Case(_TASK, _TASK, "Serna 2018, table 3.1: battery and tank size", sweep_case)]
