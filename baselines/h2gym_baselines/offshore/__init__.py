"""Controllers of the offshore fleet."""

POLICIES = {
    "rule": "offshore.rules:Rule",
    "hysteresis": "offshore.rules:Hysteresis",
    "miqp-mpc": "offshore.published:MiqpMpc",
    "miqp-switch": "offshore.published:MiqpSwitch",
    "mpc": "offshore.mpc:Mpc",
    "oracle": "offshore.oracle:Oracle",
}
