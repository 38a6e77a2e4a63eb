"""Controllers of the charging station in real time."""

POLICIES = {
    "rule": "station_realtime.rules:Rule",
    "miqp-mpc": "station_realtime.published:MiqpMpc",
    "oracle": "station_realtime.oracle:Oracle",
}
