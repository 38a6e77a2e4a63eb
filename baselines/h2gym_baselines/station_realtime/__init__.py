"""Controllers of the charging station in real time."""

POLICIES = {
    "rule": "rules:Rule",
    "miqp-mpc": "published:MiqpMpc",
    "oracle": "oracle:RealtimeOracle",
}
