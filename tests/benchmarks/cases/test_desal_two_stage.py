import pytest

from h2gym_benchmarks.cases.desal_two_stage import priority_case


def test_power_is_scaled_to_the_published_mean_and_accounts_for_the_water(tmp_path):
    rows = priority_case(tmp_path, count=1).rows
    available_kw, used_kw, fresh_m3_h, demin_m3_h = (row.ours for row in rows[:4])
    assert available_kw == pytest.approx(271.7, abs=0.2)
    needed_kw = fresh_m3_h * (155 / 57 + 51 / 256 / 0.45) + demin_m3_h * 38 / 34
    assert used_kw == pytest.approx(needed_kw, abs=0.5)
    assert (tmp_path / "desal-two-stage.png").exists()
