import pandas as pd
import pytest

from h2gym_benchmarks.cases import station


def test_the_stand_in_days():
    sunny, cloudy = station.repeated_day(True), station.repeated_day(False, demand=False)
    assert sunny["pv_kw"].max() == pytest.approx(4)
    assert cloudy["pv_kw"].sum() < 0.2 * sunny["pv_kw"].sum()
    assert not cloudy["load_kw"].any()
    assert sunny["price_eur_mwh"].equals(cloudy["price_eur_mwh"])


def test_runs_are_described_by_their_hours():
    assert station.runs(pd.Series([0, 0.5, 0.5, 0, 1.2])) == "1-3 h at 0.50 kW, 4-5 h at 1.20 kW"
    assert station.runs(pd.Series([0.0, 0.0])) == "never"


@pytest.mark.parametrize(("name", "electrolyser_runs"), [("cloudy", False), ("islanded", True)])
def test_hydrogen_runs_as_published_and_at_constant_power(name, electrolyser_runs, tmp_path):
    played = station.play_day(name, tmp_path)
    assert (played.metrics["h2_kg"] > 0) == electrolyser_runs
    assert played.metrics["fuel_cell_kwh"] > 0
    assert station.largest_change_kw(played.trajectory) < 0.005
    assert played.metrics["fallbacks"] == 0
    assert (tmp_path / f"station-{name}.png").exists()
