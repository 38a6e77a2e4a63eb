from h2gym_benchmarks.cases.desal_sections import sweep_case


def test_no_size_makes_more_water_than_its_pumps_and_tank_can_feed(tmp_path):
    outcome = sweep_case(tmp_path, days=2)
    assert outcome.rows[0].published == 106_693
    for _, tank, water, *_ in outcome.tables[0].rows:
        tank_m3, month_m3 = (float(cell.replace(",", "")) for cell in (tank, water))
        assert 0 < month_m3 / 15 <= (240 * 48 + tank_m3 / 2) / 2 + 1
    assert len(list(tmp_path.glob("*.png"))) == 2
