"""Controllers of the solar hydrogen plant."""

POLICIES = {
    "rule": "rules:Rule",
    "hysteresis": "rules:Hysteresis",
    "miqp-mpc": "published:MiqpMpc",
    "miqp-tuned": "published:MiqpTuned",
    "mpc": "mpc:Mpc",
    "oracle": "oracle:SolarOracle",
}
