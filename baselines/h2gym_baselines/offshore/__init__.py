"""Controllers of the offshore fleet."""

POLICIES = {
    "rule": "rules:Rule",
    "hysteresis": "rules:Hysteresis",
    "miqp-mpc": "published:MiqpMpc",
    "miqp-switch": "published:MiqpSwitch",
    "mpc": "mpc:Mpc",
    "oracle": "oracle:FleetOracle",
}
