"""Controllers of the hourly charging station, on the grid and islanded."""

POLICIES = {
    "rule": "rules:Rule",
    "hysteresis": "rules:Hysteresis",
    "miqp-mpc": "published:MiqpMpc",
    "miqp-tuned": "published:MiqpTuned",
    "mpc": "mpc:Mpc",
    "oracle": "oracle:StationOracle",
}
