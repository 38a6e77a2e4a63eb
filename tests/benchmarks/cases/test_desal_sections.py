from h2gym_benchmarks.cases.desal_sections import sweep_case


def test_no_size_makes_more_water_than_its_pumps_and_tank_can_feed(tmp_path):
    (table,) = sweep_case(tmp_path, days=3)
    assert table.rows[0][:4] == ["2,400", "7,700", "fresh water, m³ a month", "106,693"]
    for _, tank, _, _, ours in table.rows[::3]:
        tank_m3, month_m3 = (float(cell.replace(",", "")) for cell in (tank, ours))
        assert 0 < month_m3 / 10 <= (240 * 72 + tank_m3 / 2) / 2 + 1
    assert "86,400" in table.notes[0]
    assert len(list(tmp_path.glob("*.png"))) == 2
