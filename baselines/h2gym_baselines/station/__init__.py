"""Controllers of the hourly charging station, on the grid and islanded."""

POLICIES = {
    "rule": "station.rules:Rule",
    "hysteresis": "station.rules:Hysteresis",
    "miqp-mpc": "station.published:MiqpMpc",
    "mpc": "station.mpc:Mpc",
    "oracle": "station.oracle:Oracle",
}
