"""Controllers of the osmosis sections."""

POLICIES = {
    "rule": "desal_sections.rule:Bands",
    "mpc": "desal_sections.optimal:SectionsMpc",
    "oracle": "desal_sections.optimal:SectionsOracle",
}
