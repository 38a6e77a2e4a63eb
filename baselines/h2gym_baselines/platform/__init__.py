"""Controllers of the platform."""

POLICIES = {
    "rule": "platform.rule:DepthOfDischarge",
    "mpc": "platform.optimal:PlatformMpc",
    "oracle": "platform.optimal:PlatformOracle",
}
