"""Controllers of the two-stage osmosis plant."""

POLICIES = {
    "rule": "desal_two_stage.rules:Rule",
    "mpc": "desal_two_stage.mpc:Mpc",
    "oracle": "desal_two_stage.oracle:Oracle",
}
