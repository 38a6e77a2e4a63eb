"""Controllers of the laboratory microgrid."""

POLICIES = {
    "rule": "lab.rule:FilteredPriorityList",
    "miqp-mpc": "lab.published:TwoLevelMpc",
    "oracle": "lab.bound:LabOracle",
}
