"""Controllers of the solar hydrogen plant."""

POLICIES = {
    "rule": "solar.rules:Rule",
    "hysteresis": "solar.rules:Hysteresis",
    "miqp-mpc": "solar.published:MiqpMpc",
    "mpc": "solar.mpc:Mpc",
    "oracle": "solar.oracle:Oracle",
}
