"""Controllers of the offshore fleet."""

POLICIES = {
    "rule": "rules:Rule",
    "hysteresis": "rules:Hysteresis",
    "miqp-mpc": "published:MiqpMpc",
    "miqp-switch": "published:MiqpSwitch",
    "miqp-tuned": "published:MiqpTuned",
    "mpc": "mpc:Mpc",
    "oracle": "oracle:FleetOracle",
}
