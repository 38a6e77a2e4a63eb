from h2gym_benchmarks.cases.offshore import fleet_case


def test_published_figures_stand_beside_ours(tmp_path):
    (table,) = fleet_case("offshore3", tmp_path, hours=280)
    assert [row[1] for row in table.rows] == ["97.3", "2.91", "0.85", "2.74"]
    assert 90 < float(table.rows[0][2]) <= 100
    assert "fallbacks: 0 in 280" in table.notes[1]
    assert (tmp_path / "offshore3.png").exists()
