"""The 8-hour run of the laboratory microgrid (Serna 2018, §5.4)."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

import h2gym_baselines
from h2gym import rollout
from h2gym.drawing.trajectory import plot_trajectory
from h2gym.env import Env
from h2gym.plants.lab import LAB_REALTIME
from h2gym_benchmarks.cases import Case
from h2gym_benchmarks.report.table import Table

_HOURS = 8
_PUBLISHED_KWH_DAY = 75.1
_SURPLUS_HOUR = 5
"""In figure 5.10 the stores charge between the fifth and the sixth hour."""


def stand_in_starts(hourly_kw: "pd.Series[float]", rated_kw: float) -> dict[str, pd.Timestamp]:
    """Two windows, chosen by the weather alone, for a profile published only as a figure."""
    windows = sliding_window_view(hourly_kw.to_numpy(), _HOURS)
    miss_kwh_day = np.abs(24 * windows.mean(axis=1) - _PUBLISHED_KWH_DAY)
    peaks = (windows.argmax(axis=1) == _SURPLUS_HOUR) & (windows[:, _SURPLUS_HOUR] > rated_kw)
    return {
        "same energy": hourly_kw.index[miss_kwh_day.argmin()],
        "same surplus": hourly_kw.index[np.where(peaks, miss_kwh_day, np.inf).argmin()],
    }


def _figures(metrics: Mapping[str, float]) -> list[str]:
    def percent(kwh: float) -> str:
        return f"{100 * kwh / metrics['available_kwh']:.2f}"

    return [
        f"{metrics['available_kwh'] * 24 / metrics['hours']:.1f}",
        percent(metrics["used_kwh"]),
        "-",
        percent(metrics["battery_loss_kwh"]),
        percent(metrics["ultracapacitor_loss_kwh"]),
        percent(metrics["curtailed_kwh"]),
        percent(metrics["credit_eur"] / LAB_REALTIME.stored_eur_kwh),
        *(f"{metrics[name]:.0f}" for name in ("starts", "trips", "fallbacks")),
    ]


def laboratory_case(out: Path, hours: int = _HOURS) -> list[Table]:
    """Play `miqp-mpc` second by second through each stand-in window of 2018."""
    env = Env("lab-realtime", split="test")
    weather = env.timeline.usable_frame().loc["2018"]
    hourly_kw = pd.Series(LAB_REALTIME.source.available_kw(weather), weather.index)
    starts = stand_in_starts(hourly_kw, LAB_REALTIME.rated_kw)
    policy = h2gym_baselines.make("miqp-mpc", env)
    runs = []
    for name, start in starts.items():
        played = rollout(env, policy, 0, {"start": start, "hours": hours})
        figure = plot_trajectory(env.plant, played.trajectory, f"miqp-mpc on lab-realtime: {name}")
        figure.savefig(out / f"lab-realtime-{name.replace(' ', '-')}.png")
        runs.append(played.metrics)

    published = {
        "available, kWh/day": f"{_PUBLISHED_KWH_DAY}",
        "used by the electrolysers, %": "98.1",
        "lost in the converters, %": "0.5",
        "lost in the battery, %": "0.5",
        "lost in the ultracapacitor, %": "0.9",
        "not used, %": "0",
        "added to the stores, %": "-",
        "starts": "-",
        "trips": "-",
        "solver fallbacks": "-",
    }
    ours = zip(*map(_figures, runs), strict=True)
    rows = [[*row, *cells] for row, cells in zip(published.items(), ours, strict=True)]
    first, second = (f"{start:%Y-%m-%d %H:%M}" for start in starts.values())
    notes = [
        f'The published weather is not public. "Same energy" begins at {first} UTC: of all 8-hour '
        f'windows of 2018, its mean is nearest the table\'s. "Same surplus" begins at {second}: it '
        "is the nearest of those that peak above the fleet's rating in the sixth hour, as the "
        "thesis describes. The turbulence is synthetic and the short-term weights are ours.",
        "Our plant has no converter losses. The stores' losses follow from assumed efficiencies "
        "and from what passes through them: turbulence in the ultracapacitor, and the long-term "
        "plan's surplus in the battery.",
        "The table has no term for energy added to the stores; "
        "with that term, our shares add up to 100 %. The table's own energies give 98.4 % used, "
        "not the 98.1 % that it prints. Of starts, the thesis says only that they are infrequent.",
        f"The slower run's {runs[0]['steps']:,.0f} decisions took "
        f"{max(run['decision_s'] for run in runs):.0f} s.",
    ]
    title = f"Serna 2018, table 5.6, beside two runs of {hours} h"
    return [Table(title, ["figure", "published", *starts], rows, notes)]


CASES = [
    Case(
        "lab-realtime",
        "lab-realtime",
        "Serna 2018, table 5.6: where the energy goes in 8 hours",
        laboratory_case,
    )
]
