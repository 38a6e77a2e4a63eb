"""Atlantic wind and waves, and the curves of the devices that convert them."""

import pandas as pd
import yaml

from recipes.wheels import Wheel


def atlantic(waves: Wheel) -> pd.DataFrame:
    """ERA5 at 40.0 N, 72.5 W for 2001-2020, with the source's stamps read as UTC."""
    columns = {
        "windspeed_100m": "wind_speed_ms",
        "waveheight": "wave_height_m",
        "wave_period": "wave_period_s",
    }
    source = pd.read_csv(waves.read("library/base_2022/weather/era5_40.0N_72.5W_1990_2020.csv"))
    source.index = pd.to_datetime(source["datetime"], format="%m/%d/%Y %H:%M", utc=True)
    return source.loc["2001":"2020", list(columns)].rename(columns=columns).round(3)


def turbine_curve(turbine_models: Wheel) -> pd.DataFrame:
    """Power against wind speed at hub height."""
    columns = {"Wind Speed [m/s]": "speed_ms", "Power [kW]": "power_kw"}
    member = "turbine_models/data/Offshore/NREL_Reference_5MW_126.csv"
    return pd.read_csv(turbine_models.read(member))[list(columns)].rename(columns=columns)


def wave_matrix(h2integrate: Wheel) -> pd.DataFrame:
    """Power in kW, with energy periods in the first row and heights in the first column."""
    member = "examples/09_co2/direct_ocean_capture/tech_config.yaml"
    # BaseLoader reads every value as text, and so passes over the file's own `!include` tags.
    config = yaml.load(h2integrate.read(member), Loader=yaml.BaseLoader)
    parameters = config["technologies"]["wave"]["model_inputs"]["performance_parameters"]
    return pd.DataFrame(parameters["wave_power_matrix"]).astype("float64")
