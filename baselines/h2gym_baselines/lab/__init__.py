"""Controllers of the laboratory microgrid."""

POLICIES = {
    "rule": "lab.rules:Rule",
    "miqp-mpc": "lab.published:MiqpMpc",
    "oracle": "lab.oracle:Oracle",
}
