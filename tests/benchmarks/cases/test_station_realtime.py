from h2gym_benchmarks.cases import station_realtime


def test_the_night_keeps_every_limit_and_uses_the_grid_less_than_scheduled(tmp_path):
    (table,) = station_realtime.two_days(tmp_path, hours=2)
    figures = {row[0]: row[2:] for row in table.rows}
    for name in ("vehicles plugged in", "ramp breaches", "solver fallbacks"):
        assert figures[name] == ["0", "0"]
    exchanges = (figures[f"grid exchange, {kind}, kWh"] for kind in ("outcome", "scheduled"))
    assert all(float(ours) < float(planned) for ours, planned in zip(*exchanges, strict=True))
    assert len(list(tmp_path.glob("*.png"))) == 2
