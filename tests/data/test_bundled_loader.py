"""What every bundled series promises, and what ships beside them."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import h2gym_data

PACKAGE = Path(h2gym_data.__file__).parent
MARKET_COLUMNS = ["price_eur_mwh", "pv_cf", "wind_cf", "load_kw"]
HOME_COLUMNS = [f"home_{n}" for n in (1, 2, 3, 4, 5, 6, 8, 9, 10, 11, 13, 16, 17)]
LAYOUTS = {
    "atlantic": ("2001-01-01T00Z", 175_320, ["wind_speed_ms", "wave_height_m", "wave_period_s"]),
    "spain-2023": ("2022-12-31T23Z", 8760, MARKET_COLUMNS),
    "denmark-2021": ("2020-12-31T23Z", 8760, MARKET_COLUMNS),
    "homes": ("2022-12-31T23Z", 8760, HOME_COLUMNS),
}


@pytest.mark.parametrize("name", h2gym_data.NAMES)
def test_series_is_hourly_utc_and_complete(name):
    start, hours, columns = LAYOUTS[name]
    frame = h2gym_data.load(name)
    expected = pd.date_range(start, periods=hours, freq="h", name="time", unit="ns")
    pd.testing.assert_index_equal(frame.index, expected)
    assert list(frame.columns) == columns
    assert (frame.dtypes == np.float64).all()
    assert np.isfinite(frame.to_numpy()).all()
    assert (frame.drop(columns="price_eur_mwh", errors="ignore").to_numpy() >= 0).all()
    assert (frame.filter(like="_cf").to_numpy() <= 1).all()


def test_changing_a_loaded_frame_leaves_the_next_alone():
    first = h2gym_data.load("homes")
    first.iloc[:, :] = -1.0
    first.index.name = "other"
    second = h2gym_data.load("homes")
    assert second.min(axis=None) >= 0
    assert second.index.name == "time"


def test_unknown_name_lists_the_names():
    with pytest.raises(ValueError, match=r"'spain'.*atlantic, spain-2023, denmark-2021, homes"):
        h2gym_data.load("spain")


def test_files_stay_under_five_megabytes():
    assert sum(path.stat().st_size for path in (PACKAGE / "files").iterdir()) < 5_000_000


def test_notice_covers_every_file_and_holds_every_licence():
    notice = (PACKAGE / "NOTICE").read_text(encoding="utf-8")
    assert [path.name for path in (PACKAGE / "files").iterdir() if path.name not in notice] == []
    licensed = {name.lower() for name in re.findall(r"(\w+)-[\d.]+dist-info/.*LICENSE", notice)}
    sources = {"citylearn", "h2integrate", "hydesign", "pvanalytics", "turbine_models", "waves"}
    assert licensed == sources
    assert "Copernicus" in notice


def test_broken_cloud_fluctuates_more_than_clear_sky():
    clear, broken_cloud = h2gym_data.pv_fluctuation()
    assert 0 < 2 * clear.relative_std < broken_cloud.relative_std < 0.5
    for sky in (clear, broken_cloud):
        assert 30 < sky.correlation_time_s < 1800
        assert sky.hours_measured >= 5
