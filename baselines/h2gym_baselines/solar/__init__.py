"""Controllers of the solar hydrogen plant."""

POLICIES = {
    "rule": "solar.rules:Timetable",
    "hysteresis": "solar.rules:Hysteresis",
    "miqp-mpc": "solar.published:DailyMilp",
    "mpc": "solar.mpc:Mpc",
    "oracle": "solar.optimum:SolarOracle",
}
