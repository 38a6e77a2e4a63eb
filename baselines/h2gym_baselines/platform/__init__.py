"""Controllers of the platform."""

POLICIES = {"rule": "rules:Rule", "mpc": "mpc:Mpc", "oracle": "oracle:Oracle"}
