"""Controllers of the laboratory microgrid."""

POLICIES = {
    "rule": "lab.rule:FilteredPriorityList",
    "oracle": "lab.bound:LabOracle",
}
