"""Controllers of the hybrid plant."""

POLICIES = {
    "rule": "rules:Rule",
    "hysteresis": "rules:Hysteresis",
    "oracle": "oracle:HybridOracle",
}
