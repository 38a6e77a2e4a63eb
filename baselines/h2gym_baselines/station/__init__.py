"""Controllers of the hourly charging station, on the grid and islanded."""

POLICIES = {
    "rule": "station.rules:BandControl",
    "hysteresis": "station.rules:TunedBands",
    "miqp-mpc": "station.published:MiqpMpc",
    "mpc": "station.predictive:Mpc",
    "oracle": "station.foresight:StationOracle",
}
