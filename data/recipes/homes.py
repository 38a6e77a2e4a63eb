"""Household load, moved onto the calendar of a price year."""

import numpy as np
import pandas as pd

from h2gym_data import HOMES, split_of
from recipes.clocks import from_wall_clock
from recipes.wheels import Wheel

MEAN_LOAD_KW = 0.6
HOURS_PER_WEEK = 168


def homes(citylearn: Wheel, hours: pd.DatetimeIndex, zone: str) -> pd.DataFrame:
    """Each kept home's load in kW on `hours`, matched by date and local hour in `zone`."""
    year = hours.tz_convert(zone)[0].year
    columns = [column for group in HOMES.values() for column in group]
    load_kw = pd.DataFrame(
        {name: from_wall_clock(_read(citylearn, name, year), hours, zone) for name in columns}
    )
    return (load_kw * MEAN_LOAD_KW / load_kw.mean()).round(4)


def composite(load_kw: pd.DataFrame) -> pd.Series:
    """One load in which each week takes the next home of that week's split."""
    splits = split_of(None, load_kw.index)
    result = pd.Series(np.nan, load_kw.index)
    for split, columns in HOMES.items():
        rows = np.flatnonzero(splits == split)
        turn = np.arange(len(rows)) // HOURS_PER_WEEK % len(columns)
        result.iloc[rows] = load_kw[list(columns)].to_numpy()[rows, turn]
    return result


def _read(citylearn: Wheel, column: str, year: int) -> pd.Series:
    """One home's load with naive local stamps, its August-to-July year folded into `year`."""
    number = column.removeprefix("home_")
    member = f"citylearn/data/citylearn_challenge_2022_phase_all/Building_{number}.csv"
    load_kw = pd.read_csv(citylearn.read(member))["Equipment Electric Power [kWh]"]
    # The first row is labelled July, hour 24. The rooftop PV in the same files fits sunrise and
    # sunset only if that label starts its hour, which makes it 00:00 on 1 August, wall clock.
    stamps = pd.date_range(f"{year}-01-01", f"{year}-12-31 23:00", freq="h")
    return pd.Series(np.roll(load_kw, stamps.get_loc(pd.Timestamp(year, 8, 1))), stamps)
