"""Controllers of the osmosis sections."""

POLICIES = {
    "rule": "desal_sections.rules:Rule",
    "mpc": "desal_sections.mpc:Mpc",
    "oracle": "desal_sections.oracle:Oracle",
}
