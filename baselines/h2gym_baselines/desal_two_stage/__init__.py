"""Controllers of the two-stage osmosis plant."""

POLICIES = {
    "rule": "desal_two_stage.rule:PriorityList",
    "mpc": "desal_two_stage.optimal:TwoStageMpc",
    "oracle": "desal_two_stage.optimal:TwoStageOracle",
}
