"""Controllers of the hybrid plant."""

POLICIES = {
    "rule": "rules:Rule",
    "hysteresis": "rules:Hysteresis",
    "mpc": "mpc:Mpc",
    "oracle": "oracle:HybridOracle",
}
POLICIES_OF = {
    "hybrid-islanded": {"miqp-mpc": "published:MiqpMpc", "miqp-tuned": "published:MiqpTuned"}
}
"""The published controller knows neither a price nor a tank."""
