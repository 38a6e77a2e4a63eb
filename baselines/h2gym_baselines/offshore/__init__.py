"""Controllers of the offshore fleet."""

POLICIES = {
    "rule": "offshore.rules:PriorityList",
    "hysteresis": "offshore.rules:Hysteresis",
    "miqp-mpc": "offshore.published:MiqpMpc",
    "miqp-switch": "offshore.published:MiqpSwitch",
    "mpc": "offshore.optimal:Mpc",
    "oracle": "offshore.optimal:FleetOracle",
}
