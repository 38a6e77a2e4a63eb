"""Controllers of the laboratory microgrid."""

POLICIES = {"rule": "rules:Rule", "miqp-mpc": "published:MiqpMpc", "oracle": "oracle:LabOracle"}
