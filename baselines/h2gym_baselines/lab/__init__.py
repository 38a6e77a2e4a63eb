"""Controllers of the laboratory microgrid."""

POLICIES = {
    "rule": "rules:Rule",
    "miqp-mpc": "published:MiqpMpc",
    "miqp-tuned": "published:MiqpTuned",
    "mpc": "mpc:Mpc",
    "oracle": "oracle:LabOracle",
}
