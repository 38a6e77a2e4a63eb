import numpy as np
import pytest
from support import hourly

from h2gym_benchmarks.cases.lab import laboratory_case, stand_in_starts


def test_windows_are_chosen_by_energy_and_by_the_hour_of_surplus():
    hourly_kw = hourly(kw=np.r_[[75.1 / 24] * 8, [5] * 10, 10, [5] * 5])["kw"]
    starts = stand_in_starts(hourly_kw, 9)
    assert starts == {"same energy": hourly_kw.index[0], "same surplus": hourly_kw.index[13]}


def test_published_figures_stand_beside_ours_and_ours_balance(tmp_path):
    (table,) = laboratory_case(tmp_path, hours=1)
    assert [row[1] for row in table.rows[:6]] == ["75.1", "98.1", "0.5", "0.5", "0.9", "0"]
    for column in (2, 3):
        shares = [row[column] for row in table.rows[1:7] if row[column] != "-"]
        assert sum(map(float, shares)) == pytest.approx(100, abs=0.03)
    assert len(list(tmp_path.glob("*.png"))) == 2
