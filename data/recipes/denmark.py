"""Danish price, PV and wind for 2021."""

import pandas as pd

from recipes.clocks import from_wall_clock, hours_of
from recipes.wheels import Wheel

ZONE = "Europe/Copenhagen"
HOURS = hours_of(2021, ZONE)

# Read as UTC, the PV's clear days are centred 20-30 minutes after solar noon at 9 E, all year.
PV_LAG = pd.Timedelta(minutes=30)


def denmark(hydesign: Wheel) -> pd.DataFrame:
    """Price, PV and wind on `HOURS`."""
    price = _read(hydesign, "Market/Market2021.csv", "SM_cleared")
    pv = _read(hydesign, "Power/Solardata2021_15min.csv", "Measurement")
    wind = _read(hydesign, "Power/Winddata2021_15min.csv", "Measurement")
    return pd.DataFrame(
        {
            "price_eur_mwh": from_wall_clock(price, HOURS, ZONE),
            "pv_cf": _hourly(pv.set_axis(pv.index - PV_LAG)),
            "wind_cf": _hourly(wind),
        }
    )


def _read(hydesign: Wheel, member: str, column: str) -> pd.Series:
    table = pd.read_csv(hydesign.read(f"hydesign/examples/HiFiEMS_inputs/{member}"))
    stamps = pd.to_datetime(table["time"].str.replace(".", ":"), format="%m/%d/%Y %H:%M")
    return table[column].set_axis(stamps)


def _hourly(quarters: pd.Series) -> pd.Series:
    """Hourly means of values stamped in UTC.

    The local year starts an hour before the source does; that hour copies the next.
    """
    return quarters.tz_localize("UTC").resample("h").mean().reindex(HOURS).bfill(limit=1).round(4)
