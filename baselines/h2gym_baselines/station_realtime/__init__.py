"""Controllers of the charging station in real time."""

POLICIES = {
    "rule": "rules:TradingRule",
    "miqp-mpc": "published:MiqpMpc",
    "oracle": "oracle:RealtimeOracle",
}
POLICIES_V1 = {"rule": "rules:Rule"}
"""Where version 1 differs."""
