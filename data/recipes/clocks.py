"""Moving values between UTC and the clocks that the sources use."""

import pandas as pd


def hours_of(year: int, zone: str) -> pd.DatetimeIndex:
    """The start of every hour of a local calendar year, in UTC."""
    local = pd.date_range(f"{year}-01-01", f"{year + 1}-01-01", freq="h", tz=zone, inclusive="left")
    return local.tz_convert("UTC")


def from_wall_clock(values: pd.Series, hours: pd.DatetimeIndex, zone: str) -> pd.Series:
    """Put values with 24 naive local stamps a day onto the UTC index `hours`.

    The row of the hour that spring skips is dropped; that of the hour that autumn repeats
    is used twice.
    """
    return values.loc[hours.tz_convert(zone).tz_localize(None)].set_axis(hours)
