"""Controllers of the charging station in real time."""

POLICIES = {
    "rule": "rules:TradingRule",
    "miqp-mpc": "published:MiqpMpc",
    "miqp-tuned": "published:MiqpTuned",
    "mpc": "mpc:Mpc",
    "oracle": "oracle:RealtimeOracle",
}
POLICIES_V1 = {"rule": "rules:Rule"}
"""Where version 1 differs."""
