"""Spanish price for 2023, and PV modelled from that year's direct irradiance."""

import numpy as np
import pandas as pd
import pvlib

from recipes.clocks import from_wall_clock, hours_of
from recipes.wheels import Wheel

ZONE = "Europe/Madrid"
HOURS = hours_of(2023, ZONE)

# Puertollano.
LATITUDE_DEG = 38.7
LONGITUDE_DEG = -4.1

# Each irradiance value fits the sun's position at this site ten minutes after its stamp.
DNI_SAMPLED_AFTER = pd.Timedelta(minutes=10)
MODEL_STEP = pd.Timedelta(minutes=10)

# The source has no weather but direct irradiance, so these are assumptions.
OVERCAST_CLEARNESS = 0.2
AIR_TEMPERATURE_C = 20.0
WIND_SPEED_MS = 2.0

MAX_TRACKER_ANGLE_DEG = 60.0
GROUND_COVER_RATIO = 0.35
POWER_PER_KELVIN = -0.0037
SYSTEM_LOSSES = 0.14
INVERTER_EFFICIENCY = 0.96


def spain(hydesign: Wheel) -> pd.DataFrame:
    """Price and PV on `HOURS`."""
    member = "hydesign/examples/Europe/solarX_Spain.csv"
    # The last row is a closing stamp, 23:59:59, with no price.
    table = pd.read_csv(hydesign.read(member), index_col=0, parse_dates=True).iloc[:-1]
    # The price stays on UTC+1 all year, while the irradiance follows summer time.
    price = table["Price"].set_axis(table.index - pd.Timedelta(hours=1)).tz_localize("UTC")
    dni_wm2 = from_wall_clock(table["dni"], HOURS, ZONE)
    return pd.DataFrame({"price_eur_mwh": price.loc[HOURS], "pv_cf": _hourly_pv_cf(dni_wm2)})


def _hourly_pv_cf(dni_wm2: pd.Series) -> pd.Series:
    """Each hour's mean output, modelled in short steps to follow the sun through the hour."""
    start, end = HOURS[0], HOURS[-1] + pd.Timedelta(hours=1)
    times = pd.date_range(start + MODEL_STEP / 2, end, freq=MODEL_STEP)
    sampled = dni_wm2.index + DNI_SAMPLED_AFTER
    fine = np.interp((times - start).total_seconds(), (sampled - start).total_seconds(), dni_wm2)
    return _tracker_cf(pd.Series(fine, times)).resample("h").mean().round(4)


def _tracker_cf(dni_wm2: pd.Series) -> pd.Series:
    """AC output over DC rating of a backtracking array on a horizontal north-south axis."""
    sun = pvlib.solarposition.get_solarposition(dni_wm2.index, LATITUDE_DEG, LONGITUDE_DEG)
    zenith, azimuth = sun["apparent_zenith"], sun["azimuth"]
    extra_wm2 = pvlib.irradiance.get_extra_radiation(dni_wm2.index)
    cos_zenith = np.cos(np.radians(zenith)).clip(lower=0)
    ghi_wm2 = _clearness(dni_wm2 / extra_wm2) * extra_wm2 * cos_zenith
    tracker = pvlib.tracking.singleaxis(
        zenith, azimuth, max_angle=MAX_TRACKER_ANGLE_DEG, backtrack=True, gcr=GROUND_COVER_RATIO
    )
    plane_wm2 = pvlib.irradiance.get_total_irradiance(
        tracker["surface_tilt"],
        tracker["surface_azimuth"],
        zenith,
        azimuth,
        dni=dni_wm2,
        ghi=ghi_wm2,
        dhi=ghi_wm2 - dni_wm2 * cos_zenith,
        dni_extra=extra_wm2,
        model="haydavies",
    )["poa_global"].where(zenith < 90, 0.0)
    cell_c = pvlib.temperature.faiman(plane_wm2, AIR_TEMPERATURE_C, WIND_SPEED_MS)
    dc_cf = pvlib.pvsystem.pvwatts_dc(plane_wm2, cell_c, 1.0, POWER_PER_KELVIN)
    return dc_cf * (1 - SYSTEM_LOSSES) * INVERTER_EFFICIENCY


def _clearness(beam_share: pd.Series) -> pd.Series:
    """The clearness index at which the Erbs model lets this share of the beam through.

    With no beam at all the model cannot tell, and the sky is taken to be overcast.
    """
    clearness = np.linspace(OVERCAST_CLEARNESS, 1.0, 801)
    extra_wm2 = pvlib.irradiance.get_extra_radiation(1)
    shares = pvlib.irradiance.erbs(clearness * extra_wm2, 0.0, 1)["dni"] / extra_wm2
    return pd.Series(np.interp(beam_share, shares, clearness), beam_share.index)
