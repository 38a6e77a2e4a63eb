"""Controllers of the platform."""

POLICIES = {
    "rule": "platform.rules:Rule",
    "mpc": "platform.mpc:Mpc",
    "oracle": "platform.oracle:Oracle",
}
