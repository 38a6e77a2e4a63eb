"""The 8-hour run of the laboratory microgrid (Serna 2018, §5.4)."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from h2gym import Rollout
from h2gym.env import Env
from h2gym.plants.lab import LAB_REALTIME
from h2gym_benchmarks.cases import Case, Outcome
from h2gym_benchmarks.cases.runs import draw, play
from h2gym_benchmarks.cases.verdicts import Row, incomparable, near
from h2gym_benchmarks.report.table import Table

_TASK = "lab-realtime-v1"
"""The plant of `lab-realtime`, with the unpublished weights that were tuned for 8 hours."""
_COMMAND = 1e6
"""At this weight units start and stop as the hourly plan says. The tuned one ignores some."""
_HOURS = 8
_CONVERTERS: dict[str, Any] = {"converter_efficiency": 0.995}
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


def _shares(metrics: Mapping[str, float]) -> dict[str, float]:
    """Where the available energy goes, in per cent."""
    kwh = {
        "used by the electrolysers": metrics["used_kwh"],
        "lost in the converters": metrics["converter_loss_kwh"],
        "lost in the battery": metrics["battery_loss_kwh"],
        "lost in the ultracapacitor": metrics["ultracapacitor_loss_kwh"],
        "not used": metrics["curtailed_kwh"],
        "added to the stores": metrics["credit_eur"] / LAB_REALTIME.stored_eur_kwh,
    }
    return {name: 100 * value / metrics["available_kwh"] for name, value in kwh.items()}


def _compared(run: Rollout) -> list[Row]:
    """The table has no term for what the stores gain, so that is taken off what is available."""
    *shares, stored = _shares(run.metrics).items()
    basis = "The table's own energies give 98.4 % used where it prints 98.1: 0.3 points apart."
    return [
        near(f"{name}, %", printed, round(100 * share / (100 - stored[1]), 3), 0.3, basis)
        for (name, share), printed in zip(shares, (98.1, 0.5, 0.5, 0.9, 0), strict=True)
    ]


def laboratory_case(out: Path, hours: int = _HOURS) -> Outcome:
    env = Env(_TASK, plant=_CONVERTERS, split="test")
    weather = env.timeline.usable_frame().loc["2018"]
    hourly_kw = pd.Series(LAB_REALTIME.source.available_kw(weather), weather.index)
    starts = stand_in_starts(hourly_kw, LAB_REALTIME.rated_kw)
    played = play(env, "miqp-mpc", list(starts.values()), hours, command=_COMMAND)
    runs = dict(zip(starts, played, strict=True))
    for name, run in runs.items():
        file = out / f"lab-realtime-{name.replace(' ', '-')}.png"
        draw(file, env.plant, run.trajectory, f"miqp-mpc on lab-realtime: {name}")

    ours = runs["same surplus"]
    worse = {"ultracapacitor": {"charge_efficiency": 0.94, "discharge_efficiency": 0.98}}
    lossy = Env(_TASK, plant=_CONVERTERS | worse, split="test")
    (trial,) = play(lossy, "miqp-mpc", [starts["same surplus"]], hours, command=_COMMAND)
    cause = (
        "more passes through the published ultracapacitor, or it is less efficient than we assume.",
        "with twice our losses on each kWh through it",
    )
    used, converters, *stores, unused = (
        row.tried(*cause, again, guess=True)
        for row, again in zip(_compared(ours), _compared(trial), strict=True)
    )
    kwh_day = 24 * ours.metrics["available_kwh"] / hours
    rows = [
        incomparable(
            "available, kWh/day",
            _PUBLISHED_KWH_DAY,
            kwh_day,
            "It guided our choice of window; none is near in both ways.",
        ),
        used,
        incomparable(converters.figure, 0.5, converters.ours, "We set converter_efficiency to it."),
        *stores,
        unused,
        incomparable("starts", "not frequent", ours.metrics["starts"], "There is no number."),
    ]
    columns = [
        {"begins, UTC": f"{starts[name]:%d %b %H:%M}"}
        | {"available, kWh/day": f"{24 * run.metrics['available_kwh'] / hours:.1f}"}
        | {f"{key}, %": f"{share:.2f}" for key, share in _shares(run.metrics).items()}
        | {key: f"{run.metrics[key]:.0f}" for key in ("starts", "trips", "fallbacks")}
        for name, run in runs.items()
    ]
    cells = [[key, *(column[key] for column in columns)] for key in columns[0]]
    return Outcome(rows, [Table("lab-realtime: our two windows", ["figure", *runs], cells)])


_METHOD = (
    "miqp-mpc plays 8 hours of 2018. Of the windows that peak above the fleet's rating in the "
    "sixth hour, as the thesis's does, it is the one whose energy is nearest. Shares leave out "
    "what the stores gain, as the table does. Turbulence and short-term weights are ours, "
    "with a weight on the command high enough to follow every start of the hourly plan."
)
CASES = [
    Case(
        "lab-realtime",
        "lab-realtime",
        "Serna 2018, table 5.6: where the energy goes",
        _METHOD,
        laboratory_case,
    )
]
