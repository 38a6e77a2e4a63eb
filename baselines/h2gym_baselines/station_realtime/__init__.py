"""Controllers of the charging station in real time."""

POLICIES = {
    "rule": "station_realtime.rule:SmoothedBands",
    "miqp-mpc": "station_realtime.two_level:TwoLevelMpc",
    "oracle": "station_realtime.bound:BlockOracle",
}
