"""Sizes that are refused at once, rather than after the memory has run out."""

from h2gym.errors import H2GymError

MAX_VALUES = 250_000_000
"""Numbers in one table: 2 GB."""


def check_limit(count: int, limit: int, what: str, unit: str = "values", advice: str = "") -> None:
    """Raise, naming the limit, if `what` needs more than it allows."""
    if count > limit:
        raise H2GymError(
            f"{what} needs {count:,} {unit}, over the limit of {limit:,}. {advice}".strip()
        )
